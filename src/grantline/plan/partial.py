"""Plans that go only part of the way. `revocations.py` and `hand_removals.py` each choose which part."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from grantline.access.effective import AccessTable
from grantline.model import Kind, Platform, Step, Workspace
from grantline.model.finding import errors
from grantline.model.names import key_of
from grantline.plan.checks.safeguards import used_by_unmanaged
from grantline.plan.compare.changes import changes_between
from grantline.plan.order.guard import Guard
from grantline.plan.order.parts import halfway
from grantline.plan.order.steps import steps_between
from grantline.plan.planner import Plan, plan_of
from grantline.plan.proposal import Proposal


def advance(
    guard: Guard, state: Workspace, goal: Workspace, may_take: Callable[[Workspace, Step], bool]
) -> Workspace:
    """The state nearest to `goal`, by steps that are possible and that `may_take` allows."""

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
        if state is start:
            return state


def plan_as_far_as(full: Plan, state: Workspace) -> Plan:
    """The part of a plan that leads to `state`, with the whole plan's findings."""
    policy, live = full.policy, full.before
    part = _plan_to(full, state)
    if errors(part.findings):  # it has no safe order, but removing people is safe in any
        remaining = {key: member for key, member in live.members.items() if key in state.members}
        part = _plan_to(full, state := replace(live, members=remaining))
    going = frozenset() if full.options.is_scoped else used_by_unmanaged(policy, full.after)
    invitees = {
        key: full.eventual.members[key]
        for key, m in state.members.items()
        if m.status == "invited" and key in full.eventual.members
    }
    return replace(
        part.with_findings(full.findings),
        eventual=replace(state, members={**state.members, **invitees}),
        access_on_accepting=tuple(
            c for c in full.access_on_accepting if any(key_of(p) in invitees for p in c.people)
        ),
        target=full.target,
        groups_unread=full.groups_unread,
        partial=not errors(part.findings),
        held_back=(*changes_between(state, full.after, going), *full.held_back),
        other_widenings=full.other_widenings,
    )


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


def _plan_to(full: Plan, state: Workspace) -> Plan:
    policy, moment = full.policy, full.moment
    before, after = AccessTable(full.before, policy), AccessTable(state, policy)
    proposal = Proposal(
        policy=policy,
        moment=moment,
        before=before,
        after=after,
        eventual=after,
        live=True,
        options=full.options,
    )
    return plan_of(proposal, before, after, lambda proposal: ())


def _steps(state: Workspace, goal: Workspace, platform: Platform) -> Iterator[Step]:
    """Giving an invitee another role takes two writes, but is one decision."""
    for step in steps_between(state, goal, platform):
        reinvited = step.kind == "member" and step.key in state.members and step.key in goal.members
        if reinvited and step.action == "create":
            yield replace(step, action="update")
        elif not (reinvited and step.action == "delete"):
            yield step


def _parts_of_update(state: Workspace, step: Step, platform: Platform) -> Iterator[Step]:
    # Taking a group's one role away, on the way to another, would go beyond what the files ask.
    for part in halfway(state, step, platform):
        if platform.several_roles or "roles" not in part.fields or part.roles == step.roles:
            yield part


def _one_person_at_a_time(step: Step) -> list[Step]:
    if step.action == "delete":
        return [replace(step, action="leave", people=(person,)) for person in step.people]
    return [replace(step, people=(person,)) for person in step.people] if len(step.people) > 1 else []
