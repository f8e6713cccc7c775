"""Writes a plan's steps one after another, checking each against the state really reached.

That one check decides what goes on after a failure: a step that is still safe runs, and one that
relied on the failed step is skipped. Like steps for different people cannot affect each other, so a
run of them is read back together. Nothing that could rely on a step is written before that.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from grantline.access.effective import AccessTable
from grantline.apply.journal import Journal
from grantline.apply.outcome import Outcome, Status
from grantline.apply.side_effects import accepted_instead, replaces, side_effects
from grantline.apply.step_check import StepCheck
from grantline.model import GrantlineError, PlatformError, RefusedError, Step, Workspace
from grantline.model.finding import Reason, errors
from grantline.model.names import listing
from grantline.plan.order.guard import Guard
from grantline.plan.plan import Plan
from grantline.providers.protocol import (
    BulkWriter,
    Checklist,
    MaybeWrittenError,
    Progress,
    UnreachableError,
    Writer,
)
from grantline.providers.waiting import StoppedError, Waiter

#: The pause before each further look at a write that does not show yet.
PATIENCE = (0.25, 0.5, 1.0, 2.0)
_MOST_SENDS = 3
#: The run ends after this many steps in a row for which the platform was out of reach.
_MOST_UNREACHABLE = 3


#: Asked just before a step is sent: why the run must end instead.
Stop: TypeAlias = Callable[[Step], PlatformError | None]


def apply_plan(
    plan: Plan,
    writer: Writer | Checklist,
    journal: Journal | None,
    progress: Progress,
    stop: Stop = lambda step: None,
) -> list[Outcome]:
    """Raises RefusedError, before any write, if the plan is refused."""
    if plan.refused:
        raise RefusedError("\n".join(finding.message for finding in errors(plan.findings)))
    if isinstance(writer, Checklist):
        return [Outcome(s, plan.say(s), "manual", writer.instruction(s, plan.before)) for s in plan.steps]
    return _Applier(plan, writer, journal, progress, stop).run()


class _Applier:
    def __init__(
        self, plan: Plan, writer: Writer, journal: Journal | None, progress: Progress, stop: Stop
    ) -> None:
        self.plan, self.writer, self.journal, self.progress, self.stop = plan, writer, journal, progress, stop
        before, after = AccessTable(plan.before, plan.policy), AccessTable(plan.after, plan.policy)
        self.check = StepCheck(plan, Guard(plan.policy, before, after))
        #: What has been read back, and that with the current run of steps taken as done.
        self.confirmed = self.expected = plan.resumes_from or plan.before
        #: The current run: steps that wait for a bulk request, and steps that wait to be read back.
        self.unsent: list[Step] = []
        self.sent: list[Step] = []
        self.involved: set[object] = set()
        self.outcomes: list[Outcome] = []
        #: The kinds for which an update changed more than it was meant to.
        self.unreliable_kinds: set[str] = set()
        self.unreachable = 0
        self.waiter = Waiter(progress)
        self._halt: PlatformError | None = None

    @property
    def halt(self) -> PlatformError | None:
        """Why nothing more is to be written. A signal can change that at any moment."""
        return self._halt or (StoppedError() if self.progress.interrupted else None)

    def run(self) -> list[Outcome]:
        for number, step in enumerate(self.plan.steps):
            self.progress.update("Applying", number, len(self.plan.steps))
            involved = {*self.check.concerns(step), *([] if step.people else [(step.kind, step.key)])}
            if replaces(step):  # each is read back alone, in case the platform clears what it was sent
                involved.add(step.kind)
            first = next(iter(self.sent or self.unsent), step)
            if (first.action, first.kind) != (step.action, step.kind) or not involved.isdisjoint(
                self.involved
            ):
                self._confirm()
            if halt := self.halt:
                self._finish(step, "left", str(halt), halt.reason)
            elif allowed := self._allowed(step):
                self.unsent.append(allowed)
                self.involved |= involved
                self.expected = self.expected.after(allowed)
                if not isinstance(self.writer, BulkWriter) or len(self.unsent) >= self.writer.bulk_size(step):
                    self._send()
        self._confirm()
        return self.outcomes

    def _allowed(self, step: Step) -> Step | None:
        """The step, or for a join, the part of it that is safe."""
        obstacle, exposed = self.check.objections(self.expected, step)
        if replaces(step) and step.kind in self.unreliable_kinds:
            obstacle = f"an earlier change to a {step.kind} had a side effect"
        if not obstacle and self._would_strand_owner_steps(step):
            obstacle = "the caller must stay an owner for a step that is not done"
        if not obstacle and not exposed:
            return step
        names = listing(self.plan.after.name("member", person) for person in sorted(exposed))
        why = obstacle or f"without an earlier step, it would give {names} too much"
        free = (
            tuple(p for p in step.people if p not in exposed)
            if step.action == "join" and not obstacle
            else ()
        )
        self._finish(replace(step, people=tuple(sorted(exposed))) if free else step, "skipped", why)
        return replace(step, people=free) if free else None

    def _would_strand_owner_steps(self, step: Step) -> bool:
        """Once the caller is demoted, a rerun could not take the steps that only an owner may take."""
        needs_an_owner, before = self.check.guard.needs_an_owner, self.plan.before
        demotes_the_caller = step.key == self.plan.policy.caller and needs_an_owner(before, step)
        undone = (outcome.step for outcome in self.outcomes if outcome.status != "done")
        return demotes_the_caller and any(needs_an_owner(before, other) for other in undone)

    def _send(self) -> None:
        steps, self.unsent = self.unsent, []
        for step in steps:
            self._halt = self._halt or self.stop(step)
            if not self.halt:
                self._log(step, "started")
        if halt := self.halt:
            for step in steps:
                self._finish(step, "left", str(halt), halt.reason)
            return
        trouble = {number: error for number, error in enumerate(self._write(steps, self.confirmed)) if error}
        self.sent += [step for number, step in enumerate(steps) if number not in trouble]
        for number, error in trouble.items():
            if not isinstance(error, MaybeWrittenError):
                status: Status = "left" if isinstance(error, StoppedError) else "failed"
                self._finish(steps[number], status, str(error), error.reason)
        if trouble:
            self._confirm()
            self._recover([(steps[n], e) for n, e in trouble.items() if isinstance(e, MaybeWrittenError)])

    def _write(self, steps: list[Step], state: Workspace) -> Sequence[PlatformError | None]:
        try:
            if len(steps) > 1 and isinstance(self.writer, BulkWriter):
                return self.writer.write_bulk(steps, state)
            self.writer.write(steps[0], state)
        except PlatformError as error:
            self._count(error)
            return [error] * len(steps)
        self._count(None)
        return [None]

    def _recover(self, unsure: list[tuple[Step, MaybeWrittenError]]) -> None:
        """Look before sending again, so that nothing is made twice."""
        before = self.confirmed
        for sends in range(1, _MOST_SENDS + 1):
            missing, unreadable = self._settle([step for step, _ in unsure])
            waiting, unsure = [(step, error) for step, error in unsure if step in missing], []
            for step, error in waiting:
                if unreadable or self.halt or not error.may_resend or sends == _MOST_SENDS:
                    self._give_up(step, f"{error} {unreadable or ''}".strip(), (unreadable or error).reason)
                    continue
                state = self.confirmed
                if step.action == "update":  # or someone else's edit, just read back, would pass as known
                    state = state.put(step.kind, step.key, before.all(step.kind)[step.key])
                again = self._write([step], state)[0]
                if isinstance(again, StoppedError):
                    again = error
                if not isinstance(again, MaybeWrittenError):
                    last = again or error
                    again = MaybeWrittenError(str(last), may_resend=False, reason=last.reason)
                unsure.append((step, again))
        self.expected = self.confirmed

    def _confirm(self) -> None:
        if self.unsent:
            self._send()
        missing, unreadable = self._settle(self.sent)
        why = unreadable or PlatformError(
            "The platform took the write but does not show it.", reason="not-shown"
        )
        for step in missing:
            self._give_up(step, str(why), why.reason)
        self.sent, self.involved, self.expected = [], set(), self.confirmed

    def _settle(self, steps: list[Step]) -> tuple[list[Step], PlatformError | None]:
        """Read back until the steps show. Returns those that do not, and why if reading failed."""
        before = self.confirmed
        for pause in (0, *PATIENCE):
            if not steps:
                break
            try:
                self.waiter.sleep(pause, "The platform does not show the last write yet.")
                self.confirmed = self.writer.read_back(steps, self.confirmed)
            except StoppedError:
                return steps, StoppedError("The run was interrupted before it could be confirmed.")
            except PlatformError as error:
                self._count(error)
                return steps, PlatformError(f"Reading it back failed: {error}", reason=error.reason)
            steps = [step for step in steps if not self._conclude(step, before)]
        return steps, None

    def _conclude(self, step: Step, before: Workspace) -> bool:
        """Give the step its outcome, if what was read back decides it."""
        if accepted_instead(before, self.confirmed, step):
            self._finish(step, "failed", "They accepted the invitation first, and are a member.", "edited")
        elif not self.confirmed.shows(step):
            return False
        elif changed := side_effects(before, self.confirmed, step):
            self.unreliable_kinds.add(step.kind)
            self._finish(
                step, "failed", f"It was written, but its {listing(changed)} changed too.", "side-effect"
            )
        else:
            self._finish(step, "done")
        return True

    def _give_up(self, step: Step, why: str, reason: Reason) -> None:
        if step.action == "create" and step.kind != "member":
            # It may be there with a field missing, and nothing should be built on that.
            self.confirmed = self.confirmed.put(step.kind, step.key, None)
        else:
            self.check.mark_unconfirmed(step)
        self._finish(step, "unconfirmed", why, reason)

    def _count(self, error: PlatformError | None) -> None:
        if isinstance(error, UnreachableError):
            self.unreachable += 1
            if self.unreachable >= _MOST_UNREACHABLE:
                self._halt = self._halt or PlatformError("the platform is out of reach", reason=error.reason)
        elif not isinstance(error, MaybeWrittenError):
            self.unreachable = 0

    def _finish(self, step: Step, status: Status, detail: str = "", reason: Reason | None = None) -> None:
        self.outcomes.append(Outcome(step, self.plan.say(step), status, detail, reason))
        self._log(step, status, detail)

    def _log(self, step: Step, outcome: str, detail: str = "") -> None:
        try:
            if self.journal:
                self.journal.record(step, self.plan.say(step), outcome, detail)
        except GrantlineError as error:  # no write goes unrecorded
            self.journal, self._halt = None, PlatformError(str(error), reason="journal")
            self.progress.note(str(error))
