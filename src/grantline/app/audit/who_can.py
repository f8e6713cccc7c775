"""Who holds a permission, and who can see some kind of row."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from grantline.access.holdings import Holding
from grantline.access.profile import Profiles
from grantline.access.row_viewers import UNMANAGED_ROLE, Viewer, viewers
from grantline.model import GrantlineError, Member
from grantline.model.names import key_of, listing, matches, suggest
from grantline.rows.conditions import parse


class Holder(NamedTuple):
    #: The grants that give the permission: in words, and with their ends and reasons.
    sources: tuple[str, ...]
    grants: Sequence[Holding] = ()
    #: Whether they held it at a past time though the files did not give it.
    is_excess: bool = False


#: For each permission, its holders by address.
Holders = dict[str, dict[str, Holder]]


def who_can(workspaces: Sequence[Profiles], pattern: str) -> list[tuple[Profiles, Holders]]:
    """It is an error if no permission fits the pattern."""
    found = [(w, _holders(w, pattern)) for w in workspaces]
    if not any(holders for _, holders in found):
        keys = {key for w in workspaces for key in w.policy.permissions}
        hint = suggest(pattern, keys | {f"{key.partition('.')[0]}.*" for key in keys})
        raise GrantlineError(f"No permission matches '{pattern}'. {hint}".strip())
    return found


def _holders(profiles: Profiles, pattern: str) -> Holders:
    table, people = profiles.table, profiles.people
    catalogue = profiles.policy.permissions.union(*{table[person].permissions for person in people})
    catalogue |= {p for group in table.workspace.groups.values() for p in group.permissions}
    found: Holders = {p: {} for p in sorted(catalogue) if matches(key_of(p), [pattern])}
    for person in people:
        for permission, sources in table.sources(person, table[person].permissions & found.keys()).items():
            holder = Holder(sources, profiles.behind(person, permission))
            found[permission][table.workspace.name("member", person)] = holder
    for name, dataset in table.platform.datasets.items():  # an owner needs no permission
        for permission in found.keys() & dataset.permissions[:1]:
            for owner in (table.workspace.name("member", p) for p in people if p in dataset.owners):
                sources, grants, _ = found[permission].get(owner, Holder(()))
                found[permission][owner] = Holder((*sources, f"owner of {name}"), grants)
    for permission, holders in _holders(profiles.held, pattern).items() if profiles.held else ():
        for name, holder in holders.items():
            found.setdefault(permission, {}).setdefault(name, holder._replace(is_excess=True))
    return found


def who_sees(
    workspaces: Sequence[Profiles], condition: str, pattern: str | None
) -> list[tuple[Profiles, list[Viewer]]]:
    """In each workspace that has row filters. With a pattern, only those who hold such a permission."""
    filtered = [w for w in workspaces if "filter" in w.policy.platform.kinds]
    if not filtered:
        title = workspaces[0].policy.platform.title
        raise GrantlineError(f"{title} has no row filters, so --rows has no answer.")
    for w in filtered:
        if problem := parse(condition, w.policy.warehouse).problem if condition.strip() else "it is empty":
            raise GrantlineError(
                f"--rows is not one SQL boolean expression: {problem}. Write it as in \"region = 'EMEA'\"."
            )
    found = [(w, _viewers(w, condition)) for w in filtered]
    if pattern is None:
        return found
    holding = who_can(filtered, pattern)
    return [(w, list(_among(w, own, holders))) for (w, own), (_, holders) in zip(found, holding, strict=True)]


def _viewers(profiles: Profiles, condition: str) -> list[Viewer]:
    found = {key_of(viewer.person): viewer for viewer in viewers(profiles, condition)}
    for viewer in viewers(profiles.held, condition) if profiles.held else ():
        declared = found.get(key_of(viewer.person))
        if declared is None or viewer.known > declared.known:
            found[key_of(viewer.person)] = replace(viewer, is_excess=True)
    return list(found.values())


def _among(profiles: Profiles, found: list[Viewer], holders: Holders) -> Iterator[Viewer]:
    names = {name for people in holders.values() for name in people}
    declared = {name for people in holders.values() for name, own in people.items() if not own.is_excess}
    for viewer in found:
        if viewer.person in names:
            yield viewer if viewer.person in declared else replace(viewer, is_excess=True)
        elif not profiles.table[key_of(viewer.person)].known:
            yield Viewer(person=viewer.person, known=False, why=UNMANAGED_ROLE)


def possible_holders(profiles: Profiles, found: Holders) -> dict[str, tuple[str, ...]]:
    """Those who may hold more of these permissions than is known, each with their unmanaged roles."""
    people = (profiles[key] for key in profiles.people if not profiles.table[key].known)
    return {
        own.person: own.unknown_roles
        for own in people
        if any(own.person not in holders for holders in found.values())
    }


def doubts_about(condition: str, profiles: Profiles) -> Iterator[str]:
    """No filter cuts on a mistyped column, so that everyone would seem to see such rows."""
    warehouse, filters = profiles.policy.warehouse, profiles.workspace.filters.values()
    used = {path[-1].lower() for item in filters for path in parse(item.condition, warehouse).columns}
    asked = dict.fromkeys(path[-1] for path in parse(condition, warehouse).columns)
    if unused := [name for name in asked if name.lower() not in used]:
        hint = suggest(unused[0].lower(), used) or "If text is meant, put it in single quotes."
        yield f"No filter of {profiles.policy.name} uses the column {listing(unused)}. {hint}"


def open_groups_with(profiles: Profiles, permission: str) -> list[str]:
    """The groups whose members the files do not list, and that give it or have a role that may."""
    gives = {k: profiles.table.of(Member(name="", groups=frozenset([k]))) for k in profiles.unlisted_groups}
    keys = (key for key, access in gives.items() if permission in access.permissions or access.unknown_roles)
    return [profiles.workspace.name("group", key) for key in keys]
