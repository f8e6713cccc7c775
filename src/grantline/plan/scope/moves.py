"""Gives chosen people the roles and groups that the files ask for, and changes nothing for anyone else."""

from collections.abc import Sequence
from typing import NamedTuple

from grantline.access.bounds import no_more_than
from grantline.access.effective import AccessTable
from grantline.model import Finding, Member, Policy, Ref, Step, Workspace
from grantline.model.finding import warning
from grantline.model.workspace import used_by
from grantline.plan.compare.changes import changes_between
from grantline.plan.faults import Hold
from grantline.plan.order.guard import Guard
from grantline.plan.proposal import Proposal
from grantline.plan.restrict.advance import advance
from grantline.plan.restrict.revocations import Revocations


class Part(NamedTuple):
    """What a scope makes of the whole change."""

    proposal: Proposal
    holds: Sequence[Hold] = ()
    warnings: Sequence[Finding] = ()
    #: Whether unread groups may hide more of it.
    needs_groups: bool = False


class Moves:
    def __init__(self, policy: Policy, before: AccessTable, files: AccessTable, state: Workspace) -> None:
        """`files` is the state that a full apply would lead to, and `state` the one reached so far."""
        self.policy, self.before, self.files, self.state = policy, before, files, state
        self.holds: list[Hold] = []

    def move(self, person: str, may_create: bool) -> None:
        """With `may_create`, a role or group that they need is made too, with nobody else in it."""
        goal = with_person(self.state, self.files.workspace, person)
        is_all_there = all(len(goal.all(k)) == len(self.state.all(k)) for k in ("role", "filter", "group"))
        needed = used_by(goal.members.get(person))
        lacks_unmanaged = any(
            k not in self.state.all(kind) and not goal.all(kind)[k].known for kind, k in needed
        )
        if lacks_unmanaged or not (may_create or is_all_there):
            self._hold(person, goal, "a role or group of theirs does not exist yet")
        elif no_more_than(AccessTable(goal, self.policy)[person], self.before[person], self.files[person]):
            self.state = goal
        else:
            guard = Guard(self.policy, self.before, AccessTable(goal, self.policy))
            revocations = Revocations(guard)

            def may_take(state: Workspace, step: Step) -> bool:
                return bool(guard.touched(step)) and revocations.may_take(state, step)

            self.state = advance(guard, self.state, goal, may_take)
            why = "it would give them too much while a role, group or filter differs from the files"
            self._hold(person, goal, why)

    def _hold(self, person: str, goal: Workspace, why: str) -> None:
        message = f"A change for {goal.name('member', person)} is held back: {why}."
        hint, place = "Run a full apply.", self.policy.place("member", person)
        reason = warning("needs-full-apply", message, hint, place)
        self.holds.append(Hold(frozenset({person}), (reason,), tuple(changes_between(self.state, goal))))


def held_by(member: Member | None) -> list[Ref]:
    """Their own roles, and their groups."""
    return [*used_by(member), *(("group", key) for key in member.groups)] if member else []


def with_person(state: Workspace, files: Workspace, person: str) -> Workspace:
    """The state with one person as the files have them, and with what it lacks of all that they use."""
    member = files.members.get(person)
    needed = held_by(member)
    state, made = state.put("member", person, member), set[str]()
    while needed:
        kind, key = needed.pop()
        if key not in state.all(kind):
            state = state.put(kind, key, thing := files.all(kind)[key])
            needed += used_by(thing)
            made |= {key} if kind == "role" else set()
            # A filter that is bound only to new roles binds nobody else.
            own = (k for k, item in files.filters.items() if item.roles and item.roles <= made)
            needed += [("filter", k) for k in own] if kind == "role" else []
    return state
