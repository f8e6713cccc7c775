"""Whether one step may be taken from one state. The planner and the applier ask the same questions.

The hard rule is never-more: after each step, a person's permissions and rows lie within what they
had before the apply together with what they have after it.
"""

from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from itertools import islice

from grantline.access.bounds import keeps, no_more_than
from grantline.access.effective import Access, AccessTable
from grantline.access.rules import binds, holds_together
from grantline.model import Kind, Policy, Ref, Rule, Step, Workspace
from grantline.model.names import key_of, listing
from grantline.model.workspace import ACCESS_FIELDS, used_by


class Guard:
    def __init__(self, policy: Policy, before: AccessTable, after: AccessTable) -> None:
        self.policy, self.before, self.after = policy, before, after
        self._ends = before.workspace, after.workspace
        self._bound: dict[str, frozenset[str]] = {}
        #: For each earlier name, the keys of the things that may still have it.
        self._heirs: dict[Ref, list[str]] = {}
        for (kind, key), names in policy.previously.items():
            for old in set(names) - {key}:
                self._heirs.setdefault((kind, old), []).append(key)

    def touched(self, step: Step) -> frozenset[str]:
        """Everyone whose access the step can change, at any point between the two states."""
        if step.kind == "member":
            return frozenset({step.key})
        changes_access = not step.fields.keys().isdisjoint(ACCESS_FIELDS[step.kind])
        if step.kind == "filter" and self.policy.platform.role_filters:
            return self._bound_by(step.key) if changes_access or step.action == "delete" else frozenset()
        if step.action != "update" or not changes_access:
            return frozenset(step.people)
        return self._people_in(
            {("group", step.key)} if step.kind == "group" else self._users_of(step.kind, step.key)
        )

    def obstacle(self, state: Workspace, step: Step) -> str | None:
        """Why the step cannot be taken at all, whatever it does to people's access."""
        checks = self._missing, self._name_is_taken, self._in_use, self._leaves_nothing, self._over_a_limit
        return next(filter(None, (check(state, step) for check in checks)), None)

    def exposed(self, state: Workspace, step: Step, people: Iterable[str]) -> dict[str, Access]:
        """Those for whom the step breaks never-more, with what they would have."""
        return {
            person: then
            for person, now, then in self.effects(state, step, people)
            # What they have now is a bound too: a step that makes nothing worse is never held up.
            if not no_more_than(then, self.after[person], self.before[person], now)
            or self.rules_broken(person, then) - self.rules_broken(person, now)
        }

    def rules_broken(self, person: str, access: Access) -> set[Rule]:
        """An old permission and a new one are each within never-more, yet a rule may keep them apart."""
        rules = (rule for rule in self.policy.rules if holds_together(rule, access.permissions))
        return {
            rule
            for rule in rules
            if not holds_together(rule, self.after[person].permissions)
            and (binds(rule, self.before, person) or binds(rule, self.after, person))
        }

    def deprived(self, state: Workspace, step: Step, people: Iterable[str]) -> set[str]:
        """Those for whom the step breaks never-less: it takes something that they are to keep."""
        return {
            person
            for person, now, then in self.effects(state, step, people)
            if not keeps(then, self.before[person], self.after[person], now)
        }

    def needs_an_owner(self, state: Workspace, step: Step) -> bool:
        member = state.members.get(step.key) if step.kind == "member" else None
        roles = step.roles | (member.roles if member else frozenset())
        return step.kind == "member" and not roles.isdisjoint(self.policy.platform.owner_only_roles)

    def bears_on_owners(self, step: Step) -> bool:
        """Whether the step may make or unmake an owner."""
        platform = self.policy.platform
        if step.kind != "group":
            return step.kind == "member" and step.key in self._possible_owners
        return step.key == platform.owner_group or ("group", step.key) in self._owner_role_users

    def beyond_authority(self, step: Step) -> str | None:
        """Why the caller, as they are before the apply, may not take the step."""
        caller, needed = self.policy.caller, self.policy.platform.write_permissions.get(step.kind)
        if caller is None:
            return None
        member = self.before.workspace.members.get(caller)
        if member is None or member.status != "active":
            return "is not a member"
        if needed and needed not in self.before[caller].permissions:
            return f"lacks {needed}"
        if self.needs_an_owner(self.before.workspace, step) and not self.before[caller].owner:
            return "is not an owner"
        return None

    def authority(self) -> frozenset[str]:
        """The permissions that the caller runs grantline with, and so must keep."""
        platform, caller = self.policy.platform, self.policy.caller
        needed = platform.read_permissions.union(
            platform.write_permissions.values(), platform.other_write_permissions
        )
        return needed & self.before[caller].permissions if caller else frozenset()

    def effects(
        self, state: Workspace, step: Step, people: Iterable[str]
    ) -> Iterator[tuple[str, Access, Access]]:
        """Each of these people whose access the step changes, with what they have and would have."""
        now, then = AccessTable(state, self.policy), None
        for person in people:
            then = then or AccessTable(state.after(step), self.policy)
            if now[person] != then[person]:
                yield person, now[person], then[person]

    def _missing(self, state: Workspace, step: Step) -> str | None:
        if step.action == "create" and step.key in state.all(step.kind):
            return f"the {step.kind} is still there"
        if unknown := self._not_in_the_catalogue(step):
            return f"'{min(unknown)}' is not there"
        needs = step.needs
        needs += [(step.kind, step.key)] if step.action != "create" else []
        needs += [("member", person) for person in step.people if step.action == "join"]
        for kind, key in needs:
            if key not in state.all(kind):
                return f"the {kind} '{self.after.workspace.name(kind, key)}' is not there"
        return None

    def _not_in_the_catalogue(self, step: Step) -> set[str]:
        catalogue = self.policy.platform.catalogue
        if catalogue is None:
            return set()
        datasets = {name for name in step.values.get("datasets") or () if name not in catalogue.datasets}
        return datasets.union(step.values.get("permissions", frozenset()) - catalogue.permissions)

    def _name_is_taken(self, state: Workspace, step: Step) -> str | None:
        """A name can be used again only after the thing that had it has been renamed."""
        if "name" in step.values:
            for heir in self._heirs.get((step.kind, step.key), ()):
                if key_of(state.name(step.kind, heir)) == step.key:
                    return f"another {step.kind} still has that name"
        return None

    def _in_use(self, state: Workspace, step: Step) -> str | None:
        """Deleting a role gives its holders another, or unfilters them. Deleting a filter lifts it."""
        if step.action != "delete" or step.kind not in ("role", "filter"):
            return None
        candidates = (state.all(kind).get(key) for kind, key in self._users_of(step.kind, step.key))
        users = [thing.name for thing in candidates if thing and (step.kind, step.key) in used_by(thing)]
        return f"it is still used by {listing(sorted(users))}" if users else None

    def _leaves_nothing(self, state: Workspace, step: Step) -> str | None:
        if step.kind == "member" and step.action == "update" and self.policy.platform.writes_whole_members:
            member = state.after(step).members[step.key]
            return None if member.roles or member.groups else "it would leave them with no role and no group"
        return None

    def _over_a_limit(self, state: Workspace, step: Step) -> str | None:
        """Owners, seats and the caller's own authority hold at every step."""
        settings, platform, caller = self.policy.settings, self.policy.platform, self.policy.caller
        if self.bears_on_owners(step):
            then = state.after(step)
            if self._count_owners(then, settings.min_owners) < self._count_owners(state, settings.min_owners):
                return "it would leave too few owners"
            was, is_now = (platform.is_owner(each, step.key) for each in (state, then))
            most = platform.max_owners
            if step.kind == "member" and is_now > was and most and self._count_owners(state, most) == most:
                return "it would make too many owners"
        is_full = settings.seats and len(state.members) >= settings.seats
        if is_full and (step.action, step.kind) == ("create", "member"):
            return "no seat is free"
        if caller and self.needs_an_owner(state, step) and not platform.is_owner(state, caller):
            return "only an owner can do it"
        if caller and caller in self.touched(step):
            kept = AccessTable(state.after(step), self.policy)[caller].permissions
            if not self.authority() <= kept:
                return f"it would lock out {caller}"
        return None

    def _count_owners(self, state: Workspace, up_to: int) -> int:
        owners = (p for p in self._possible_owners if self.policy.platform.is_owner(state, p))
        return len(list(islice(owners, up_to)))

    @cached_property
    def _possible_owners(self) -> frozenset[str]:
        return self._people_in({*self._owner_role_users, ("group", self.policy.platform.owner_group or "")})

    @cached_property
    def _owner_role_users(self) -> frozenset[Ref]:
        platform = self.policy.platform
        users = (user for role in platform.owner_roles for user in self._users_of("role", role))
        return frozenset(user for user in users if user[0] == "member" or platform.owners_through_groups)

    def _bound_by(self, key: str) -> frozenset[str]:
        """Everyone whom a filter binds through their roles, in either of its versions."""
        if key not in self._bound:
            versions = [end.filters[key] for end in self._ends if key in end.filters]
            if any(item.except_roles is not None for item in versions):
                self._bound[key] = frozenset[str]().union(*(end.members for end in self._ends))
            else:
                roles = {role for item in versions for role in item.roles}
                self._bound[key] = self._people_in(
                    {u for role in roles for u in self._users_of("role", role)}
                )
        return self._bound[key]

    def _people_in(self, users: Collection[Ref]) -> frozenset[str]:
        groups = (end.members_of(key) for end in self._ends for kind, key in users if kind == "group")
        return frozenset(key for kind, key in users if kind == "member").union(*groups)

    def _users_of(self, kind: Kind, key: str) -> frozenset[Ref]:
        """Whoever uses a role or filter at any point uses it in the first state or the last."""
        first, last = self._ends
        return first.users_of(kind, key) | last.users_of(kind, key)
