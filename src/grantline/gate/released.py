"""Things that the files stop managing, and that therefore stay on the platform."""

from collections.abc import Iterator

from grantline.access.sentences import grant_of
from grantline.gate.versions import Versions
from grantline.model import KINDS, Finding
from grantline.model.finding import warning
from grantline.model.names import listing


def still_there(versions: Versions) -> Iterator[Finding]:
    after = versions.applied
    for kind in (kind for kind in KINDS if kind in versions.policy.unmanaged):
        for key in sorted(key for key in after.all(kind) if versions.lets_go(kind, key)):
            opening = f"is taken out of the files, but fits `unmanaged.{kind}s`."
            if kind == "member":
                member = after.members[key]
                grants = [f"the role {after.role_of(member)}"]
                grants += [f"group {after.name('group', group)}" for group in sorted(member.groups)]
                message = f"{member.name} {opening} They are not removed, and keep {listing(grants)}."
                hint = (
                    "To remove them, keep their entry with an `until` that has passed, or narrow the pattern."
                )
            else:
                message = f"The {kind} '{after.name(kind, key)}' {opening} Whoever has it keeps it."
                hint = "To have it deleted, narrow the pattern until it no longer fits."
            yield warning("keeps-access", message, hint)


def no_longer_expires(versions: Versions) -> Iterator[Finding]:
    """A grant whose time is up counts too, as no apply may have run since. A live plan can see that."""
    policy, live = versions.policy, versions.live
    for expiry, old in versions.base_expiries.items():
        if expiry.group is None:
            unmanaged = policy.leaves_alone("member", expiry.person)
        else:
            stays = expiry.person in versions.after.workspace.members or policy.leaves_alone(
                "member", expiry.person
            )
            is_open = expiry.group in policy.open_groups or policy.leaves_alone("group", expiry.group)
            unmanaged = stays and is_open
        has_ended = live and expiry.moment <= versions.moment and live.shows(expiry.step_in(live))
        if unmanaged and not has_ended:
            opening = f"{grant_of(versions.base, old.grant)} was to end after {old.until}."
            yield warning("widens-later", f"{opening} It is now unmanaged, and so no longer ends.")
