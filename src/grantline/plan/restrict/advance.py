"""Goes part of the way to a state. Each restriction says which steps may be taken."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from grantline.model import Kind, Platform, Step, Workspace
from grantline.plan.order.guard import Guard
from grantline.plan.order.parts import halfway
from grantline.plan.order.steps import steps_between


def advance(
    guard: Guard,
    state: Workspace,
    goal: Workspace,
    may_take: Callable[[Workspace, Step], bool],
    whole_moves: bool = False,
) -> Workspace:
    """The state nearest to `goal`, by steps that are possible and that `may_take` allows.

    With `whole_moves`, it is also offered all of one person's changes as one step. Parking can order those.
    """
    platform = guard.policy.platform

    def passes(step: Step) -> bool:
        return not guard.obstacle(state, step) and may_take(state, step)

    while True:  # one step can clear the way for another that came before it
        start = state
        for step in _steps(start, goal, platform):
            if passes(step):
                state = state.after(step)
            elif step.action == "update":
                part = next(filter(passes, _parts_of_update(state, step, platform)), None)
                state = state.after(part) if part else state
            else:
                for part in filter(passes, _one_person_at_a_time(step)):
                    state = state.after(part)
        for step in _whole_moves(state, goal) if whole_moves and state is start else ():
            state = state.after(step) if passes(step) else state
        if state is start:
            return state


def without_unused(state: Workspace, kind: Kind, keys: set[str]) -> Workspace:
    """The state without those of these things that have no member or user, and bind nobody."""

    def is_used(key: str) -> bool:
        if kind == "filter" and any(
            state.filters[key].binds(state.roles_of(m)) for m in state.members.values()
        ):
            return True
        return bool(state.members_of(key) if kind == "group" else state.users_of(kind, key))

    unused = [key for key in keys if not is_used(key)]
    for key in unused:
        state = state.put(kind, key, None)
    return state


def _steps(state: Workspace, goal: Workspace, platform: Platform) -> Iterator[Step]:
    """Giving an invitee another role takes two writes, but is one decision."""
    for step in steps_between(state, goal, platform):
        reinvited = step.kind == "member" and step.key in state.members and step.key in goal.members
        if reinvited and step.action == "create":
            yield replace(step, action="update")
        elif not (reinvited and step.action == "delete"):
            yield step


def _whole_moves(state: Workspace, goal: Workspace) -> Iterator[Step]:
    for key in sorted(state.differing(goal, "member")):
        held, wanted = state.members.get(key), goal.members.get(key)
        if held and wanted and held.status == "active" and held.groups != wanted.groups:
            step = Step(action="update", kind="member", key=key)
            yield step.setting({"roles": wanted.roles, "groups": wanted.groups})


def _parts_of_update(state: Workspace, step: Step, platform: Platform) -> Iterator[Step]:
    # Taking a group's one role away, on the way to another, would go beyond what the files ask.
    for part in halfway(state, step, platform):
        if platform.several_roles or "roles" not in part.fields or part.roles == step.roles:
            yield part


def _one_person_at_a_time(step: Step) -> list[Step]:
    if step.action == "delete":
        return [replace(step, action="leave", people=(person,)) for person in step.people]
    return [replace(step, people=(person,)) for person in step.people] if len(step.people) > 1 else []
