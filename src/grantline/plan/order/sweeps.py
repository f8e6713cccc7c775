"""Puts steps in an order in which nobody ever has too much (never-more, see `guard.py`).

Where that allows, nobody briefly loses what they are to keep, either (never-less).

Each sweep goes through the waiting steps in their preferred order and takes those that pass. When a
sweep takes none, the next is less demanding. Most changes are done in one or two. Parking (`parking.py`)
is the last resort.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice

from grantline.access.effective import Access
from grantline.model import Step
from grantline.plan.order.guard import Guard
from grantline.plan.order.parking import parking_step, sees_nothing, unparking_step
from grantline.plan.order.parts import halfway, remainder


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

    @property
    def leaks(self) -> list[Exposure]:
        """Those that show anyone anything."""
        return [exposure for exposure in self.exposures if not sees_nothing(exposure.access)]


def in_safe_order(guard: Guard, steps: list[Step], may_park: Callable[[str], bool] | None = None) -> Ordering:
    best = _Sweeper(guard, steps).run(avoid_losses=True)
    if best.exposures:
        # Keeping never-less can lead into a corner that plain never-more avoids.
        plain = _Sweeper(guard, steps).run(avoid_losses=False)
        if not (plain.stuck or plain.leaks) and (best.leaks or not plain.exposures):
            return plain
    if best.leaks and may_park and guard.policy.settings.invite_as:
        return _Sweeper(guard, steps, may_park).run(avoid_losses=True)
    return best


class _Sweeper:
    def __init__(
        self, guard: Guard, steps: list[Step], may_park: Callable[[str], bool] = lambda person: False
    ) -> None:
        self.guard, self.may_park = guard, may_park
        self.state, self.result = guard.before.workspace, Ordering()
        self.waiting = [step for step in steps if not self._may_end_the_run(step)]
        self.last = sorted(filter(self._may_end_the_run, steps), key=self._seniority)
        #: For each person who has been parked, the step that ends it, until that is due.
        self.parked: dict[str, Step | None] = {}
        # Someone whom only one step touches goes straight from before to after, which needs no check.
        touches = Counter(person for step in steps for person in guard.touched(step))
        self.watched = frozenset(person for person, times in touches.items() if times > 1)

    def run(self, avoid_losses: bool) -> Ordering:
        sweeps: list[Callable[[], bool]] = (
            [self._lossless, self._lossless_parts] if avoid_losses else [self._update_parts]
        )
        sweeps += [self._safe, self._safe_parts, self._out_of_sight, self._park]
        sweeps += [self._final_steps, self._forced]
        while self.waiting or self.last:
            if not any(sweep() for sweep in sweeps):
                for step in self.waiting + self.last:
                    reason = self.guard.obstacle(self.state, step)
                    reason = reason or "the caller must stay an owner for other steps"
                    self.result.stuck.append((step, reason))
                break
            self._unpark()
        return self.result

    def _lossless(self) -> bool:
        """Steps that give nobody too much, and take from nobody what they are to keep."""
        return self._sweep(lambda step: step if self._passes(step, lossless=True) else None)

    def _lossless_parts(self) -> bool:
        return self._sweep(lambda step: self._part(step, lossless=True))

    def _update_parts(self) -> bool:
        return self._sweep(lambda step: self._part(step, lossless=False) if step.action == "update" else None)

    def _safe(self) -> bool:
        """Steps that briefly take something from people; first from those who hold up other steps."""
        ready = [step for step in self.waiting if not self.guard.obstacle(self.state, step)]
        holding_up = {person for step in ready for person in self._exposed(step)}

        def choose(step: Step) -> Step | None:
            return step if self._passes(step, lossless=False) else None

        return self._sweep(
            lambda step: None if holding_up.isdisjoint(self.guard.touched(step)) else choose(step),
            once_each=True,
        ) or self._sweep(choose, once_each=True)

    def _safe_parts(self) -> bool:
        return self._sweep(lambda step: self._part(step, lossless=False), once_each=True)

    def _out_of_sight(self) -> bool:
        """Steps that only mix the filters of people who see nothing. Their syncs send by those filters, so
        this comes late, and one step at a time: nobody is left without a filter if that can be helped.
        """

        def choose(step: Step) -> Step | None:
            if self.guard.obstacle(self.state, step):
                return None
            seeing = {person for person, access in self._exposed(step).items() if not sees_nothing(access)}
            free = tuple(person for person in step.people if person not in seeing)
            if not seeing:
                return step
            return replace(step, people=free) if free and step.action == "join" else None

        return self._sweep(choose, once_each=True, record=True)

    def _park(self) -> bool:
        ready = [step for step in self.waiting if not self.guard.obstacle(self.state, step)]
        taken = len(self.result.steps)
        for person in sorted({p for step in ready for p in self._exposed(step)} - self.parked.keys()):
            step = parking_step(self.guard, self.state, person) if self.may_park(person) else None
            if step and not self._may_end_the_run(step):
                own = next((s for s in self.waiting if (s.kind, s.key) == ("member", person)), None)
                self.waiting = [other for other in self.waiting if other is not own]
                self.parked[person] = unparking_step(self.guard, person, own)
                self._take(step, record=True)
        return len(self.result.steps) > taken

    def _unpark(self) -> None:
        """Someone gets their role once no other step touches them."""
        parked = {person: step for person, step in self.parked.items() if step}
        busy = {person for step in self.waiting for person in self.guard.touched(step)} if parked else set()
        for person in sorted(parked.keys() - busy):
            self.parked[person] = None
            self.waiting += [] if self.state.shows(parked[person]) else [parked[person]]

    def _final_steps(self, forced: bool = False) -> bool:
        """Steps that may cost the caller their authority: one if others wait for it, otherwise all."""
        left: list[Step] = []
        one_at_a_time, taken = forced or bool(self.waiting), False
        for index, step in enumerate(self.last):
            must_wait = (
                (taken and one_at_a_time)
                or self.guard.obstacle(self.state, step)
                or self._caller_is_still_needed(
                    step, chain(self.waiting, left, islice(self.last, index + 1, None))
                )
                or (not forced and self._exposed(step))
            )
            if must_wait:
                left.append(step)
            else:
                self._take(step, record=forced)
                taken = True
        self.last = left
        return taken

    def _caller_is_still_needed(self, step: Step, others: Iterable[Step]) -> bool:
        """Whether the step demotes the caller while others remain that only an owner can take."""
        demotes_the_caller = step.key == self.guard.policy.caller
        return demotes_the_caller and any(self.guard.needs_an_owner(self.state, other) for other in others)

    def _forced(self) -> bool:
        """Nothing is safe. Take the most preferred kind of step, and record who gets what."""
        ready = (step for step in self.waiting if not self.guard.obstacle(self.state, step))
        first = next(ready, None)
        if first is None:
            return self._final_steps(forced=True)

        def choose(step: Step) -> Step | None:
            alike = (step.action, step.kind) == (first.action, first.kind)
            return step if alike and not self.guard.obstacle(self.state, step) else None

        return self._sweep(choose, once_each=True, record=True)

    def _sweep(
        self, choose: Callable[[Step], Step | None], once_each: bool = False, record: bool = False
    ) -> bool:
        """Take what `choose` picks of each waiting step: all of it, a part, or nothing.

        With `once_each`, only the first step for each watched person is taken.
        """
        taken, left = len(self.result.steps), []
        disturbed: set[str] = set()
        for step in self.waiting:
            has_had_a_turn = bool(disturbed) and not disturbed.isdisjoint(self.guard.touched(step))
            part = None if has_had_a_turn else choose(step)
            if part:
                self._take(part, record)
                if once_each:
                    disturbed |= self.guard.touched(part) & self.watched
            if part is None:
                left.append(step)
            elif part is not step and (rest := remainder(step, part)):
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

    def _harmed(self, step: Step, people: frozenset[str], lossless: bool) -> Iterator[str]:
        yield from self.guard.exposed(self.state, step, people)
        if lossless:
            yield from self.guard.deprived(self.state, step, people)

    def _passes(self, step: Step, lossless: bool, everyone: bool = False) -> bool:
        if self.guard.obstacle(self.state, step):
            return False
        people = self.guard.touched(step) if everyone else self.guard.touched(step) & self.watched
        return not any(self._harmed(step, people, lossless))

    def _part(self, step: Step, lossless: bool) -> Step | None:
        if step.action == "update":
            parts = halfway(self.state, step, self.guard.policy.platform)
            part = next((p for p in parts if self._passes(p, lossless, everyone=True)), None)
            if part:
                self.watched |= self.guard.touched(part)
            return part
        if len(step.people) < 2 or self.guard.obstacle(self.state, step):
            return None
        held = set(self._harmed(step, frozenset(step.people) & self.watched, lossless))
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
        if policy.caller:
            return step.key == policy.caller and policy.platform.has_owner_role(
                self.guard.before.workspace, member
            )
        held = self.guard.before[step.key]
        manages = held.owner or not held.permissions.isdisjoint(policy.platform.write_permissions.values())
        return manages and not policy.platform.owner_roles <= step.roles

    def _seniority(self, step: Step) -> tuple[bool, bool]:
        return self.guard.before[step.key].owner, step.action == "delete"
