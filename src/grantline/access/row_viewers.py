"""Who can see some row that meets a condition. "No" takes a proof, and "yes" takes an example."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from grantline.access.datasets import applies, parts, worth_showing
from grantline.access.effective import Access
from grantline.access.profile import FilterUse, Profiles
from grantline.model import Member
from grantline.model.names import listing
from grantline.rows.compare import row_outside, within
from grantline.rows.sets import NO_ROW, Rows, rows_where
from grantline.rows.views import ALL_DATA

UNMANAGED_ROLE = "their role is unmanaged; --live can tell"


@dataclass(frozen=True, kw_only=True)
class Viewer:
    person: str
    #: Whether it is certain. Otherwise `why` says what keeps it unknown.
    known: bool
    #: Empty where `filters` say it all.
    why: str = ""
    #: Those of their filters that let such a row through.
    filters: tuple[FilterUse, ...] = ()
    #: Where they can see it, on a platform that has datasets.
    datasets: tuple[str, ...] = ()
    #: Whether they could at a past time though the files did not let them.
    is_excess: bool = False


def viewers(profiles: Profiles, condition: str) -> Iterator[Viewer]:
    """Everyone for whom it is not proved that they see no such row."""
    question = _Question(profiles, rows_where(condition))
    return filter(None, (question.viewer(profiles.workspace.members[key]) for key in profiles.people))


class _Question:
    def __init__(self, profiles: Profiles, wanted: Rows) -> None:
        self._profiles, self._table, self._wanted = profiles, profiles.table, wanted
        self._open_groups = profiles.unlisted_groups

    def viewer(self, member: Member) -> Viewer | None:
        access, platform = self._table.of(member), self._table.platform
        possible = self._possible(access)
        certain = {name: rows for name, rows in possible.items() if self._has_example(rows)}
        # A role that the files cannot see into may be all that lets them look, or that opens the dataset.
        rests_on_unknown_role = not access.known and (not access.permissions or platform.data_access)
        if certain and not rests_on_unknown_role:
            filters = self._filters(member, certain)
            exempt = not member.roles.isdisjoint(self._table.exempt_roles)
            why = "their role is exempt from filters" if exempt else "" if filters else "no filter binds them"
            return Viewer(person=member.name, known=True, why=why, filters=filters, datasets=_named(certain))
        if access.bypassed and platform.data_access:
            why = f"filters do not bind them in {platform.data_access.bypass}"
            return Viewer(person=member.name, known=True, why=why, datasets=tuple(sorted(access.bypassed)))
        if access.unknown_own_role or (possible and rests_on_unknown_role):
            return Viewer(person=member.name, known=False, why=UNMANAGED_ROLE)
        if possible:
            filters, datasets = self._filters(member, possible), _named(possible)
            why = "there is no proof and no example"
            return Viewer(person=member.name, known=False, why=why, filters=filters, datasets=datasets)
        if groups := self._opening_groups(member):
            why = f"they may be in {listing(groups)}, whose members are unmanaged; --live can tell"
            return Viewer(person=member.name, known=False, why=why)
        return None

    def _possible(self, access: Access) -> dict[str, Rows]:
        shown = worth_showing(self._table.platform, access.rows)
        return {name: rows for name, rows in shown.items() if not self._is_ruled_out(rows)}

    def _is_ruled_out(self, rows: Rows) -> bool:
        return within(self._table.warehouse, rows | self._wanted, NO_ROW)

    def _has_example(self, rows: Rows) -> bool:
        return row_outside(self._table.warehouse, rows | self._wanted, (NO_ROW,)) is not None

    def _filters(self, member: Member, datasets: dict[str, Rows]) -> tuple[FilterUse, ...]:
        table, platform = self._table, self._table.platform
        if not member.roles.isdisjoint(table.exempt_roles):
            return ()
        sources = {part.label: part.source for part in parts(platform, platform.datasets)}
        return tuple(
            self._profiles.use_of(key, member)
            for key in sorted(table.filters_of(member))
            for item in [table.workspace.filters[key]]
            if any(
                applies(item, sources.get(name, name))
                and not (item.known and self._is_ruled_out(rows | rows_where(item.condition)))
                for name, rows in datasets.items()
            )
        )

    @cached_property
    def _letting_through(self) -> list[str]:
        """The open groups whose own filters do not hide every such row."""
        members = ((key, Member(name="", groups=frozenset([key]), known=False)) for key in self._open_groups)
        return [key for key, member in members if self._possible(self._table.of(member))]

    def _opening_groups(self, member: Member) -> list[str]:
        """The open groups that would let them see such a row: each by itself, or else several together."""

        def opens(*groups: str) -> bool:
            access = self._table.of(replace(member, groups=member.groups.union(groups)))
            return bool(access.bypassed or self._possible(access))

        found = [key for key in self._open_groups if opens(key)]
        if not found:
            several = (groups for groups in (self._open_groups, self._letting_through) if len(groups) > 1)
            found = next((groups for groups in several if opens(*groups)), [])
        return [self._table.workspace.name("group", key) for key in found]


def _named(datasets: dict[str, Rows]) -> tuple[str, ...]:
    return tuple(name for name in datasets if name != ALL_DATA)
