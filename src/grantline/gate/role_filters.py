"""Proves that a person gains no row through filters that are bound to roles, whatever roles they hold
beyond those that the files give them.

For each filter, this works out whether it may bind the person before the change, after it, or both.
Where there is more than one answer, each becomes an optional source for `any_groups.py`. That treats the
filters as independent, though one role may bring several, so it can raise a false alarm but never miss.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from grantline.access.datasets import for_roles
from grantline.gate.any_groups import FilterChange, OptionalGroups, unknown_filter
from grantline.gate.versions import Versions
from grantline.model import Filter

#: The roles that someone has from one source, before the change and after it.
RoleChange = tuple[frozenset[str], frozenset[str]]
NO_ROLES: RoleChange = frozenset(), frozenset()


class RoleFilters:
    def __init__(self, versions: Versions, groups: list[RoleChange]) -> None:
        """`groups` are those that anyone may be in."""
        self.versions, self._groups = versions, groups
        self._old, self._new = versions.before.workspace.filters, versions.after.workspace.filters
        self._may_be_more = "filter" in versions.base.unmanaged and not versions.live
        self.widening = cache(self._widening)

    def _widening(self, own: RoleChange, any_role: bool) -> str | None:
        """A dataset in which they may see more. With `any_role`, their own roles are not known."""
        versions = self.versions
        optional = self._groups + ([(role, role) for role in held_by_others(versions)] if any_role else [])
        roles_change = any(was != now for was, now in (own, *optional))
        if self._may_be_more and (roles_change or any(versions.takes_over("filter", k) for k in self._new)):
            return "any dataset that has an unmanaged filter"
        for dataset in sorted(
            {d for f in (*self._old.values(), *self._new.values()) for d in f.datasets or ()}
        ):
            ways = [
                self._ways(key, dataset, own, optional, roles_change)
                for key in sorted({*self._old, *self._new})
            ]
            certain = [next(iter(own_ways)) for own_ways in ways if len(own_ways) == 1]
            sources = [way for own_ways in ways if len(own_ways) > 1 for way in own_ways]
            sources += self._unmanaged_filters([*certain, *sources])
            always = FilterChange(
                frozenset[Filter]().union(*(way.before for way in certain)),
                frozenset[Filter]().union(*(way.after for way in certain)),
            )
            if OptionalGroups(sources, versions.policy.warehouse).widening(always):
                return dataset
        return None

    def _ways(
        self, key: str, dataset: str, own: RoleChange, optional: list[RoleChange], roles_change: bool
    ) -> list[FilterChange]:
        """Each way in which one filter may bind them, before and after."""
        old, new = (_on(dataset, key, side.get(key)) for side in (self._old, self._new))
        if old and new and roles_change:
            old, new = for_roles(old, frozenset({"before"})), for_roles(new, frozenset({"after"}))

        def names(source: RoleChange) -> tuple[bool, bool]:
            return _names_one_of(old, source[0]), _names_one_of(new, source[1])

        found = {names(own)}
        for was, now in {names(source) for source in optional}:
            found |= {(was or before, now or after) for before, after in found}
        ways = (
            FilterChange.of(_if_bound(old, before), _if_bound(new, after)) for before, after in sorted(found)
        )
        return list(dict.fromkeys(ways))

    def _unmanaged_filters(self, ways: list[FilterChange]) -> Iterator[FilterChange]:
        """One may stand in any category, and so be widened by a filter that joins it there."""
        categories = {
            item.category for way in ways for item in way.after if not item.category.startswith("<")
        }
        for category in sorted(categories) if self._may_be_more else ():
            item = unknown_filter(f"an unmanaged filter in {category}", category)
            yield FilterChange.of([item], [item])


def held_by_others(versions: Versions) -> list[frozenset[str]]:
    """Each role that someone or something unmanaged may hold today."""
    roles = {*versions.before.workspace.roles}
    roles |= {key for key in versions.after.workspace.roles if versions.takes_over("role", key)}
    return [frozenset({key}) for key in sorted(roles)]


def _on(dataset: str, key: str, item: Filter | None) -> Filter | None:
    """A filter with no category stands alone, as if it had one of its own."""
    if item is None or dataset not in (item.datasets or ()):
        return None
    return item if item.category else replace(item, category=f"<{key}>")


def _names_one_of(item: Filter | None, roles: frozenset[str]) -> bool:
    return item is not None and not roles.isdisjoint(item.roles | (item.except_roles or frozenset()))


def _if_bound(item: Filter | None, named: bool) -> list[Filter]:
    return [item] if item and named == (item.except_roles is None) else []
