"""A workspace as separate facts, so that each can be remembered, compared and changed by itself.

    (member, bo@example.com)                  -> "bo@example.com"   it is there, under this name
    (member, bo@example.com, role)            -> ("admin",)         a field with one value
    (member, bo@example.com, groups, sales)   -> True               one entry of a list

A fact that does not hold is left out, and has the value None.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from grantline.model.names import key_of
from grantline.model.platform import Platform
from grantline.model.workspace import (
    KINDS,
    Filter,
    Group,
    Kind,
    Member,
    Ref,
    Role,
    Step,
    Thing,
    Workspace,
    used_by,
)

Fact: TypeAlias = tuple[str, ...]
Value: TypeAlias = str | bool | tuple[str, ...] | None
Facts: TypeAlias = Mapping[Fact, Value]
#: Facts, each with its value before and after.
Edits: TypeAlias = Mapping[Fact, tuple[Value, Value]]

_TYPES: dict[Kind, type[Thing]] = {"role": Role, "filter": Filter, "group": Group, "member": Member}
_NONE: frozenset[str] = frozenset()
#: Each field, with its value where no fact says otherwise.
_FIELDS: dict[Kind, dict[str, Any]] = {
    "role": {"description": "", "permissions": _NONE},
    "filter": {"description": "", "category": "", "condition": "", "enabled": True}
    | {"datasets": None, "roles": _NONE, "except_roles": None},
    "group": {"description": "", "roles": _NONE, "permissions": _NONE, "filters": _NONE},
    "member": {"roles": _NONE, "groups": _NONE},
}
_REFERS_TO: dict[str, Kind] = {
    "roles": "role",
    "except_roles": "role",
    "filters": "filter",
    "groups": "group",
}


def facts_of(workspace: Workspace, platform: Platform) -> dict[Fact, Value]:
    things = ((kind, key, thing) for kind in KINDS for key, thing in workspace.all(kind).items())
    return dict(fact for each in things for fact in facts_about(*each, platform))


def facts_about(
    kind: Kind, key: str, thing: Thing | None, platform: Platform
) -> Iterator[tuple[Fact, Value]]:
    """Of a placeholder, only the memberships are known."""
    if thing and thing.known:
        yield (kind, key), key_of(thing.name) if kind == "member" else thing.name
    for field, default in _FIELDS[kind].items() if thing else ():
        value = getattr(thing, field)
        if value == default:
            continue
        if not isinstance(value, frozenset):
            yield (kind, key, field), value
        elif field == "roles" and kind != "filter" and not platform.several_roles:
            yield (kind, key, "role"), tuple(sorted(value))
        else:
            yield from [((kind, key, field), True)] if default is None else ()
            yield from (((kind, key, field, entry), True) for entry in value)


def workspace_of(facts: Facts, like: Workspace) -> Workspace:
    """What no fact tells, such as an id or an invitation's status, is taken from `like`."""
    fields = defaultdict[Fact, dict[str, Any]](dict)
    for fact, value in facts.items():
        own = fields[fact[:2]]
        if len(fact) == 4 and (fact[2] != "groups" or ("group", fact[3]) in facts):
            own[fact[2]] = (own.get(fact[2]) or _NONE) | {fact[3]}
        elif fact[2:] in (("datasets",), ("except_roles",)):
            own.setdefault(fact[2], _NONE)
        elif len(fact) == 3:
            own |= {"roles": frozenset(value)} if isinstance(value, tuple) else {fact[2]: value}
    things: dict[Kind, dict[str, Any]] = {kind: {} for kind in KINDS}
    for kind in KINDS:
        for key in (fact[1] for fact in fields if fact[0] == kind and fact in facts):
            name, twin = str(facts[kind, key]), like.all(kind).get(key)
            name = twin.name if twin and kind == "member" and key_of(twin.name) == name else name
            things[kind][key] = replace(
                twin or _TYPES[kind](name=name), name=name, **_FIELDS[kind] | fields[kind, key]
            )
    users = (thing for kind in KINDS for thing in list(things[kind].values()))
    for kind, key in {ref for thing in users for ref in used_by(thing)}:
        if key not in things[kind]:
            things[kind][key] = like.all(kind).get(key) or _TYPES[kind](name=key, known=False)
    parts: dict[str, Any] = {f"{kind}s": own for kind, own in things.items()}
    return replace(like, **parts, groups_unread=False)


def edits_between(before: Facts, after: Facts) -> dict[Fact, tuple[Value, Value]]:
    changed = {fact for fact, _ in before.items() ^ after.items()}
    return {fact: (before.get(fact), after.get(fact)) for fact in sorted(changed)}


def edits_by(step: Step, state: Workspace, platform: Platform) -> Edits:
    touched: list[Ref] = [(step.kind, step.key), *(("member", person) for person in step.people)]
    before, after = (
        dict(
            fact
            for kind, key in touched
            for fact in facts_about(kind, key, side.all(kind).get(key), platform)
        )
        for side in (state, state.after(step))
    )
    return edits_between(before, after)


def with_values(facts: Facts, values: Facts) -> dict[Fact, Value]:
    return {fact: value for fact, value in {**facts, **values}.items() if value is not None}


def things_in(fact: Fact) -> list[Fact]:
    """What the fact is about: one thing, or for a membership, two."""
    return [fact[:2], ("group", fact[3])] if fact[2:3] == ("groups",) else [fact[:2]]


def maybe_renamed(agreed: Facts, seen: Facts, files: Facts) -> set[Fact]:
    """The groups, roles and filters that are missing, where another of their kind was made by hand."""
    new = {fact[0] for fact in seen if len(fact) == 2 and fact not in agreed and fact not in files} - {
        "member"
    }
    return {fact for fact in agreed if len(fact) == 2 and fact[0] in new and fact not in seen}


def rekeyed(fact: Fact, value: Value, moved: Mapping[Fact, str]) -> tuple[Fact, Value]:
    """`moved` has the new key of each thing that is renamed."""
    entry = [moved.get((_REFERS_TO.get(fact[2], ""), fact[3]), fact[3])] if len(fact) == 4 else []
    if isinstance(value, tuple):
        value = tuple(sorted(moved.get(("role", role), role) for role in value))
    return (fact[0], moved.get(fact[:2], fact[1]), *fact[2:3], *entry), value
