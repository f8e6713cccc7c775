"""Puts steps in an order that keeps never-more, and never-less wherever that allows.

Each sweep goes through the waiting steps in their preferred order and takes those that pass. When a
sweep takes none, the next is less demanding. Most changes are done in one or two.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from grantline.access.effective import Access
from grantline.model import Step
from grantline.plan.guard import Guard
from grantline.plan.steps import halfway, remainder


@dataclass(frozen=True)
class Exposure:
    """Access beyond never-more that a person has for a moment, after a step."""

    person: str
    access: Access
    step: Step


@dataclass
class Ordering:
    steps: list[Step] = field(default_factory=list)
    exposures: list[Exposure] = field(default_factory=list)
    #: Steps that cannot be taken in any order, each with the reason.
    stuck: list[tuple[Step, str]] = field(default_factory=list)


def in_safe_order(guard: Guard, steps: list[Step]) -> Ordering:
    ordering = _Sweeper(guard, steps).run(careful=True)
    if ordering.exposures:
        # Keeping never-less can lead into a corner that plain never-more avoids.
        plain = _Sweeper(guard, steps).run(careful=False)
        if not plain.exposures and not plain.stuck:
            return plain
    return ordering


class _Sweeper:
    def __init__(self, guard: Guard, steps: list[Step]) -> None:
        self.guard, self.state, self.result = guard, guard.before.workspace, Ordering()
        self.waiting = [step for step in steps if not self._may_end_the_run(step)]
        self.last = sorted(filter(self._may_end_the_run, steps), key=self._seniority)
        # Someone whom only one step touches goes straight from before to after, which needs no check.
        touches = Counter(person for step in steps for person in guard.touched(step))
        self.watched = frozenset(person for person, times in touches.items() if times > 1)

    def run(self, careful: bool) -> Ordering:
        sweeps: list[Callable[[], bool]] = [self._gentle, self._gentle_parts] if careful else [self._shrinks]
        sweeps += [self._safe, self._safe_parts, self._closing, self._forced]
        while self.waiting or self.last:
            if not any(sweep() for sweep in sweeps):
                for step in self.waiting + self.last:
                    reason = self.guard.obstacle(self.state, step)
                    self.result.stuck.append(
                        (step, reason or "the caller must stay an owner for other steps")
                    )
                break
        return self.result

    def _gentle(self) -> bool:
        return self._sweep(lambda step: step if self._passes(step, gently=True) else None)

    def _gentle_parts(self) -> bool:
        return self._sweep(lambda step: self._part(step, gently=True))

    def _shrinks(self) -> bool:
        return self._sweep(lambda step: self._part(step, gently=False) if step.action == "update" else None)

    def _safe(self) -> bool:
        """Steps that briefly take something from people; first from those who hold up other steps."""
        ready = [step for step in self.waiting if not self.guard.obstacle(self.state, step)]
        holding_up = {person for step in ready for person in self._exposed(step)}

        def choose(step: Step) -> Step | None:
            return step if self._passes(step, gently=False) else None

        return self._sweep(
            lambda step: None if holding_up.isdisjoint(self.guard.touched(step)) else choose(step),
            once_each=True,
        ) or self._sweep(choose, once_each=True)

    def _safe_parts(self) -> bool:
        return self._sweep(lambda step: self._part(step, gently=False), once_each=True)

    def _closing(self, forced: bool = False) -> bool:
        """Steps that may cost the caller their authority: one if others wait for it, otherwise all."""
        left: list[Step] = []
        taken = False
        for index, step in enumerate(self.last):
            blocked = bool((taken and (self.waiting or forced)) or self.guard.obstacle(self.state, step))
            if step.key == self.guard.policy.settings.acts_as and not blocked:
                others = (*self.waiting, *left, *self.last[index + 1 :])
                blocked = any(self.guard.needs_an_owner(self.state, other) for other in others)
            if blocked or (self._exposed(step) and not forced):
                left.append(step)
            else:
                self._take(step, record=forced)
                taken = True
        self.last = left
        return taken

    def _forced(self) -> bool:
        """Nothing is safe. Take the most preferred kind of step, and record who gets what."""
        ready = (step for step in self.waiting if not self.guard.obstacle(self.state, step))
        first = next(ready, None)
        if first is None:
            return self._closing(forced=True)

        def choose(step: Step) -> Step | None:
            alike = (step.action, step.kind) == (first.action, first.kind)
            return step if alike and not self.guard.obstacle(self.state, step) else None

        return self._sweep(choose, once_each=True, record=True)

    def _sweep(
        self, choose: Callable[[Step], Step | None], once_each: bool = False, record: bool = False
    ) -> bool:
        """Take what `choose` picks of each waiting step: all of it, a part, or nothing."""
        taken, left = len(self.result.steps), []
        disturbed: set[str] = set()
        for step in self.waiting:
            part = choose(step) if not disturbed or disturbed.isdisjoint(self.guard.touched(step)) else None
            if part:
                self._take(part, record)
                if once_each:
                    disturbed |= self.guard.touched(part) & self.watched
            if rest := (step if part is None else None if part is step else remainder(step, part)):
                left.append(rest)
        self.waiting = left
        return len(self.result.steps) > taken

    def _take(self, step: Step, record: bool) -> None:
        if record:
            self.result.exposures += [Exposure(*item, step) for item in sorted(self._exposed(step).items())]
        self.result.steps.append(step)
        self.state = self.state.after(step)

    def _exposed(self, step: Step) -> dict[str, Access]:
        return self.guard.exposed(self.state, step, self.guard.touched(step) & self.watched)

    def _objectors(self, step: Step, people: frozenset[str], gently: bool) -> Iterator[str]:
        yield from self.guard.exposed(self.state, step, people)
        if gently:
            yield from self.guard.deprived(self.state, step, people)

    def _passes(self, step: Step, gently: bool, everyone: bool = False) -> bool:
        if self.guard.obstacle(self.state, step):
            return False
        people = self.guard.touched(step) if everyone else self.guard.touched(step) & self.watched
        return not any(self._objectors(step, people, gently))

    def _part(self, step: Step, gently: bool) -> Step | None:
        if step.action == "update":
            part = next(
                (p for p in halfway(self.state, step) if self._passes(p, gently, everyone=True)), None
            )
            if part:
                self.watched |= self.guard.touched(part)
            return part
        if len(step.people) < 2 or self.guard.obstacle(self.state, step):
            return None
        held = set(self._objectors(step, frozenset(step.people) & self.watched, gently))
        free = tuple(person for person in step.people if person not in held)
        if step.action == "join":
            return replace(step, people=free) if free else None
        # A group that cannot be deleted yet lets go of someone whose other steps wait for that.
        inside = (p for p in free if p in self.state.members and step.key in self.state.members[p].groups)
        leaver = next((person for person in inside if person in self.watched), None)
        return replace(step, action="leave", people=(leaver,)) if leaver else None

    def _may_end_the_run(self, step: Step) -> bool:
        """Whether the step may demote or remove whoever's token this is."""
        policy, member = self.guard.policy, self.guard.before.workspace.members.get(step.key)
        if step.kind != "member" or member is None or member.status != "active":
            return False
        if policy.settings.acts_as:
            return step.key == policy.settings.acts_as and member.role == policy.platform.owner_role
        held = self.guard.before[step.key]
        manages = held.owner or not held.permissions.isdisjoint(policy.platform.write_permissions.values())
        return manages and step.values.get("role") != policy.platform.owner_role

    def _seniority(self, step: Step) -> tuple[bool, bool]:
        return self.guard.before[step.key].owner, step.action == "delete"
