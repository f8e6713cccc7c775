"""Takes one of a person's own roles away."""

from grantline.model import Platform
from grantline.model.names import joined, key_of
from grantline.model.platform import NO_ROLE
from grantline.policy.edit.edit import Edit
from grantline.policy.edit.entries import name_in, shortened
from grantline.policy.edit.revoke import revoke
from grantline.policy.read.dates import end_in
from grantline.policy.read.member_entry import MemberEntry


def revoke_role(edit: Edit, person: str, role: str, keeps_groups: bool) -> None:
    """A role with `then` ends early. With their last role they leave, if the platform needs one."""
    member, platform = edit.all("member").get(person), edit.loaded.valid().platform
    if member is None:
        return
    edit.people.add(person)
    entry = member.entry
    entry.settle(edit.moment)
    if entry.roles is not None:
        entry.roles = [item for item in entry.roles if key_of(name_in(item)) != role]
        has_others = any(end_in(item) > edit.moment for item in entry.roles)
    else:
        has_others = _drop(entry, role, platform)
    if has_others:
        member.set(shortened(entry.fields))
    elif keeps_groups and role and _can_do_without(role, platform):
        entry.set_roles([NO_ROLE] if platform.named_roles else [])
        if entry.then:
            entry.until = entry.then = None
        member.set(shortened(entry.fields))
    else:
        too = ", and so their groups too" * keeps_groups
        edit.notes.append(f"{member.name} has no other role, and leaves the workspace{too}.")
        revoke(edit, member.name)


def _can_do_without(role: str, platform: Platform) -> bool:
    if not platform.named_roles:
        return platform.several_roles
    return role != NO_ROLE and platform.roles.get(NO_ROLE, {role}) <= platform.roles.get(role, set())


def _drop(entry: MemberEntry, role: str, platform: Platform) -> bool:
    """From `role` and `then`, either of which may be `a + b`. Returns whether a role is left."""

    def others(written: str | None) -> list[str]:
        names = platform.roles_in(written) if written else []
        return [name for name in names if key_of(name) not in (role, NO_ROLE * platform.named_roles)]

    now, then = others(entry.role), others(entry.then)
    if then and set(map(key_of, now)) in (set(), set(map(key_of, then))):
        entry.role = joined(then)
        entry.drop_end()
    elif now:
        entry.role, entry.then = joined(now), entry.then and (joined(then) or NO_ROLE)
    return bool(now or then)
