"""What a change does to people and memberships that the files do not list.

Anyone may be in any open group: one whose members are unmanaged. An unmanaged group may have any role and
any filter, and an unmanaged person any role.
"""

from collections.abc import Iterator
from typing import NamedTuple

from grantline.access.effective import AccessTable
from grantline.gate import unmanaged_groups
from grantline.gate.any_groups import FilterChange, OptionalGroups
from grantline.gate.role_filters import NO_ROLES, RoleChange, RoleFilters
from grantline.gate.versions import Versions
from grantline.model import Filter, Finding, Member, Place
from grantline.model.finding import warning
from grantline.model.names import listing
from grantline.model.workspace import bears_on_rows


class _OpenGroup(NamedTuple):
    """What a group gives someone whom the files do not put in it. While it is closed, that is nothing."""

    label: str
    place: Place | None
    permissions_before: frozenset[str]
    permissions_after: frozenset[str]
    filters: FilterChange
    roles: RoleChange
    #: Whether it is opened now, so that those whom the base keeps under its filters can be taken out.
    frees_its_members: bool
    #: Whether the files listed its members before, so that only a later addition gains by it.
    was_closed: bool


class Unlisted:
    def __init__(self, versions: Versions) -> None:
        self.versions = versions
        self._open = list(_open_groups(versions))
        self._by_roles = versions.policy.platform.role_filters
        sources = [*(group.filters for group in self._open), *unmanaged_groups.stand_ins(versions)]
        self._filters = OptionalGroups([] if self._by_roles else sources, versions.policy.warehouse)
        self._role_filters = RoleFilters(
            versions, [*(group.roles for group in self._open), *unmanaged_groups.role_changes(versions)]
        )
        any_unmanaged = unmanaged_groups.may_exist(versions)
        self._gives_permissions = any_unmanaged or any(group.permissions_after for group in self._open)
        #: Whether anyone can be in a group that the files do not put them in.
        self._in_groups = any_unmanaged or bool(self._open)
        #: Whether the roles of some people, or some of the filters on roles, are not in the files.
        self._more_by_roles = (
            self._by_roles
            and not versions.live
            and bool({"member", "filter"} & versions.base.unmanaged.keys())
        )
        self.matters = self._in_groups or self._more_by_roles

    def findings(self) -> Iterator[Finding]:
        """What may widen for someone of whom nothing else is known."""
        for group in self._open:
            if gained := group.permissions_after - group.permissions_before:
                who = "is added on the platform to" if group.was_closed else "is in"
                yield _unseen(f"Whoever {who} {group.label} gains {listing(sorted(gained))}.", group.place)
            if group.frees_its_members:
                message = (
                    f"Whoever is taken out of {group.label} on the platform now loses its filters for good."
                )
                yield _unseen(message, group.place)
        yield from self._through_roles()
        yield from self._doubtful_renames()
        if dataset := self._unlisted_people_gain():
            yield _unseen(
                f"An unmanaged person may see more rows of {dataset}, depending on their roles.", None
            )
        if source := self._filters.widening(FilterChange()):
            place = next((group.place for group in self._open if group.label == source.name), None)
            yield _unseen(f"Whoever is in {source.name} may see more rows.", place)

    def effect_on(self, person: str, before: AccessTable, after: AccessTable) -> str | None:
        """How a listed person may gain through groups that the files do not put them in."""
        was, now = before.workspace.members.get(person), after.workspace.members.get(person)
        if was and now and self._by_roles and self.matters:
            return self._effect_by_roles(was, now, before, after)
        if now is None or not self._in_groups:
            return None
        if was is None:
            return "may get what a group with unmanaged members gives" if self._gives_permissions else None
        sees_nothing = after[person].known and not after[person].permissions and not self._gives_permissions
        if sees_nothing or before.exempt(person):
            return None
        if after.exempt(person):
            filtered = any(group.before for group in self._filters.groups)
            return (
                "would be exempt from the filters of any group with unmanaged members" if filtered else None
            )
        own = FilterChange.of(_filters(before, was), _filters(after, now))
        if own.before == own.after and self._filters.widening(FilterChange()):
            return None  # `findings` says it of anyone
        if (source := self._filters.widening(own)) is None:
            return None
        return f"may see more rows if they are also in {source.name or 'a group with unmanaged members'}"

    def _unlisted_people_gain(self) -> str | None:
        may_exist = self._more_by_roles and "member" in self.versions.base.unmanaged
        return self._role_filters.widening(NO_ROLES, True) if may_exist else None

    def _effect_by_roles(
        self, was: Member, now: Member, before: AccessTable, after: AccessTable
    ) -> str | None:
        own = before.workspace.roles_of(was), after.workspace.roles_of(now)
        sees_nothing = after.of(now).known and not after.of(now).permissions and not self._gives_permissions
        dataset = None if sees_nothing else self._role_filters.widening(own, not (was.known and now.known))
        return (
            dataset and f"may see more rows of {dataset}, depending on roles and filters that are unmanaged"
        )

    def _through_roles(self) -> Iterator[Finding]:
        versions = self.versions
        holders = ["person"] if "member" in versions.base.unmanaged and not versions.live else []
        holders += ["group"] if unmanaged_groups.may_exist(versions) else []
        for key, role in sorted(versions.after.workspace.roles.items()) if holders else ():
            was = versions.before.workspace.roles.get(key)
            if was is None and not versions.takes_over("role", key):
                continue  # it is new, and nobody else has it
            had = versions.before.platform.with_implied(was.permissions) if was else frozenset()
            if gained := role.permissions - had:
                who = f"Any unmanaged {' or '.join(holders)} with the role '{role.name}'"
                yield _unseen(f"{who} gains {listing(sorted(gained))}.", versions.policy.place("role", key))

    def _doubtful_renames(self) -> Iterator[Finding]:
        """If an old name is declared again, the rename gives way to an unmanaged thing with a rival name."""
        versions, policy = self.versions, self.versions.policy
        for (kind, old), key in versions.renamed.items() if not versions.live else ():
            rivals = [name for name in versions.unmanaged_names(kind, key) if name != old]
            if rivals and policy.declares(kind, old):
                message = (
                    f"If there is an unmanaged {kind} '{rivals[0]}', it is taken over, and "
                    f"'{policy.declared.name(kind, old)}' is not renamed but redefined for whoever has it."
                )
                hint = "Rename it first, and declare the old name again in a later change."
                yield warning("widens-unseen", message, hint, policy.place(kind, key, "previously"))


def _open_groups(versions: Versions) -> Iterator[_OpenGroup]:
    before, after = versions.before, versions.after
    was_open = {versions.key("group", key) for key in versions.base.open_groups}
    is_open = {key for key in after.workspace.groups if versions.lets_go("group", key)}
    is_open |= versions.policy.open_groups
    if versions.live:  # who is in a group today is known, which leaves the groups that are opened now
        is_open = {key for key in is_open - was_open if not versions.takes_over("group", key)}
        was_open = set()
    for key in sorted(was_open | is_open):
        inside, outside = _someone_in(key), _someone_in()
        was, now = (inside if key in was_open else outside), (inside if key in is_open else outside)
        label = f"group '{(after if key in is_open else before).workspace.name('group', key)}'"
        had_listed_members = key not in was_open and before.workspace.members_of(key)
        yield _OpenGroup(
            label=label,
            place=versions.policy.place("group", key),
            permissions_before=_permissions(before, was),
            permissions_after=_permissions(after, now),
            filters=FilterChange.of(_filters(before, was), _filters(after, now), label),
            roles=(before.workspace.roles_of(was), after.workspace.roles_of(now)),
            frees_its_members=bool(
                had_listed_members and bears_on_rows(before.workspace, before.workspace.groups[key])
            ),
            was_closed=key not in was_open
            and key in before.workspace.groups
            and not versions.takes_over("group", key),
        )


def _unseen(message: str, place: Place | None) -> Finding:
    hint = (
        "The files do not list everyone who is affected. `grantline report --live` shows who has what today."
    )
    return warning("widens-unseen", message, hint, place)


def _someone_in(*groups: str) -> Member:
    return Member(name="", groups=frozenset(groups), known=False)


def _permissions(table: AccessTable, member: Member) -> frozenset[str]:
    access = table.of(member)
    unknown = (f"whatever the role {table.workspace.name('role', key)} gives" for key in access.unknown_roles)
    return access.permissions.union(unknown)


def _filters(table: AccessTable, member: Member) -> list[Filter]:
    return [table.workspace.filters[key] for key in table.filters_of(member)]
