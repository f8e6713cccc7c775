"""Answers who can do and see what, from the files or from the platform."""

from collections.abc import Sequence
from datetime import datetime

from grantline.access.effective import AccessTable
from grantline.access.profile import Profile, Profiles
from grantline.app.connections import Connections
from grantline.model import GrantlineError, PlatformError, Policy, Workspace
from grantline.model.names import key_of, matches, suggest
from grantline.plan.renames import aligned

#: For each permission, its holders, each with the grants that give it.
Holders = dict[str, dict[str, tuple[str, ...]]]


def profiles_of(
    policies: Sequence[Policy], moment: datetime, live: Connections | None = None
) -> list[Profiles]:
    """Everyone's access in each workspace, as the files declare it, or with `live` as the platform has it."""
    if live:
        live.open_all(policies)
    found = []
    for policy in policies:
        state = _read(policy, live) if live else policy.at(moment)
        seen = policy.seeing(state)
        found.append(Profiles(AccessTable(state, seen), seen, moment))
    return found


def _read(policy: Policy, connections: Connections) -> Workspace:
    """An answer that leaves out someone's access would pass for the whole."""
    live = connections.read(policy)
    for doubt in live.doubts:
        if doubt.people or any(kind == "member" for kind, _ in doubt.things):
            raise PlatformError(f"Workspace {policy.name}: {doubt.message} {doubt.hint}")
    return aligned(policy, live)


def explain(workspaces: Sequence[Profiles], email: str) -> list[tuple[Policy, Profile]]:
    """The person's access in each workspace that has them. It is an error if none does."""
    person = key_of(email)
    if found := [(w.policy, w[person]) for w in workspaces if person in w.table.workspace.members]:
        return found
    expired = (expiry for w in workspaces for expiry in w.policy.expired(w.moment))
    if left := next((e for e in expired if e.person == person and e.group is None), None):
        hint = f"Their grant ended after {left.until}."
    else:
        hint = suggest(
            email, (member.name for w in workspaces for member in w.table.workspace.members.values())
        )
    raise GrantlineError(f"{email} is not a member, and so has no access. {hint}".strip())


def who_can(workspaces: Sequence[Profiles], pattern: str) -> dict[str, Holders]:
    """By workspace. It is an error if no permission fits the pattern."""
    found = {w.policy.name: _holders(w, pattern) for w in workspaces}
    if not any(found.values()):
        keys = {key for w in workspaces for key in w.policy.permissions}
        hint = suggest(pattern, keys | {f"{key.partition('.')[0]}.*" for key in keys})
        raise GrantlineError(f"No permission matches '{pattern}'. {hint}".strip())
    return found


def _holders(profiles: Profiles, pattern: str) -> Holders:
    table = profiles.table
    people = sorted(table.workspace.members)
    catalogue = profiles.policy.permissions.union(*{table[person].permissions for person in people})
    found: Holders = {p: {} for p in sorted(catalogue) if matches(key_of(p), [pattern])}
    for person in people:
        for permission, sources in table.sources(person, table[person].permissions & found.keys()).items():
            found[permission][table.workspace.name("member", person)] = sources
    for name, dataset in table.platform.datasets.items():  # an owner needs no permission
        for permission in found.keys() & dataset.permissions[:1]:
            for owner in (table.workspace.name("member", p) for p in people if p in dataset.owners):
                found[permission][owner] = *found[permission].get(owner, ()), f"owner of {name}"
    return found
