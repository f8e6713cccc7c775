"""What a person or a group can do and see, from the files or from the platform."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from grantline.access.group_profile import GroupProfile, group_profile
from grantline.access.profile import Profile, Profiles
from grantline.app.connections import Connections
from grantline.model import GrantlineError, PlatformError, Policy, Workspace
from grantline.model.names import key_of, suggest
from grantline.plan.target.renames import aligned


def profiles_of(
    policies: Sequence[Policy], moment: datetime, live: Connections | None = None
) -> list[Profiles]:
    """Everyone's access in each workspace, as the files declare it, or with `live` as the platform has it."""
    if live:
        live.open_all(policies)
    states = ((policy, _read(policy, live) if live else policy.at(moment)) for policy in policies)
    return [Profiles(p.with_catalogue_and_caller(state), state, moment, bool(live)) for p, state in states]


def _read(policy: Policy, connections: Connections) -> Workspace:
    """An answer that leaves out someone's access would pass for the whole."""
    live = connections.read(policy)
    for doubt in live.doubts:
        if doubt.people or any(kind == "member" for kind, _ in doubt.things):
            raise PlatformError(f"Workspace {policy.name}: {doubt.message} {doubt.hint}")
    return aligned(policy, live)


def explain(workspaces: Sequence[Profiles], email: str) -> list[tuple[Profiles, Profile]]:
    """The person's access in each workspace that has them. It is an error if none does."""
    person = key_of(email)
    if found := [
        (w, w.side_of(person)[person]) for w in workspaces if person in w.side_of(person).workspace.members
    ]:
        return found
    if any(not w.live and w.policy.leaves_alone("member", person) for w in workspaces):
        raise GrantlineError(f"{email} is not declared, and fits `unmanaged.members`. Only --live can tell.")
    expired = (expiry for w in workspaces for expiry in w.policy.expired(w.moment))
    if left := next((e for e in expired if e.person == person and e.group is None), None):
        hint = f"Their grant ended after {left.until}."
    elif heir := next((w.policy for w in workspaces if person in w.policy.earlier_addresses), None):
        hint = f"It is an earlier address of {heir.declared.name('member', heir.earlier_addresses[person])}."
    else:
        hint = suggest(email, (member.name for w in workspaces for member in w.workspace.members.values()))
        hint += " If their address has changed since, give the earlier one." * bool(_then(workspaces))
    ledgers = (w.policy.origin.past.ledger for w in workspaces if w.policy.origin.past)
    if doubt := next((own for own in ledgers if own and (own.problems or not own.seen)), None):
        why = " ".join(doubt.problems) or "The ledger began later."
        raise GrantlineError(
            f"{email} is not a member{_then(workspaces)}. Whether they still had access is not known. {why}"
        )
    raise GrantlineError(
        f"{email} is not a member{_then(workspaces)}, and so has no access. {hint.strip()}".strip()
    )


def explain_group(workspaces: Sequence[Profiles], name: str) -> list[tuple[Profiles, GroupProfile]]:
    """The group in each workspace that has it. It is an error if none does."""
    key = key_of(name)
    if found := [(w, own) for w in workspaces if (own := _group_in(w, key))]:
        return found
    if any(not w.live and w.policy.fits_unmanaged("group", key) for w in workspaces):
        raise GrantlineError(f"The group '{name}' is not declared, and fits `unmanaged.groups`. Add --live.")
    hint = suggest(name, (group.name for w in workspaces for group in w.workspace.groups.values()))
    raise GrantlineError(f"There is no group '{name}'{_then(workspaces)}. {hint}".strip())


def _group_in(profiles: Profiles, key: str) -> GroupProfile | None:
    """For a past time, with those who were still in it, even if the files no longer had the group."""
    sides = (side for side in (profiles, profiles.held) if side and key in side.workspace.groups)
    found = [group_profile(side, key) for side in sides if side.workspace.groups[key].known]
    return (
        replace(found[0], members=dict(sorted((found[-1].members | found[0].members).items())))
        if found
        else None
    )


def _then(workspaces: Sequence[Profiles]) -> str:
    past = workspaces[0].policy.origin.past
    return f" in the files of that date (commit {past.commit[:12]})" if past else ""
