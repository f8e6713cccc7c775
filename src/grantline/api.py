"""The functions that `grantline` exports. Each calls the same job in `app` as its command does."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from grantline.access.profile import Profile
from grantline.app.audit.questions import profiles_of
from grantline.app.connections import Connections
from grantline.app.loading import load_workspaces
from grantline.app.reconcile.apply import apply, held_back_outcomes
from grantline.app.reconcile.passes import ApplyOptions
from grantline.app.reconcile.plan import diff, validate
from grantline.app.reconcile.plan import plan as plan_all
from grantline.apply.outcome import Outcome
from grantline.model import Finding, GrantlineError, Policy, RefusedError
from grantline.model.finding import errors
from grantline.model.names import ByAddress, listing
from grantline.plan.inputs import Options, Scope
from grantline.plan.plan import Plan
from grantline.plan.saved import record_of


def load_policy(folder: str | Path = "policies", *, workspace: str | None = None) -> Policy:
    """Read one workspace's files. Raises PolicyError with every reason why they are invalid."""
    found = load_workspaces(Path(folder), workspace)
    if len(found) > 1:
        raise GrantlineError(f"{folder} holds {listing(w.name for w in found)}. Choose one with `workspace`.")
    return found[0].valid()


def validate_policy(policy: Policy, *, at: datetime | None = None) -> list[Finding]:
    """What the safeguards and rules say of the files alone. `at` needs a time zone, here and below."""
    return list(validate(policy, at or datetime.now(UTC)).findings)


def effective_access(policy: Policy, *, at: datetime | None = None) -> dict[str, Profile]:
    """What these files give each person at that time. It reads no history, as `explain --at` does.

    The keys are lower-case addresses, and a look-up takes any case.
    """
    (profiles,) = profiles_of([policy], at or datetime.now(UTC))
    return ByAddress({person: profiles[person] for person in sorted(profiles.table.workspace.members)})


def diff_policy(
    policy: Policy, base: str, *, fail_on: Literal["widening"] | None = None, at: datetime | None = None
) -> Plan:
    """What the files change since their merge base with a git ref. It has no steps, and cannot be applied."""
    (result,) = diff([policy], base, at or datetime.now(UTC), _gated(fail_on))
    return result.planned


def make_plan(
    policy: Policy,
    *,
    allow_removals: int | None = None,
    allow_transient_access: bool = False,
    environ: Mapping[str, str] | None = None,
    roster: str | Path | None = None,
    base: str | None = None,
    fail_on: Literal["widening"] | None = None,
    expired_only: bool = False,
    due: bool = False,
    only: Iterable[str] | None = None,
    give_back: Iterable[str] = (),
    at: datetime | None = None,
) -> Plan:
    """Read the live workspace and plan. `environ` holds the address and token, and defaults to os.environ."""
    if only is not None and (expired_only or due):
        raise GrantlineError("`only` cannot go with `expired_only` or `due`.")
    scope = Scope.of([only] if isinstance(only, str) else only, expired_only, due)
    options = Options(
        allow_removals=allow_removals,
        allow_transient_access=allow_transient_access,
        fail_on_widening=_gated(fail_on),
        give_back=frozenset([give_back] if isinstance(give_back, str) else give_back),
    )
    with Connections(environ=environ, roster=_path(roster)) as connections:
        (result,) = plan_all([policy], connections, at or datetime.now(UTC), scope, options, base)
    return result.planned


def apply_plan(
    plan: Plan,
    *,
    journal: str | Path | None = None,
    environ: Mapping[str, str] | None = None,
    roster: str | Path | None = None,
    if_tip: str | None = None,
    base: str | None = None,
) -> list[Outcome]:
    """Plan again, and carry it out if nothing has moved. It is finished if every outcome's status is `done`.

    Raises RefusedError, before any write, if the plan is stale or a safeguard or rule refuses it.
    """
    if plan.refused:
        raise _refusal(plan)
    saved = {plan.policy.name: record_of(plan)}
    options = ApplyOptions(
        scope=plan.scope, plan=plan.options, saved=saved, if_tip=if_tip, base=base, journal=_path(journal)
    )
    with Connections(environ=environ, roster=_path(roster)) as connections:
        (result,) = apply([plan.policy], connections, options)
    if result.refused:
        raise _refusal(result.planned)
    return [*(result.outcomes or ()), *held_back_outcomes(result)]


def _gated(fail_on: str | None) -> bool:
    if fail_on not in (None, "widening"):
        raise GrantlineError(f"`fail_on` is None or 'widening', not {fail_on!r}.")
    return fail_on is not None


def _path(path: str | Path | None) -> Path | None:
    return Path(path) if path else None


def _refusal(plan: Plan) -> RefusedError:
    return RefusedError("\n".join(finding.message for finding in errors(plan.findings)))
