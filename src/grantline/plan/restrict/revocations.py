"""A fault on the platform, such as a rule that an unmanaged person breaks, holds up no revocation.

The plan is cut down to what gives nobody anything. A fault in the files themselves still refuses it all.
"""

from collections.abc import Sequence

from grantline.access.bounds import no_more_than
from grantline.access.diff import maybe_changed
from grantline.access.effective import Access
from grantline.model import Group, Kind, Member, Role, Step, Workspace
from grantline.plan.checks.ambiguities import Doubted
from grantline.plan.faults import Fault
from grantline.plan.order.guard import Guard
from grantline.plan.proposal import Proposal
from grantline.plan.restrict.advance import advance, without_unused


def only_revocations(proposal: Proposal, goal: Workspace, faults: Sequence[Fault] = ()) -> Workspace:
    """The state nearest to `goal` that gives nobody anything."""
    live, platform = proposal.before.workspace, proposal.policy.platform
    revocations = Revocations(proposal.guard)
    owners = {person for fault in faults for person in fault.people if platform.is_owner(live, person)}

    def may_take(state: Workspace, step: Step) -> bool:
        stay = (platform.is_owner(state.after(step), p) for p in owners & proposal.guard.touched(step))
        return all(stay) and revocations.may_take(state, step)

    state = advance(proposal.guard, live, goal, may_take)
    kinds: tuple[Kind, ...] = ("group", "filter", "role")
    for kind in kinds:
        state = without_unused(state, kind, set(state.all(kind)) - set(live.all(kind)))
    return state


def gives_anything(proposal: Proposal) -> bool:
    before, after = proposal.before, proposal.after
    if before.workspace.groups_unread:  # it has been cut down to revocations already
        return False
    adds = any(s.action in ("create", "join", "resend") or "name" in s.values for s in proposal.steps)
    if not adds and all(no_more_than(after[p], before[p]) for p in maybe_changed(before, after)):
        return False
    return not only_revocations(proposal, after.workspace).is_like(after.workspace)


class Revocations:
    """Which steps only take access away."""

    def __init__(self, guard: Guard) -> None:
        self.guard, self.live = guard, guard.before.workspace
        self.doubted = Doubted(guard.policy, self.live)

    def may_take(self, state: Workspace, step: Step) -> bool:
        guard = self.guard
        if guard.beyond_authority(step) or self.doubted.holds_back(guard, state, step):
            return False
        if step.kind == "member" and step.action == "delete":
            return step.key != guard.policy.caller
        effects = list(guard.effects(state, step, guard.touched(step)))
        if not all(self._gains_nothing(person, now, then) for person, now, then in effects):
            return False
        if effects:
            # With groups unread, the route by which they are to keep it may be there already.
            return self.live.groups_unread or any(
                _loses_for_good(now, then, guard.after[person]) for person, now, then in effects
            )
        return self._prepares_something_new(step) or self._removes_a_second_route(state, step)

    def _gains_nothing(self, person: str, now: Access, then: Access) -> bool:
        """Nor do they get back what an earlier step took, unless they are to have it."""
        return no_more_than(then, self.guard.before[person]) and no_more_than(
            then, now, self.guard.after[person]
        )

    def _prepares_something_new(self, step: Step) -> bool:
        """A demotion may need a new role, and a filter a new group. What stays unused is dropped again."""
        return (
            step.kind != "member"
            and step.action in ("create", "update")
            and step.key not in self.live.all(step.kind)
        )

    def _removes_a_second_route(self, state: Workspace, step: Step) -> bool:
        """Where two grants give the same, taking away the first changes nothing, and yet is needed."""
        thing = state.all(step.kind).get(step.key)
        if isinstance(thing, Group) and step.action in ("leave", "delete"):
            members = [state.members[person] for person in step.people if person in state.members]
            # A filter that does not bind an admin today will once their role ends.
            exempt = any(member.roles & self.guard.policy.exempt_roles for member in members)
            return bool(step.people) and not (thing.filters and exempt)
        if isinstance(thing, Role | Group) and step.action == "update" and self.guard.touched(step):
            shrinks = "permissions" in step.values and step.values["permissions"] < thing.permissions
            return shrinks or (isinstance(thing, Group) and _only_takes(thing, step, "roles"))
        if isinstance(thing, Member) and step.action == "update":
            return _only_takes(thing, step, "roles", "groups")
        return False


def _only_takes(thing: Member | Group, step: Step, *fields: str) -> bool:
    return all(name in fields and value < getattr(thing, name) for name, value in step.fields.items())


def _loses_for_good(now: Access, then: Access, final: Access) -> bool:
    """A step that only takes what another step would give back is half of a move, and waits for the other."""
    permissions = now.permissions - then.permissions - final.permissions
    ownership = now.owner and not then.owner
    return bool(permissions) or ownership or not now.rows.within(now.warehouse, then.rows, final.rows)
