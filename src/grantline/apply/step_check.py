"""The check before each write. An unconfirmed write may or may not have taken effect, so a later step
must be safe in both cases.
"""

from collections.abc import Iterator
from enum import Enum, auto
from itertools import combinations

from grantline.access.effective import Access
from grantline.model import Step, Workspace
from grantline.plan.order.guard import Guard
from grantline.plan.plan import Plan

# Each unconfirmed step doubles the states to check. Past this many, the step is simply held back.
_MOST_UNCONFIRMED = 4


class Shared(Enum):
    """What steps for different people can have in common."""

    OWNER_COUNT = auto()


class StepCheck:
    def __init__(self, plan: Plan, guard: Guard) -> None:
        self.guard = guard
        self._unconfirmed: list[tuple[Step, frozenset[str | Shared]]] = []
        #: What the plan announced and the user accepted. Nothing else is tolerated.
        self._accepted: set[tuple[str, Access]] = {(e.person, e.access) for e in plan.exposures}

    def mark_unconfirmed(self, step: Step) -> None:
        self._unconfirmed.append((step, self.concerns(step)))

    def concerns(self, step: Step) -> frozenset[str | Shared]:
        """Whom the step touches. Every step that makes or unmakes an owner bears on every other."""
        people = self.guard.touched(step)
        return people | {Shared.OWNER_COUNT} if self.guard.bears_on_owners(step) else people

    def objections(self, state: Workspace, step: Step) -> tuple[str | None, set[str]]:
        """What stands in the step's way, or else the people whom it would give too much."""
        concerns, exposed = self.concerns(step), set[str]()
        unconfirmed = [
            other
            for other, people in self._unconfirmed
            if not people.isdisjoint(concerns) or self._compete_for_a_seat(step, other)
        ]
        if len(unconfirmed) > _MOST_UNCONFIRMED:
            return "too many steps for the same people are unconfirmed", exposed
        for possible in _possible_states(state, unconfirmed):
            if obstacle := self.guard.obstacle(possible, step):
                return obstacle, exposed
            found = self.guard.exposed(possible, step, self.guard.touched(step))
            exposed.update(
                person for person, access in found.items() if (person, access) not in self._accepted
            )
        return None, exposed

    def _compete_for_a_seat(self, *steps: Step) -> bool:
        adding = all((step.action, step.kind) == ("create", "member") for step in steps)
        return adding and self.guard.policy.settings.seats is not None


def _possible_states(state: Workspace, unconfirmed: list[Step]) -> Iterator[Workspace]:
    for size in range(len(unconfirmed) + 1):
        for steps in combinations(unconfirmed, size):
            possible = state
            for step in steps:
                if step.action == "create" or step.key in possible.all(step.kind):
                    possible = possible.after(step)
            yield possible
