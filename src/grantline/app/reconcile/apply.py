"""Plans, checks that the plan is still the one that was agreed to, and carries it out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from grantline.app.connections import SANDBOX_TARGET, Connections, WorkspaceError
from grantline.app.files import JOURNAL, make_state_folder
from grantline.app.reconcile.base import bases_at
from grantline.app.reconcile.record import Recorder
from grantline.app.reconcile.resuming import held_instead
from grantline.app.reconcile.run import Run, settled
from grantline.app.result import Result, any_refused
from grantline.apply.applier import apply_plan
from grantline.apply.journal import Journal
from grantline.apply.outcome import Outcome
from grantline.gitops.checkout.tip import require_files_of_head, require_tip
from grantline.gitops.repository import head_of, repository_of
from grantline.model import Finding, GrantlineError, Policy, RefusedError, Step
from grantline.model.names import listing
from grantline.model.policy import is_whole_folder
from grantline.plan.inputs import Base, Options, Scope
from grantline.plan.plan import Plan
from grantline.plan.reconcile import reconcile
from grantline.plan.saved import people_of, record_of, staleness
from grantline.providers.protocol import Checklist
from grantline.providers.waiting import StoppedError

#: Saved plans, by the name of their workspace.
Saved = Mapping[str, dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class ApplyOptions:
    scope: Scope
    plan: Options
    #: Refuse unless the fresh plans are the same as these.
    saved: Saved | None = None
    #: Refuse if a newer commit to this branch at origin takes over.
    if_tip: str | None = None
    #: The ref of the commit last applied. What was taken away by hand since then is not given back.
    base: str | None = None
    #: The ref to move to HEAD once the files are applied.
    record: str | None = None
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
        people = options.scope.people or people_of(options.saved)
        options = replace(options, scope=replace(options.scope, people=people))
    connections.open_all(policies)
    _check_tip(policies, options.if_tip)
    recorder = Recorder(options.record, policies) if options.record else None
    # Ending a grant gives nothing back.
    base = None if options.scope.ended and not options.scope.accepted else options.base
    bases = bases_at(base, policies, last_applied_there=True) if base else {}

    def one_pass(runs: Sequence[Run]) -> list[Result]:
        results = _planned(runs, options, options.saved, "The saved plan")
        has_news = any(run.tried and result.findings for run, result in zip(runs, results, strict=True))
        if (_has_steps_to_take(results) or has_news) and confirm(results):
            agreed = {result.name: record_of(result.planned) for result in results}
            for run in runs:
                run.reading = None
            results = _planned(runs, options, agreed, "The plan that you confirmed")
        if not _has_steps_to_take(results):
            return results
        _check_tip(policies, options.if_tip)  # again, as reading may have taken minutes
        before_writing()
        commit = head_of(Path(policies[0].origin.root)) if options.journal else None
        return [_carry_out(result, connections, options.journal, commit, recorder) for result in results]

    runs = [_run(policy, connections, options, bases.get(policy.name)) for policy in policies]
    results = [_with_the_rest(run, first, one_pass) for run, first in zip(runs, one_pass(runs), strict=True)]
    return (
        recorder.record(results, connections.progress) if recorder and not any_refused(results) else results
    )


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


def _run(policy: Policy, connections: Connections, options: ApplyOptions, base: Base | None) -> Run:
    return Run(
        policy=policy,
        connections=connections,
        scope=options.scope,
        options=options.plan,
        applied=base,
        # The comparison with the base is about everyone.
        review=base if base and base.policy and not options.scope.is_part else None,
        journal=options.journal,
    )


def _planned(runs: Sequence[Run], options: ApplyOptions, expected: Saved | None, what: str) -> list[Result]:
    # A saved plan, and one that must pass the gate, is judged whole before anything is written.
    early, now = options.saved is None and not options.plan.fail_on_widening, datetime.now(UTC)
    results = [_result(run.plan(now, early), run) for run in runs]
    results = results if runs[0].tried else settled(results, applying=True)
    for number, run in enumerate(runs):
        plan = fresh = results[number].planned
        if options.saved and run.applied:  # `plan` did not know what was last applied, and held nothing back
            fresh = reconcile(replace(run.inputs, applied=None, review=None), run.scope, run.options)
        plan = plan.with_findings(staleness(expected[run.policy.name], fresh, what) if expected else ())
        plan = held_instead(plan, run.done) if plan.refused and run.tried else plan
        results[number] = results[number].with_plan(plan)
    return _with_notes_of_refusal(results) if any_refused(results) else results


def _result(plan: Plan, run: Run) -> Result:
    notes = [f"This includes what is done already: {listing(map(plan.say, run.done))}."] * bool(run.done)
    notes += ["This goes first. Anything else follows once the groups are read."] * plan.needs_groups
    base = None if plan.scope.ended or plan.scope.leavers or plan.groups_unread else run.applied
    if base and not (base.policy or base.problem):
        notes.append(f"No earlier apply is known at {base.ref}, so every difference is applied.")
    return Result.of(plan, base=base.policy if base else None, notes=notes)


def _with_the_rest(run: Run, result: Result, one_pass: Callable[[Sequence[Run]], list[Result]]) -> Result:
    """Once plain revocations have gone first, this reads on and does what else is in scope."""
    while (outcomes := result.outcomes) and result.planned.needs_groups:
        done = [outcome for outcome in outcomes if outcome.status == "done"]
        run.read_on(result.planned.steps, [outcome.step for outcome in done])
        run.connections.progress.note(
            f"Done in {result.name}: {listing(o.summary for o in done) or 'nothing'}. Reading on."
        )
        try:
            if run.connections.progress.interrupted:
                raise StoppedError
            (later,) = one_pass([run])
        except GrantlineError as error:
            return result.failing(
                Finding("unfinished", f"The rest was not done: {error}", "Run it again to finish.")
            )
        kept = [
            o for o in outcomes if o in done or o.step not in later.planned.steps
        ]  # the others are retried
        plan = replace(later.planned, steps=(*(outcome.step for outcome in kept), *later.planned.steps))
        result = replace(later.with_plan(plan), outcomes=[*kept, *(later.outcomes or ())])
    return result


def _with_notes_of_refusal(results: Sequence[Result]) -> list[Result]:
    refused = listing(result.name for result in results if result.refused)
    note = "This is not applied either, because of {}. To apply it alone, pass -w {}."
    return [
        replace(r, notes=[*r.notes, note.format(refused, r.name)]) if r.planned.steps and not r.refused else r
        for r in results
    ]


def _has_steps_to_take(results: Sequence[Result]) -> bool:
    return not any_refused(results) and any(result.planned.steps for result in results)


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


def _carry_out(
    result: Result, connections: Connections, path: Path | None, commit: str | None, recorder: Recorder | None
) -> Result:
    plan = result.planned
    writer, journal = connections.open(plan.policy.settings).writer, None
    if path and not isinstance(writer, Checklist):
        if path == JOURNAL:
            make_state_folder()
        journal = Journal(
            path,
            result.name,
            plan.target,
            commit,
            partial(recorder.note_parking, result) if recorder else None,
        )
    return replace(result, outcomes=apply_plan(plan, writer, journal, connections.progress))
