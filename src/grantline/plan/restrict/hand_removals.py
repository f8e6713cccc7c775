"""What the files gave, and someone has since removed by hand, stays away."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import starmap

from grantline.access.bounds import no_more_than, regains
from grantline.access.diff import access_changes, maybe_changed
from grantline.access.effective import Access, AccessTable
from grantline.model import Finding, Group, Member, Role, Step, Workspace
from grantline.model.finding import warning
from grantline.model.names import key_of, listing
from grantline.plan.compare.three_way import with_merged_changes
from grantline.plan.order.guard import Guard
from grantline.plan.order.steps import steps_between
from grantline.plan.plan import Plan
from grantline.plan.restrict.advance import advance, without_unused

_NOT_GIVEN_BACK = "Access that the files give was taken away by hand. It is not given back."


def without_giving_back(
    plan: Plan, last_applied: Workspace, newcomers: Collection[str], by_ledger: bool
) -> Plan:
    """`newcomers` have just accepted. Placing them gives them what they never had."""
    policy, live, files = plan.policy, plan.before, plan.after
    guard = Guard(policy, AccessTable(live, policy), AccessTable(files, policy))
    given = AccessTable(last_applied, policy)
    restoring = _Restoring(guard, given, newcomers)
    merged = with_merged_changes(live, last_applied, files, policy.platform, files_win=False)
    for old, new in policy.earlier_addresses.items():
        if old in last_applied.members and not {old, new} & live.members.keys():  # removed, and now renamed
            merged = merged.put("member", new, None)
    goal = advance(guard, merged, files, restoring.may_take)
    remade = set(goal.groups) - set(merged.groups)
    goal = without_unused(
        goal, "group", {key for key in remade if files.members_of(key) or key in policy.open_groups}
    )
    people = maybe_changed(guard.before, guard.after)
    if not steps_between(goal, files, policy.platform) and not any(
        restoring.gets_back(p, guard.after[p]) for p in people
    ):
        return plan

    def is_safe(state: Workspace, step: Step) -> bool:
        """A merged change may rely on something that is held back, or give it back by another route."""
        effects = guard.effects(state, step, guard.touched(step))
        if any(restoring.gets_back(person, then) for person, _, then in effects):
            return False
        return not guard.exposed(state, step, guard.touched(step))

    state = advance(guard, live, goal, is_safe, whole_moves=True)
    as_merged = with_merged_changes(state, last_applied, files, policy.platform, files_win=True)
    adopt, give_back = "`drift --adopt`", "with --give-back NAME"
    if not by_ledger:
        adopt, give_back = "`drift --base --adopt`", "without --base"
    hint = f"To keep it so, change the files, as {adopt} does. To give it back, apply {give_back}."
    excess = _excess(guard.after, AccessTable(state, policy), AccessTable(as_merged, policy), give_back)
    return plan.cut_to(state, [warning("not-given-back", _NOT_GIVEN_BACK, hint), *excess])


def _excess(
    files: AccessTable, kept: AccessTable, as_merged: AccessTable, give_back: str
) -> Iterator[Finding]:
    """One hand edit can both take and give, as a move to another role does. Then what it gave stays too.

    That is an error where it holds up a merged change, so that the commit is not recorded as applied.
    """
    for change in access_changes(files, kept):
        if not change.widens:
            continue
        people = map(key_of, change.people)
        unapplied = not all(no_more_than(kept[p], files[p], as_merged[p]) for p in people)
        extra = [permission for permission, _ in change.gained] + ["ownership"] * (change.ownership > 0)
        if change.rows.widens:
            example = change.rows.example_text
            extra.append(f"rows such as {example}" if example else "other rows")
        message = f"{listing(change.people)} will keep {listing(extra)}, which the files do not give."
        hint = (
            "That cannot be taken away without giving back what was removed by hand. "
            f"Correct it on the platform, or apply {give_back}."
        )
        yield Finding("keeps-more", message, hint) if unapplied else warning("keeps-more", message, hint)


class _Restoring:
    """Which differences that were made by hand may be undone."""

    def __init__(self, guard: Guard, given: AccessTable, newcomers: Collection[str]) -> None:
        self.guard, self.given, self.newcomers = guard, given, newcomers
        self.live, self.files = guard.before.workspace, guard.after.workspace

    def may_take(self, state: Workspace, step: Step) -> bool:
        if step.kind == "member" and step.action == "create":
            return False
        people = [person for person in self.guard.touched(step) if not self._is_being_placed(person, step)]
        effects = list(self.guard.effects(state, step, people))
        # A merged role may give again what a merged move takes. That was not removed by hand.
        had = self.given.workspace.members.get(step.key) if step.kind == "member" else None
        is_merged = had is not None and step.fields.keys() == {"roles"} and step.roles.isdisjoint(had.roles)
        bounds = (
            (self.guard.before[p] if is_merged else now, then, self.given[p]) for p, now, then in effects
        )
        if any(starmap(regains, bounds)):
            return False
        # A grant stays away even if it gives nothing today, because they have the same by another route.
        if step.action == "join":
            changed = {person for person, _, _ in effects}
            return all(
                person in changed or self._may_rejoin(person, state.groups[step.key]) for person in people
            )
        thing = state.all(step.kind).get(step.key)
        if isinstance(thing, Role | Group) and step.key in self.live.all(step.kind):
            adds_permissions = not step.values.get("permissions", frozenset()) <= thing.permissions
            adds_roles = isinstance(thing, Group) and not step.roles <= thing.roles
            return not adds_permissions and (bool(effects) or not adds_roles)
        if isinstance(thing, Member) and step.action == "update" and people and not effects:
            return self._may_hold(state, thing, state.after(step).members[step.key])
        return True

    def gets_back(self, person: str, then: Access) -> bool:
        return not self._is_new(person) and regains(self.guard.before[person], then, self.given[person])

    def _is_being_placed(self, person: str, step: Step) -> bool:
        return self._is_new(person) and (step.kind == "member" or step.action == "join")

    def _is_new(self, person: str) -> bool:
        """A lapsed invitation is resent only if it is the one that the files had sent."""
        held, given = self.live.members.get(person), self.given.workspace.members.get(person)
        is_resent = held is not None and held.status == "lapsed" and (given or held).roles == held.roles
        return person in self.newcomers or is_resent

    def _may_hold(self, state: Workspace, member: Member, wanted: Member) -> bool:
        """A swap undoes a hand edit that gave something too. A mere addition may only be for filters."""
        if not (member.roles <= wanted.roles and member.groups <= wanted.groups):
            return True
        added = replace(wanted, roles=wanted.roles - member.roles, groups=wanted.groups - member.groups)
        return not any(state.roles[key].permissions for key in state.roles_of(added))

    def _may_rejoin(self, person: str, group: Group) -> bool:
        only_filters = bool(group.filters) and not (group.roles or group.permissions)
        # To a plan, a group that was renamed by hand is one to make and another to delete.
        held = self.live.members[person].groups if person in self.live.members else frozenset()
        return only_filters or not held <= self.files.groups.keys()
