"""Plans, checks that the plan is still the one that was agreed to, and carries it out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from grantline.access.effective import AccessTable
from grantline.app.connections import SANDBOX_TARGET, Connections, WorkspaceError
from grantline.app.files import JOURNAL, make_state_folder
from grantline.app.reconcile.base import Base, bases_at
from grantline.app.reconcile.leavers import plan_leavers
from grantline.app.reconcile.placements import Placements
from grantline.app.reconcile.plan import apart_from_drift, cut_to_revocations, gated, read_and_plan
from grantline.app.reconcile.record import Recorder
from grantline.app.result import Result, any_refused
from grantline.apply.applier import apply_plan
from grantline.apply.journal import Journal
from grantline.apply.outcome import Outcome
from grantline.gitops.checkout.tip import require_files_of_head, require_tip
from grantline.gitops.repository import head_of, repository_of
from grantline.model import Finding, Policy, RefusedError, Step, Workspace
from grantline.model.finding import errors
from grantline.model.names import listing
from grantline.model.policy import is_whole_folder
from grantline.plan.compare.three_way import as_last_applied, with_merged_changes
from grantline.plan.drift import just_accepted
from grantline.plan.hand_removals import without_giving_back
from grantline.plan.planner import Plan
from grantline.plan.proposal import PlanOptions
from grantline.plan.saved import people_of, record_of, staleness
from grantline.providers.protocol import Checklist

#: Saved plans, by the name of their workspace.
Saved = Mapping[str, dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class ApplyOptions:
    plan: PlanOptions
    #: Refuse unless the fresh plans are the same as these.
    saved: Saved | None = None
    #: Refuse if a newer commit to this branch at origin takes over.
    if_tip: str | None = None
    #: The ref of the commit last applied. What was taken away by hand since then is not given back.
    base: str | None = None
    #: The ref to move to HEAD once the files are applied.
    record: str | None = None
    #: Only remove those whom the files have dropped since `base`.
    leavers: bool = False
    journal: Path | None = JOURNAL


def apply(
    policies: Sequence[Policy],
    connections: Connections,
    options: ApplyOptions,
    confirm: Callable[[Sequence[Result]], bool] = lambda results: False,
    before_writing: Callable[[], None] = lambda: None,
) -> list[Result]:
    """Every workspace is checked before any is written. If one is refused, no result has outcomes.

    `confirm` sees the plans, and may raise to call them off. It returns whether it waited for a person.
    """
    if options.saved is not None:
        policies = _covered_by(options.saved, policies, connections.sandbox)
        options = replace(
            options, plan=replace(options.plan, only=options.plan.only or people_of(options.saved))
        )
    connections.open_all(policies)
    _check_tip(policies, options.if_tip)
    recorder = Recorder(options.record, policies) if options.record else None
    # Ending a grant gives nothing back.
    base = None if options.plan.expired_only and not options.plan.due else options.base
    bases = bases_at(base, policies, last_applied_there=True) if base else {}

    results = _decide(policies, connections, options, bases)
    if _has_steps_to_take(results) and confirm(results):
        agreed = {result.name: record_of(result.planned) for result in results}
        results = _unless_stale(
            _decide(policies, connections, options, bases), agreed, "The plan that you confirmed"
        )
    if _has_steps_to_take(results):
        _check_tip(policies, options.if_tip)  # again, as reading may have taken minutes
        before_writing()
        commit = head_of(Path(policies[0].origin.root)) if options.journal else None
        results = [_carry_out(result, connections, options.journal, commit) for result in results]
    if recorder and not any_refused(results):
        results = recorder.record(results, connections.progress, placements_only=options.plan.is_scoped)
    return results


def apply_where_reachable(
    policies: Sequence[Policy], job: Callable[[Sequence[Policy]], list[Result]]
) -> tuple[list[Result], list[WorkspaceError]]:
    """An expiry or a leaver in one workspace does not wait for another workspace's token or outage.

    Every workspace is read before any is written, so the job can start again without the one that failed.
    """
    failures: list[WorkspaceError] = []
    while True:
        try:
            return job(policies), failures
        except WorkspaceError as error:
            others = [policy for policy in policies if policy.name != error.workspace]
            if len(others) in (0, len(policies)):
                raise failures[0] if failures else error from None
            policies, failures = others, [*failures, error]


def _decide(
    policies: Sequence[Policy], connections: Connections, options: ApplyOptions, bases: Mapping[str, Base]
) -> list[Result]:
    now = datetime.now(UTC)
    if options.leavers:
        planned = [plan_leavers(p, bases[p.name], connections, now, options.plan) for p in policies]
    else:
        planned = read_and_plan(policies, connections, now, options.plan, bases)
    # These plans give nothing that was there before.
    bases = {
        plan.policy.name: bases[plan.policy.name]
        for plan, _ in planned
        if bases and not (options.leavers or options.plan.due or plan.groups_unread)
    }
    results = [
        _with_base(plan, live, bases[plan.policy.name])
        if plan.policy.name in bases
        else gated(Result.of(plan))
        for plan, live in planned
    ]
    last_applied = {
        plan.policy.name: as_last_applied(earlier, plan.policy, live, plan.moment)
        for plan, live in planned
        if plan.policy.name in bases and (earlier := bases[plan.policy.name].policy)
    }
    merged = {
        r.name: with_merged_changes(
            r.planned.before,
            last_applied[r.name],
            r.planned.after,
            r.planned.policy.platform,
            files_win=False,
        )
        for r in results
        if r.refused and r.name in last_applied
    }
    results = cut_to_revocations(results, even_if_none=True, merged=merged)
    if options.saved is not None:
        results = _unless_stale(results, options.saved)
    if any_refused(results):
        return _with_notes_of_refusal(results)
    return [
        gated(_not_giving_back(r, last_applied[r.name], bases[r.name])) if r.name in last_applied else r
        for r in results
    ]


def _with_notes_of_refusal(results: Sequence[Result]) -> list[Result]:
    refused = listing(result.name for result in results if result.refused)
    note = "This is not applied either, because of {}. To apply it alone, pass -w {}."
    return [
        replace(r, notes=[*r.notes, note.format(refused, r.name)]) if r.planned.steps and not r.refused else r
        for r in results
    ]


def _with_base(plan: Plan, live: Workspace, base: Base) -> Result:
    if base.problem and plan.steps:
        message = f"The policy at {base.ref} is invalid, so nothing can tell what was taken away by hand."
        hint = f"Review the plan, and apply without --base. {base.problem.place}: {base.problem.message}"
        return Result.of(plan.with_findings([Finding("base-invalid", message, hint)]))
    if base.policy is None:
        note = f"No earlier apply is known at {base.ref}, so every difference is applied."
        return gated(Result.of(plan, notes=[note]))
    if plan.options.only is not None:  # the comparison with the base is about everyone
        return Result.of(plan, base=base.policy)
    return replace(apart_from_drift(plan, live, base), causes={})  # what is held back is listed instead


def _not_giving_back(result: Result, last_applied: Workspace, base: Base) -> Result:
    plan = result.planned
    if errors(plan.findings):  # it has been cut down to what only takes access away
        return result
    was_placed = Placements(plan.policy, plan.target, base.invited)
    newcomers = just_accepted(plan.before, AccessTable(plan.eventual, plan.policy), was_placed)
    return result.with_plan(without_giving_back(plan, last_applied, newcomers))


def _has_steps_to_take(results: Sequence[Result]) -> bool:
    return not any_refused(results) and any(result.planned.steps for result in results)


def _unless_stale(results: Sequence[Result], saved: Saved, what: str = "The saved plan") -> list[Result]:
    return [result.with_findings(staleness(saved[result.name], result.planned, what)) for result in results]


def held_back_outcomes(plan: Plan) -> list[Outcome]:
    """What a partial plan leaves undone, for a caller that judges an apply by its outcomes alone."""
    why = "It is held back. The plan's findings say why."
    return [
        Outcome(
            Step(action=c.action, kind=c.kind, key=c.key), f"{c.action} {c.kind} {c.name}", "skipped", why
        )
        for c in plan.held_back
    ]


def writes_to_a_platform(policies: Sequence[Policy], connections: Connections) -> bool:
    """False where an apply only gives a checklist."""
    return not all(isinstance(connection.writer, Checklist) for connection in connections.open_all(policies))


def _covered_by(saved: Saved, policies: Sequence[Policy], sandbox: bool) -> list[Policy]:
    if any((record["target"].get("address") == SANDBOX_TARGET) != sandbox for record in saved.values()):
        raise RefusedError(f"The saved plan is stale: it is {'not ' * sandbox}for --sandbox.")
    names = {policy.name for policy in policies}
    if is_whole_folder(policies) and (gone := sorted(saved.keys() - names)):
        raise RefusedError(f"The saved plan is stale: the files have no workspace {listing(gone)}.")
    if not is_whole_folder(policies) and (unplanned := sorted(names - saved.keys())):
        raise RefusedError(
            f"The saved plan is for {listing(sorted(saved))}, and not for {listing(unplanned)}."
        )
    return [policy for policy in policies if policy.name in saved]


def _check_tip(policies: Sequence[Policy], branch: str | None) -> None:
    if branch:
        with repository_of(Path(policies[0].origin.root)) as repository:
            require_files_of_head(repository, policies)
            require_tip(repository, branch, policies)


def _carry_out(result: Result, connections: Connections, path: Path | None, commit: str | None) -> Result:
    plan = result.planned
    writer, journal = connections.open(plan.policy.settings).writer, None
    if path and not isinstance(writer, Checklist):
        if path == JOURNAL:
            make_state_folder()
        journal = Journal(path, result.name, plan.target, commit)
    return replace(result, outcomes=apply_plan(plan, writer, journal, connections.progress))
