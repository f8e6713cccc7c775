"""Stand-ins for the unmanaged groups, of which the files tell nothing.

Someone in a group with several filters sees what they would in several groups with one each. So one
stand-in for each filter is enough, if a person may be in any set of them.
"""

from collections.abc import Iterator
from dataclasses import replace

from grantline.gate.any_groups import FilterChange, unknown_filter
from grantline.gate.role_filters import RoleChange, held_by_others
from grantline.gate.versions import Versions
from grantline.model import Filter
from grantline.model.names import matches


def may_exist(versions: Versions) -> bool:
    """A live plan has read them, and needs no stand-ins."""
    return "group" in versions.base.unmanaged and not versions.live


def stand_ins(versions: Versions) -> Iterator[FilterChange]:
    may_go = may_exist(versions) and _may_go(versions)
    for what, was, now in (*_named_filters(versions), *_other_filters(versions)):
        if may_go:
            yield FilterChange.of([was], [], f"a group that has {what} and stops being unmanaged")
        yield FilterChange.of([was], [now], f"an unmanaged group with {what}")


def role_changes(versions: Versions) -> list[RoleChange]:
    """Where filters are bound to roles, one stand-in for each role does the same."""
    roles = held_by_others(versions) if may_exist(versions) else []
    lost: list[RoleChange] = [(role, frozenset()) for role in roles] if roles and _may_go(versions) else []
    return [*((role, role) for role in roles), *lost]


def _named_filters(versions: Versions) -> Iterator[tuple[str, Filter, Filter]]:
    """Each filter in the files that an unmanaged group may have, as it is and as it will be."""
    before, after = versions.before.workspace.filters, versions.after.workspace.filters
    for key in sorted(before.keys() | after.keys()) if may_exist(versions) else ():
        item = after.get(key) or before[key]  # one that is still in use is not deleted
        if versions.takes_over("filter", key):
            yield f"the filter '{item.name}'", replace(item, known=False, enabled=True), item
        elif key in before:
            yield f"the filter '{item.name}'", before[key], item


def _other_filters(versions: Versions) -> Iterator[tuple[str, Filter, Filter]]:
    """An unmanaged filter may be in any category. So may one that a declared group is known to have."""
    filters = [*versions.before.workspace.filters.values(), *versions.after.workspace.filters.values()]
    if "filter" in versions.base.unmanaged and (may_exist(versions) or not all(f.known for f in filters)):
        for category in sorted({item.category for item in filters if item.known} | {"<another>"}):
            item = unknown_filter(f"an unmanaged filter in {category}", category)
            yield "an unmanaged filter", item, item


def _may_go(versions: Versions) -> bool:
    """Whether a group that was unmanaged may be deleted, or be given other filters or members."""
    kept = versions.policy.unmanaged.get("group", ())
    dropped = any(not matches(pattern, kept) for pattern in versions.base.unmanaged["group"])
    return dropped or any(versions.takes_over("group", key) for key in versions.policy.declared.groups)
