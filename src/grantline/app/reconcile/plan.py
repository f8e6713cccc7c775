"""Reads each workspace and plans."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from grantline.access.effective import AccessTable
from grantline.app.connections import Connections, naming
from grantline.app.loading import InvalidWorkspacesError
from grantline.app.reconcile.base import Base, bases_at
from grantline.app.reconcile.placements import Placements
from grantline.app.reconcile.quick_read import read_without_groups
from grantline.app.result import Result
from grantline.gate.widening import refusing_widening
from grantline.model import GrantlineError, Policy, PolicyError, Workspace
from grantline.model.finding import errors
from grantline.plan.checks.ambiguities import IN_DOUBT
from grantline.plan.checks.invitees import access_on_accepting
from grantline.plan.drift import own_and_earlier
from grantline.plan.expired_only import plan_expired_only, with_those_left_waiting
from grantline.plan.only import plan_only
from grantline.plan.planner import Plan, make_plan
from grantline.plan.proposal import PlanOptions
from grantline.plan.revocations import UNRESOLVED, revocations_only, was_already_wrong
from grantline.plan.target.renames import aligned
from grantline.providers.protocol import QuickReader


def plan(
    policies: Sequence[Policy],
    connections: Connections,
    moment: datetime,
    options: PlanOptions,
    base: str | None = None,
) -> list[Result]:
    """With `base`, what the files changed since that ref is kept apart from drift."""
    if base and options.only is not None:
        raise GrantlineError("--base compares the whole change, so a plan cannot have it with --only.")
    bases = bases_at(base, policies) if base else {}
    results = [
        apart_from_drift(made, live, bases[made.policy.name]) if bases else Result.of(made)
        for made, live in read_and_plan(policies, connections, moment, options)
    ]
    return cut_to_revocations(list(map(gated, results)), even_if_none=False)


def read_and_plan(
    policies: Sequence[Policy],
    connections: Connections,
    moment: datetime,
    options: PlanOptions,
    bases: Mapping[str, Base] | None = None,
) -> list[tuple[Plan, Workspace]]:
    """Each workspace's plan, and the live state as it was read. `bases` tell `--due` who was invited."""
    planned = []
    for policy, connection in zip(policies, connections.open_all(policies), strict=True):
        was_placed = Placements(policy, connection.target, bases[policy.name].invited if bases else None)
        people = None
        if options.is_scoped and isinstance(connection.reader, QuickReader):
            with naming(policy.name):
                people = read_without_groups(policy, connection.reader, moment, options, was_placed)
        live = people or connections.read(policy)
        if options.expired_only:
            # Without the groups, everyone would seem to be in none.
            made = plan_expired_only(
                policy, live, moment, replace(options, due=options.due and not people), was_placed
            )
            made = with_those_left_waiting(made) if options.due else made
        else:
            made = (make_plan if options.only is None else plan_only)(policy, live, moment, options)
        planned.append(
            (replace(made, options=options, target=connection.target, groups_unread=people is not None), live)
        )
    return planned


def gated(result: Result) -> Result:
    plan = result.planned
    return result.with_plan(refusing_widening(plan)) if plan.options.fail_on_widening else result


def cut_to_revocations(
    results: list[Result], *, even_if_none: bool, merged: Mapping[str, Workspace] | None = None
) -> list[Result]:
    """Where faults on the platform are all that refuse these plans, the parts of them that can go ahead.

    If that leaves nothing to do they stay refused, unless `even_if_none` and the faults were already there.
    """
    refused = [result.planned for result in results if result.refused]
    parts = {
        plan.policy.name: part
        for plan in refused
        if (part := revocations_only(plan, (merged or {}).get(plan.policy.name)))
    }
    if not refused or len(parts) < len(refused):
        return results
    cut = [replace(r.with_plan(parts[r.name]), causes={}) if r.name in parts else r for r in results]
    if any(result.planned.steps for result in cut) or (even_if_none and all(map(was_already_wrong, refused))):
        return cut
    if all(any(fault.code == IN_DOUBT for fault in plan.findings) for plan in refused):
        return cut
    if all(fault.code in UNRESOLVED for plan in refused for fault in errors(plan.findings)):
        raise InvalidWorkspacesError([PolicyError(errors(p.findings), p.policy.name) for p in refused])
    return results


def apart_from_drift(plan: Plan, live: Workspace, base: Base) -> Result:
    if base.policy is None:
        return base.compare(plan)
    earlier = make_plan(base.policy, live, plan.moment)
    base = replace(base, policy=earlier.policy)  # with the platform's catalogue
    after, eventual = AccessTable(plan.after, plan.policy), AccessTable(plan.eventual, plan.policy)
    accepting = access_on_accepting(
        plan.before, after, eventual, AccessTable(earlier.eventual, earlier.policy)
    )
    known = {(person, change.effect) for change in earlier.access for person in change.people}
    drifted = frozenset(p for change in plan.access for p in change.people if (p, change.effect) in known)
    result = base.compare(
        replace(plan, access_on_accepting=accepting), aligned(plan.policy, earlier.eventual)
    )
    return replace(result, causes=own_and_earlier(plan, earlier), drifted=drifted)
