"""Judges a step when earlier ones may or may not have taken effect: it must be safe either way."""

from collections.abc import Iterator
from itertools import combinations

from grantline.access.effective import Access
from grantline.model import Step, Workspace
from grantline.plan.guard import Guard
from grantline.plan.planner import Plan

# Each doubtful step doubles the states to check. Past this many, the step is simply held back.
_MOST_DOUBTS = 4
_OWNERS = " owners"


class Judge:
    def __init__(self, plan: Plan, guard: Guard) -> None:
        self.guard = guard
        self._doubtful: list[tuple[Step, frozenset[str]]] = []
        #: What the plan announced and the user accepted. Nothing else is tolerated.
        self._accepted: set[tuple[str, Access]] = {(e.person, e.access) for e in plan.exposures}

    def doubt(self, step: Step) -> None:
        self._doubtful.append((step, self.concerns(step)))

    def concerns(self, step: Step) -> frozenset[str]:
        """Whom the step touches. Every step that makes or unmakes an owner bears on every other."""
        ends = self.guard.before[step.key], self.guard.after[step.key]
        owners = step.kind == "member" and any(access.owner for access in ends)
        return self.guard.touched(step) | {_OWNERS} if owners else self.guard.touched(step)

    def objections(self, state: Workspace, step: Step) -> tuple[str | None, set[str]]:
        """What stands in the step's way, or else the people whom it would give too much."""
        concerns, exposed = self.concerns(step), set[str]()
        doubts = [other for other, people in self._doubtful if not people.isdisjoint(concerns)]
        if len(doubts) > _MOST_DOUBTS:
            return "too many steps for the same people are unconfirmed", exposed
        for world in _worlds(state, doubts):
            if obstacle := self.guard.obstacle(world, step):
                return obstacle, exposed
            found = self.guard.exposed(world, step, self.guard.touched(step))
            exposed.update(
                person for person, access in found.items() if (person, access) not in self._accepted
            )
        return None, exposed


def _worlds(state: Workspace, doubts: list[Step]) -> Iterator[Workspace]:
    for size in range(len(doubts) + 1):
        for steps in combinations(doubts, size):
            world = state
            for step in steps:
                if step.action == "create" or step.key in world.all(step.kind):
                    world = world.after(step)
            yield world
