"""Works out which live things `previously` renames. An entry that cannot be honoured is reported."""

from collections.abc import Iterator
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from grantline.model import Finding, Kind, Policy, Ref, Workspace
from grantline.model.finding import warning
from grantline.model.names import listing
from grantline.model.workspace import is_builtin
from grantline.plan.target import addresses


def aligned(policy: Policy, live: Workspace) -> Workspace:
    """The live state under the policy's keys, so that a rename is no more than a new `name`.

    An invitation that has lapsed and is not declared gives nothing and is left out.
    """
    moved = new_keys(policy, live)
    readdressed = addresses.renamed(policy, live)
    moved |= {("member", old): key for old, key in readdressed.items()}
    members = {k: m for k, m in live.members.items() if m.status != "lapsed" or policy.declares("member", k)}
    if not moved:
        return replace(live, members=members)

    def new(kind: Kind, key: str) -> str:
        return moved.get((kind, key), key)

    def roles(keys: frozenset[str]) -> frozenset[str]:
        return frozenset(new("role", key) for key in keys)

    return replace(
        live,
        catalogue=live.catalogue and live.catalogue.with_owners_renamed(readdressed),
        caller=live.caller and new("member", live.caller),
        unmodelled=tuple(u._replace(holder=(u.holder[0], new(*u.holder))) for u in live.unmodelled),
        roles={new("role", key): role for key, role in live.roles.items()},
        filters={
            new("filter", key): replace(
                item,
                roles=roles(item.roles),
                except_roles=None if item.except_roles is None else roles(item.except_roles),
            )
            for key, item in live.filters.items()
        },
        groups={
            new("group", key): replace(
                group,
                roles=roles(group.roles),
                filters=frozenset(new("filter", item) for item in group.filters),
                inside=frozenset(new("group", outer) for outer in group.inside),
            )
            for key, group in live.groups.items()
        },
        members={
            new("member", key): replace(
                m, roles=roles(m.roles), groups=frozenset(new("group", g) for g in m.groups)
            )
            for key, m in members.items()
        },
    )


def new_keys(policy: Policy, live: Workspace) -> dict[Ref, str]:
    """The new key of each live thing that is to be renamed.

    A thing is renamed only to a name that is free, or that another rename frees. Its old name may then be
    declared again, for a new thing.
    """
    moved: dict[Ref, str] = {}
    waiting = list(policy.previously)
    while True:
        settled = len(moved)
        for kind, key in list(waiting):
            found = [old for old in _live_earlier_names(policy, live, kind, key) if (kind, old) not in moved]
            candidates = [old for old in found if not policy.declares(kind, old)] or found
            is_free = key not in live.all(kind) or (kind, key) in moved
            if is_free and len(candidates) == 1:
                moved[kind, candidates[0]] = key
                waiting.remove((kind, key))
        if len(moved) == settled:
            return moved


def unhonoured(policy: Policy, live: Workspace) -> Iterator[Finding]:
    """The `previously` entries that name a live thing, and yet do not rename it."""
    moved, swapped = new_keys(policy, live), _in_a_cycle(policy)
    for kind, key in policy.previously.keys() - swapped:
        for old in _live_earlier_names(policy, live, kind, key):
            if moved.get((kind, old)) == key:
                continue
            was, now = live.name(kind, old), policy.declared.name(kind, key)
            place = policy.place(kind, key, "previously")
            if policy.declares(kind, old):
                message = f"The {kind}s '{was}' and '{now}' both exist, so this entry renames nothing."
                hint = f"If the rename is done, remove this entry. If not, delete or rename '{now}' first."
                yield warning("rename-unused", message, hint, place)
            else:
                rivals = [*_live_earlier_names(policy, live, kind, key), key]
                names = listing(f"'{live.name(kind, name)}'" for name in rivals if name in live.all(kind))
                message = f"The {kind}s {names} both exist, so one cannot be renamed to the other."
                message += _still_held(live, kind, old)
                hint = "Remove the `previously` entry to have the old one deleted, or declare both."
                yield Finding("rename-conflict", message, hint, place)


def swaps(policy: Policy) -> Iterator[Finding]:
    """The names alone cannot show whether a swap has been made, so each apply would make it again."""
    if cycle := sorted(_in_a_cycle(policy)):
        kind, key = cycle[0]
        names = listing(f"'{policy.declared.name(*ref)}'" for ref in cycle)
        hint = (
            "Do it in two applies: give one a temporary name and the other its final name, then rename the "
            "temporary one. If they are named as they should be, remove the `previously` entries."
        )
        message = f"The {kind}s {names} cannot swap names in one apply."
        yield Finding("rename-conflict", message, hint, policy.place(kind, key, "previously"))


def old_names_in_use(policy: Policy) -> Iterator[Finding]:
    """The files cannot both rename an unmanaged thing and go on using it under its old name."""
    for (kind, key), names in policy.previously.items():
        for old in (old for old in names if _is_placeholder(policy, kind, old)):
            was, now = policy.declared.name(kind, old), policy.declared.name(kind, key)
            message = f"The {kind} '{was}' is renamed to '{now}', but the files still use it by its old name."
            hint = f"Write '{now}' wherever it is used, or remove the `previously` entry."
            yield Finding("rename-conflict", message, hint, policy.place("reference", kind, old))


def _still_held(live: Workspace, kind: Kind, key: str) -> str:
    people = [live.name("member", person) for person in live.members_of(key)] if kind == "group" else []
    names = listing(sorted([*people, *(live.name(*user) for user in live.users_of(kind, key))]))
    return f" Until that is settled, '{live.name(kind, key)}' stays as it is for {names}." if names else ""


def _live_earlier_names(policy: Policy, live: Workspace, kind: Kind, key: str) -> list[str]:
    things = live.all(kind)
    return [
        old
        for old in policy.previously[kind, key]
        if old != key
        and old in things
        and not is_builtin(things[old])
        and not _is_placeholder(policy, kind, old)
    ]


def _is_placeholder(policy: Policy, kind: Kind, key: str) -> bool:
    return key in policy.declared.all(kind) and not policy.declares(kind, key)


def _in_a_cycle(policy: Policy) -> set[Ref]:
    earlier = {
        (kind, key): [(kind, old) for old in names if old != key]
        for (kind, key), names in policy.previously.items()
    }
    try:
        TopologicalSorter(earlier).prepare()
    except CycleError as error:
        return set(error.args[1])
    return set()
