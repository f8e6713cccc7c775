"""What a change does to each person."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from grantline.access.effective import Access, AccessTable
from grantline.access.row_changes import DatasetChange, dataset_changes, overall
from grantline.model import Ref
from grantline.rows.compare import RowChange, familiar_words
from grantline.rows.examples import Familiar
from grantline.rows.sets import EVERY_ROW, Rows
from grantline.rows.views import ALL_DATA

#: Permissions in order, each with the grants behind it.
Sourced = tuple[tuple[str, tuple[str, ...]], ...]


@dataclass(frozen=True, kw_only=True)
class AccessChange:
    """One change of access, and everyone it happens to."""

    people: tuple[str, ...]
    #: Without those that another in the list implies.
    gained: Sourced
    lost: Sourced
    #: The verdict over all datasets, and the detail for each whose rows change.
    rows: RowChange
    datasets: tuple[DatasetChange, ...]
    #: These are of the first such dataset.
    rows_before: Rows
    rows_after: Rows
    #: 1 for becoming an owner, -1 for ceasing to be one. Ownership has no permission key.
    ownership: int
    #: Unmanaged roles gained or lost, whose permissions the files cannot tell.
    unknown_gained: tuple[str, ...]
    unknown_lost: tuple[str, ...]
    #: Whether they leave the workspace.
    leaves: bool

    @property
    def rows_cause(self) -> str:
        """Why the rows change."""
        return self.datasets[0].cause if self.datasets else ""

    @property
    def widens(self) -> bool:
        return bool(self.gained or self.rows.widens or self.ownership > 0 or self.unknown_gained)

    @property
    def narrows(self) -> bool:
        """Whether it may take something away. One change can both widen and narrow."""
        return bool(self.lost or self.rows.verdict not in ("same", "wider") or self.ownership < 0)

    @property
    def effect(self) -> tuple[object, ...]:
        """What happens, whoever it happens to and why."""
        permissions = [tuple(permission for permission, _ in side) for side in (self.gained, self.lost)]
        return *permissions, tuple((d.dataset, d.after) for d in self.datasets), self.ownership


def access_changes(
    before: AccessTable, after: AccessTable, people: Iterable[str] | None = None
) -> tuple[AccessChange, ...]:
    """The changes of access between two states, those that widen first."""
    old, new, warehouse = before.workspace, after.workspace, after.warehouse

    @cache
    def familiar() -> Familiar:
        return familiar_words([*old.filters.values(), *new.filters.values()], warehouse)

    known: dict[object, tuple[DatasetChange, ...]] = {}

    def rows_change(person: str, was: Access, now: Access) -> tuple[DatasetChange, ...]:
        """Worked out once for all who have the same filters, unless it names their included groups."""
        if was.rows == now.rows:
            return ()
        sides = [
            (a.rows, bool(a.permissions), t.filters(person), t.exempt(person))
            for a, t in ((was, before), (now, after))
        ]
        key = person if before.policy.group_paths or after.policy.group_paths else tuple(sides)
        if key not in known:
            known[key] = dataset_changes(before, after, person, familiar())
        return known[key]

    def sourced(table: AccessTable, other: AccessTable, person: str) -> Sourced:
        only_here = table.platform.without_implied(table[person].permissions - other[person].permissions)
        return tuple(table.sources(person, only_here).items()) if only_here else ()

    shared: dict[tuple[object, ...], list[str]] = {}
    for person in sorted(maybe_changed(before, after) if people is None else people):
        was, now = before[person], after[person]
        if was == now:
            continue
        unknown, differs = (was.unknown_roles, now.unknown_roles), was.permissions != now.permissions
        likeness = (
            sourced(after, before, person) if differs else (),
            sourced(before, after, person) if differs else (),
            rows_change(person, was, now),
            now.owner - was.owner,
            unknown if unknown[0] != unknown[1] else None,
        )
        if any(likeness):
            shared.setdefault((*likeness, person in new.members), []).append(person)

    def change(people: list[str]) -> AccessChange:
        first = people[0]
        was, now = before[first], after[first]
        datasets = rows_change(first, was, now)
        shown = datasets[0].dataset if datasets else min(now.rows, default=ALL_DATA)
        return AccessChange(
            people=tuple((new if person in new.members else old).name("member", person) for person in people),
            gained=sourced(after, before, first),
            lost=sourced(before, after, first),
            rows=overall(datasets),
            datasets=datasets,
            # A leaver whose groups were not read loses any row that there is.
            rows_before=EVERY_ROW if was.unknown_groups and first not in new.members else was.rows[shown],
            rows_after=now.rows[shown],
            ownership=now.owner - was.owner,
            leaves=first not in new.members,
            unknown_gained=tuple(new.name("role", r) for r in sorted(now.unknown_roles - was.unknown_roles)),
            unknown_lost=tuple(old.name("role", r) for r in sorted(was.unknown_roles - now.unknown_roles)),
        )

    return tuple(sorted(map(change, shared.values()), key=_risk))


def _risk(change: AccessChange) -> tuple[bool, bool, bool, bool]:
    """Widening first; within it, people who lose their filters, as that is so easy to miss."""
    unfiltered = change.rows.widens and all(change.rows_before)
    return (
        not change.widens,
        not (unfiltered and not change.rows_after),
        not unfiltered,
        change.ownership <= 0,
    )


def maybe_changed(before: AccessTable, after: AccessTable) -> set[str]:
    """Everyone whose own entry changes, or who depends on something that does."""
    old, new = before.workspace, after.workspace
    filters = old.differing(new, "filter")
    versions = [side.filters[key] for key in filters for side in (old, new) if key in side.filters]
    if before.platform.catalogue != after.platform.catalogue or any(
        item.except_roles is not None for item in versions
    ):
        return {*old.members, *new.members}
    people = old.differing(new, "member")
    roles = old.differing(new, "role") | (before.exempt_roles ^ after.exempt_roles)
    roles.update(*(item.roles for item in versions))
    if before.platform.owner_role != after.platform.owner_role:
        roles |= before.platform.owner_roles | after.platform.owner_roles
    users: list[Ref] = [user for key in roles for user in new.users_of("role", key)]
    users += [user for key in filters for user in new.users_of("filter", key)]
    users += [("group", key) for key in old.differing(new, "group")]
    users += [("group", key) for key, group in old.groups.items() if group.inside]
    if len(owner_groups := {before.platform.owner_group, after.platform.owner_group}) > 1:
        users += [("group", key) for key in owner_groups if key]
    for kind, key in set(users):
        people.update(new.members_of(key) if kind == "group" else [key] if kind == "member" else [])
    return people
