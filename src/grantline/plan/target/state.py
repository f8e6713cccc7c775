"""The state to reach: the files, together with whatever they leave to the platform."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from grantline.access.effective import AccessTable
from grantline.access.invitees import invited_roles
from grantline.model import Finding, Kind, Member, Policy, Thing, Workspace
from grantline.model.names import key_of, suggest
from grantline.model.workspace import is_builtin, used_by

_T = TypeVar("_T", bound=Thing)


def stale_references(policy: Policy, wanted: Workspace, live: Workspace) -> Iterator[Finding]:
    """Everything unmanaged that the files refer to must really be there."""
    kinds: tuple[Kind, ...] = ("role", "filter")
    for kind in kinds:
        for key, thing in wanted.all(kind).items():
            if is_builtin(thing) and key not in live.roles and (users := wanted.users_of(kind, key)):
                message = f"The built-in role '{thing.name}' is not in the workspace."
                hint = "Restore it on the platform, or take it out of the files."
                yield Finding("unknown-reference", message, hint, policy.place(*min(users)))
            elif not thing.known and key not in live.all(kind):
                message = f"The unmanaged {kind} '{thing.name}' is not in the workspace."
                hint = (
                    suggest(thing.name, (t.name for t in live.all(kind).values()))
                    or "Declare it, or drop it."
                )
                yield Finding("unknown-reference", message, hint, policy.place("reference", kind, key))
    for key, member in wanted.members.items():
        if not member.known and key not in live.members:
            message = f"The unmanaged member '{member.name}' is not in the workspace."
            hint = "If they have left, remove this line. If they are new, they must join first."
            for group in member.groups:
                yield Finding(
                    "unknown-reference", message, hint, policy.place("group", group, "members", key)
                )
    for rule in policy.rules:
        for key in rule.groups:
            if key not in wanted.groups and key not in live.groups:  # the rule would be switched off unseen
                message = f"The rule '{rule.name}' is for the group '{key}', which is not in the workspace."
                hint = suggest(key, (g.name for g in live.groups.values())) or "Correct the rule, or drop it."
                yield Finding("unknown-reference", message, hint, policy.place("reference", "group", key))


def merged(policy: Policy, wanted: Workspace, live: Workspace) -> Workspace:
    """What the files want, plus what they leave alone, as it is once every invitee has been placed.

    A role or filter that something unmanaged still uses is kept, and a safeguard objects.
    """

    def merge(kind: Kind, declared: dict[str, _T], existing: dict[str, _T]) -> dict[str, _T]:
        undeclared = (key for key in existing if key not in declared or not declared[key].known)
        kept = {key: existing[key] for key in undeclared if policy.leaves_alone(kind, key)}
        kept |= {key: thing for key, thing in existing.items() if kind == "role" and is_builtin(thing)}
        return {k: _spelled_like(thing, existing.get(k), k) for k, thing in declared.items()} | kept

    groups = merge("group", dict(wanted.groups), dict(live.groups))
    nested = (key for key in groups if key in live.groups and live.groups[key].inside)
    groups |= {key: replace(groups[key], inside=live.groups[key].inside) for key in nested}
    # A placeholder whose only membership has ended need not exist.
    people = {key: m for key, m in wanted.members.items() if m.known or key in live.members}
    members = merge("member", people, dict(live.members))
    as_found = policy.open_groups | (groups.keys() - wanted.groups.keys())
    for key, member in members.items():
        declared, existing = wanted.members.get(key), live.members.get(key)
        placed = declared.groups if declared else frozenset()
        if existing and not existing.groups.isdisjoint(as_found):
            placed |= existing.groups & as_found
        if placed != member.groups:
            members[key] = replace(member, groups=placed)

    members = without_bare(policy, members, live)

    gone = (key for key, role in wanted.roles.items() if role.builtin and key not in live.roles)
    unused = {key for key in gone if not wanted.users_of("role", key)}
    roles = merge("role", {k: r for k, r in wanted.roles.items() if k not in unused}, dict(live.roles))
    filters = merge("filter", dict(wanted.filters), dict(live.filters))
    if set(live.roles) - set(roles) or set(live.filters) - set(filters):
        users: list[Thing] = [*members.values(), *groups.values(), *filters.values()]
        used = {ref for thing in users for ref in used_by(thing)}
        roles = {key: role for key, role in live.roles.items() if ("role", key) in used} | roles
        filters = {key: item for key, item in live.filters.items() if ("filter", key) in used} | filters
    return Workspace(roles=roles, filters=filters, groups=groups, members=members)


def without_bare(policy: Policy, members: dict[str, Member], live: Workspace) -> dict[str, Member]:
    """Where a member cannot be left with no role and no group, a declared one is removed instead.

    One who is like that already stays.
    """
    if not policy.platform.writes_whole_members:
        return members

    def is_bare(member: Member | None) -> bool:
        return member is not None and not (member.roles or member.groups)

    return {
        key: member
        for key, member in members.items()
        if not is_bare(member) or is_bare(live.members.get(key)) or not policy.declares("member", key)
    }


def reachable(policy: Policy, eventual: AccessTable, live: Workspace) -> Workspace:
    """As much of the eventual state as one apply can reach: an invitee is in no group yet."""
    if not policy.platform.invites:
        return eventual.workspace
    members = dict(eventual.workspace.members)
    for key, member in members.items():
        existing = live.members.get(key)
        if existing and existing.status == "active":
            continue
        if policy.declares("member", key):
            roles = invited_roles(policy, eventual, member)
            members[key] = Member(name=member.name, roles=roles, status="invited")
        else:
            members[key] = existing or member
    return replace(eventual.workspace, members=members)


def _spelled_like(thing: _T, existing: _T | None, key: str) -> _T:
    """Another letter case is the same name, so the platform's spelling stands."""
    if existing is None or existing.name == thing.name or key_of(existing.name) != key:
        return thing
    return replace(thing, name=existing.name)
