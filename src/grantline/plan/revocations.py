"""A fault on the platform, such as a rule that an unmanaged person breaks, holds up no revocation.

The plan is cut down to what gives nobody anything. A fault in the files themselves still refuses it all.
"""

from collections.abc import Sequence

from grantline.access.bounds import no_more_than
from grantline.access.effective import Access, AccessTable
from grantline.access.rules import violations
from grantline.model import Finding, Group, Kind, Member, Role, Step, Workspace
from grantline.model.finding import errors
from grantline.plan.checks.ambiguities import IN_DOUBT, Doubted
from grantline.plan.checks.safeguards import enough_owners_last, lock_out, removals_are_within_limits
from grantline.plan.order.guard import Guard
from grantline.plan.partial import advance, plan_as_far_as, without_unused
from grantline.plan.planner import Plan, check_files
from grantline.plan.proposal import Proposal

#: The files name something that the platform does not have, or has twice, or the base cannot be read.
UNRESOLVED = ("unknown-reference", "rename-conflict", "base-invalid", IN_DOUBT)
_CAUSED_BY_THE_PLATFORM = (*UNRESOLVED, "rule", "in-use", "seats", "too-many-owners", "authority")
#: These are about the steps of the whole plan, and a part of it is ordered afresh.
_ABOUT_THE_ORDER = ("transient-access", "no-order")


def revocations_only(plan: Plan, merged: Workspace | None = None) -> Plan | None:
    """The part of a refused plan that only takes access away, or None if the refusal stands.

    `merged` is the live state with just the changes merged since the last apply, where that is known. If it
    keeps the removal limit, the owners or the caller's access, then undoing edits by hand is what would
    break them, and only that waits.
    """
    faults, goal = errors(plan.findings), plan.after
    if merged and (kept := _safeguards_kept(plan, merged) & {fault.code for fault in faults}):
        faults, goal = [fault for fault in faults if fault.code not in kept], merged
    if not _is_held_up_by_the_platform(plan, faults, caused_by_hand_edits=goal is merged):
        return None
    guard = Guard(plan.policy, AccessTable(plan.before, plan.policy), AccessTable(plan.after, plan.policy))
    state = advance(guard, plan.before, goal, Revocations(guard).may_take)
    kinds: tuple[Kind, ...] = ("group", "filter", "role")
    for kind in kinds:
        state = without_unused(state, kind, set(state.all(kind)) - set(plan.before.all(kind)))
    return plan_as_far_as(plan, state)


def was_already_wrong(plan: Plan) -> bool:
    """Whether each of the plan's errors is there whatever the plan does."""
    # The plan for --expired-only reports only the breaches that it would cause or worsen.
    live = () if plan.options.expired_only else violations(plan.policy, AccessTable(plan.before, plan.policy))
    breaches = {finding.breach for finding in live}
    return all(f.code in UNRESOLVED or f.breach in breaches for f in errors(plan.findings))


def _safeguards_kept(plan: Plan, state: Workspace) -> set[str]:
    before, after = AccessTable(plan.before, plan.policy), AccessTable(state, plan.policy)
    proposal = Proposal(
        policy=plan.policy,
        moment=plan.moment,
        before=before,
        after=after,
        eventual=after,
        live=True,
        options=plan.options,
    )
    checks = {
        "removal-limit": removals_are_within_limits(proposal),
        "last-owner": enough_owners_last(proposal),
        "lock-out": lock_out(plan.policy, before, after) if plan.policy.caller else (),
    }
    return {code for code, findings in checks.items() if not any(findings)}


def _is_held_up_by_the_platform(plan: Plan, faults: Sequence[Finding], caused_by_hand_edits: bool) -> bool:
    if plan.options.expired_only:  # it takes nothing from the files but the dates
        return all(fault.code != "widening" for fault in faults)
    faults = [fault for fault in faults if fault.code not in _ABOUT_THE_ORDER]
    if not (faults or caused_by_hand_edits) or not all(
        _may_be_caused_by_the_platform(plan, fault) for fault in faults
    ):
        return False
    return not errors(check_files(plan.policy, plan.moment))


def _may_be_caused_by_the_platform(plan: Plan, fault: Finding) -> bool:
    if fault.code == "last-owner":
        return len(plan.policy.platform.owners(plan.before)) < plan.policy.settings.min_owners
    return fault.code in _CAUSED_BY_THE_PLATFORM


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
            return any(_loses_for_good(now, then, guard.after[person]) for person, now, then in effects)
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
