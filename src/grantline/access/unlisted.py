"""What changes for people whom the files do not list, by way of an open group or a role that they have."""

from collections.abc import Iterator

from grantline.access.diff import AccessChange, access_changes
from grantline.access.effective import AccessTable
from grantline.model import Kind, Member, Policy


def unlisted_changes(old: Policy, new: Policy) -> Iterator[AccessChange]:
    """In each change, a description such as "whoever is in group Staff" stands for the people."""
    if not (new.open_groups or new.unmanaged) or _gives(old) == _gives(new):
        return
    was, now = old.declared, new.declared
    people = list(_placeholders(old, new))
    for before, after in people:
        was, now = was.put("member", after.name, before), now.put("member", after.name, after)
    tables = AccessTable(was, old.with_datasets_from(new)), AccessTable(now, new.with_datasets_from(old))
    yield from access_changes(*tables, [after.name for _, after in people])


def _gives(policy: Policy) -> object:
    return policy.declared.roles, policy.declared.groups, policy.declared.filters, policy.open_groups


def _placeholders(old: Policy, new: Policy) -> Iterator[tuple[Member, Member]]:
    def earlier(kind: Kind, key: str) -> frozenset[str]:
        names = (name for name in (key, *new.previously.get((kind, key), ())) if old.declares(kind, name))
        return frozenset(list(names)[:1])

    for key in sorted(new.open_groups):
        name = f"whoever is in group {new.declared.name('group', key)}"
        yield (
            Member(name=name, groups=earlier("group", key), known=False),
            Member(name=name, groups=frozenset([key]), known=False),
        )
    for key in sorted(new.declared.roles) if {"member", "group"} & new.unmanaged.keys() else ():
        if before := earlier("role", key):
            name = f"anyone unmanaged with role {new.declared.name('role', key)}"
            yield Member(name=name, roles=before), Member(name=name, roles=frozenset([key]))
