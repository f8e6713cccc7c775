"""An apply goes in passes: plain revocations first, and the rest once the groups are read.

Each pass plans, checks that the plan is the one that was agreed to, and carries it out.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from grantline.app.files import JOURNAL, make_state_folder
from grantline.app.reconcile.ledger.book import record
from grantline.app.reconcile.record import Recorder
from grantline.app.reconcile.resuming import held_instead
from grantline.app.reconcile.run import Run, settled
from grantline.app.result import Result, any_refused
from grantline.apply.applier import apply_plan
from grantline.apply.journal import Journal
from grantline.gitops.checkout.tip import require_files_of_head, require_tip
from grantline.gitops.repository import head_of, repository_of
from grantline.model import Finding, GrantlineError, Policy
from grantline.model.names import listing
from grantline.plan.inputs import Options, Scope
from grantline.plan.plan import Plan
from grantline.plan.reconcile import reconcile
from grantline.plan.saved import record_of, staleness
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
    #: Whether nobody is asked first. A full apply then makes its plain revocations before it reads on.
    unattended: bool = False


@dataclass(frozen=True)
class Passes:
    options: ApplyOptions
    recorder: Recorder | None
    confirm: Callable[[Sequence[Result]], bool]
    before_writing: Callable[[], None]

    def through(self, runs: Sequence[Run]) -> list[Result]:
        pause = len(runs) > 1 and self._is_early and any(run.book for run in runs)
        results = {result.name: result for result in self._one(runs, pause)}
        while waiting := [run for run in runs if self._goes_on(run, results[run.policy.name])]:
            if not self.options.scope.is_part and any_refused(results.values()):
                break
            # A part of one workspace does not wait for another. Otherwise all are checked first.
            batch = waiting[:1] if self.options.scope.is_part else waiting
            is_begun = self.options.scope.is_part or any(result.outcomes for result in results.values())
            rest = self._rest(batch, [results[run.policy.name] for run in batch], is_begun)
            results |= {result.name: result for result in rest}
        return list(results.values())

    @property
    def _is_early(self) -> bool:
        """A saved plan, and one that must pass the gate, is judged whole before anything is written."""
        options = self.options
        is_urgent = options.scope.is_part or options.unattended
        return is_urgent and options.saved is None and not options.plan.fail_on_widening

    def _goes_on(self, run: Run, result: Result) -> bool:
        is_held_up = bool(result.planned.steps) and not result.outcomes
        is_over = result.refused or result.failure or (run.book and run.book.overtaken())
        return result.planned.needs_groups and not (is_held_up or is_over)

    def _rest(self, runs: Sequence[Run], results: Sequence[Result], is_begun: bool) -> list[Result]:
        """Reads on, and does what else is in scope. Once it `is_begun`, an error must not hide the writes."""
        progress = runs[0].connections.progress
        for run in (run for run in runs if run.outcomes):
            done = listing(outcome.summary for outcome in run.outcomes if outcome.status == "done")
            progress.note(f"Done in {run.policy.name}: {done or 'nothing'}. Reading on.")
            run.read_on()
        try:
            if progress.interrupted:
                raise StoppedError
            return list(map(_joined, results, self._one(runs)))
        except GrantlineError as error:
            if not is_begun:
                raise
            failure = Finding(
                "unfinished", f"The rest was not done: {str(error).rstrip('.')}.", "Run it again to finish."
            )
            return [result.failing(failure) for result in results]

    def _one(self, runs: Sequence[Run], pause: bool = False) -> list[Result]:
        results = self._planned(runs, self.options.saved, "The saved plan", pause)
        has_news = any(run.tried and result.findings for run, result in zip(runs, results, strict=True))
        shown = [result for result in results if result.planned.steps or not result.planned.needs_groups]
        if (_has_steps_to_take(results) or has_news) and self.confirm(shown):
            agreed = {result.name: record_of(result.planned) for result in results}
            for run in runs:
                run.reading = None
            results = self._planned(runs, agreed, "The plan that you confirmed", pause)
        if not _has_steps_to_take(results):
            return results
        # Again, as reading may have taken minutes.
        check_tip([run.policy for run in runs], self.options.if_tip)
        self.before_writing()
        return list(map(self._claimed_and_carried_out, runs, results))

    def _planned(self, runs: Sequence[Run], expected: Saved | None, what: str, pause: bool) -> list[Result]:
        now, is_later = datetime.now(UTC), any(run.tried for run in runs)
        results = [_result(run.plan(now, self._is_early, pause), run) for run in runs]
        results = results if is_later else settled(results, applying=True)
        for number, run in enumerate(runs):
            plan = fresh = results[number].planned
            if self.options.saved and run.applied and not run.book:
                # `plan` did not know what was last applied, and held nothing back.
                fresh = reconcile(replace(run.inputs, applied=None, review=None), run.scope, run.options)
            plan = plan.with_findings(staleness(expected[run.policy.name], fresh, what) if expected else ())
            plan = held_instead(plan, run.done) if plan.refused and run.tried else plan
            results[number] = results[number].with_plan(plan)
        return _with_notes_of_refusal(results) if any_refused(results) else results

    def _claimed_and_carried_out(self, run: Run, result: Result) -> Result:
        writer, book = run.connections.open(run.policy.settings).writer, run.book
        if result.planned.needs_groups and not result.planned.steps:
            return result
        if book is None or isinstance(writer, Checklist) or not result.planned.steps:
            return self._carried_out(run, result)
        while not book.claim(result.planned):
            if (plan := run.plan_again()) is None:
                return self._one([run])[0]
            result = _result(held_instead(plan, run.done) if plan.refused and run.tried else plan, run)
            if not _has_steps_to_take([result]):
                return result
        result = self._carried_out(run, result)
        book.notes.wrote(result.planned, result.outcomes or (), book.giving)
        if result.planned.needs_groups:  # the rest may take minutes, and the job may be killed meanwhile
            record([book])
        return result

    def _carried_out(self, run: Run, result: Result) -> Result:
        plan, path, journal = result.planned, self.options.journal, None
        writer, recorder = run.connections.open(run.policy.settings).writer, self.recorder
        if path and not isinstance(writer, Checklist):
            if path == JOURNAL:
                make_state_folder()
            note_parking = partial(recorder.note_parking, result) if recorder else None
            journal = Journal(
                path, result.name, plan.target, head_of(Path(run.policy.origin.root)), note_parking
            )
        stop = run.book.stop if run.book else lambda step: None
        run.outcomes = apply_plan(plan, writer, journal, run.connections.progress, stop)
        return replace(result, outcomes=run.outcomes)


def check_tip(policies: Sequence[Policy], branch: str | None) -> None:
    if branch:
        with repository_of(Path(policies[0].origin.root)) as repository:
            require_files_of_head(repository, policies)
            require_tip(repository, branch, policies)


def _result(plan: Plan, run: Run) -> Result:
    notes = [f"This includes what is done already: {listing(map(plan.say, run.done))}."] * bool(run.done)
    notes += ["This goes first. Anything else follows once the groups are read."] * plan.needs_groups
    base = None if plan.scope.ended or plan.scope.leavers or plan.groups_unread or run.book else run.applied
    if base and not (base.policy or base.problem):
        notes.append(f"No earlier apply is known at {base.ref}, so every difference is applied.")
    return Result.of(plan, base=base.policy if base else None, notes=notes)


def _joined(first: Result, later: Result) -> Result:
    """A step that was not done at first is retried."""
    if not first.outcomes:
        return later
    kept = [o for o in first.outcomes if o.status == "done" or o.step not in later.planned.steps]
    plan = replace(later.planned, steps=(*(outcome.step for outcome in kept), *later.planned.steps))
    return replace(later.with_plan(plan), outcomes=[*kept, *(later.outcomes or ())])


def _with_notes_of_refusal(results: Sequence[Result]) -> list[Result]:
    refused = listing(result.name for result in results if result.refused)
    note = "This is not applied either, because of {}. To apply it alone, pass -w {}."
    return [
        replace(r, notes=[*r.notes, note.format(refused, r.name)]) if r.planned.steps and not r.refused else r
        for r in results
    ]


def _has_steps_to_take(results: Sequence[Result]) -> bool:
    return not any_refused(results) and any(result.planned.steps for result in results)
