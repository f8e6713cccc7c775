"""Takes one of a person's own roles away."""

from typing import Any

from grantline.model import Platform
from grantline.model.names import joined, key_of
from grantline.model.platform import NO_ROLE
from grantline.policy.edit.edit import Edit
from grantline.policy.edit.entries import end_in, name_in, set_fields, shortened, spelled_out
from grantline.policy.edit.grant_roles import settle
from grantline.policy.edit.revoke import revoke


def revoke_role(edit: Edit, person: str, role: str, keeps_groups: bool) -> None:
    """A role with `then` ends early. With their last role they leave, if the platform needs one."""
    member, platform = edit.all("member").get(person), edit.loaded.valid().platform
    if member is None:
        return
    edit.people.add(person)
    entry = spelled_out(member.value, "role")
    settle(entry, edit.moment)
    if "roles" in entry:
        entry["roles"][:] = [item for item in entry["roles"] if key_of(name_in(item)) != role]
        has_others = any(end_in(item) > edit.moment for item in entry["roles"])
    else:
        has_others = _drop(entry, role, platform)
    if has_others:
        member.set(shortened(entry))
    elif keeps_groups and role and _can_do_without(role, platform):
        none: dict[str, Any] = (
            {"role": NO_ROLE, "roles": None} if platform.named_roles else {"role": None, "roles": []}
        )
        set_fields(entry, **none, **dict.fromkeys(["until", "then"] if "then" in entry else []))
        member.set(shortened(entry))
    else:
        too = ", and so their groups too" * keeps_groups
        edit.notes.append(f"{member.name} has no other role, and leaves the workspace{too}.")
        revoke(edit, member.name)


def _can_do_without(role: str, platform: Platform) -> bool:
    if not platform.named_roles:
        return platform.several_roles
    return role != NO_ROLE and platform.roles.get(NO_ROLE, {role}) <= platform.roles.get(role, set())


def _drop(entry: dict[str, Any], role: str, platform: Platform) -> bool:
    """From `role` and `then`, either of which may be `a + b`. Returns whether a role is left."""

    def others(field: str) -> list[str]:
        names = platform.roles_in(entry[field]) if entry.get(field) else []
        return [name for name in names if key_of(name) not in (role, NO_ROLE * platform.named_roles)]

    now, then = others("role"), others("then")
    if then and set(map(key_of, now)) in (set(), set(map(key_of, then))):
        set_fields(entry, role=joined(then), until=None, then=None, reason=None)
    elif now:
        set_fields(entry, role=joined(now), then=(joined(then) or NO_ROLE) if "then" in entry else None)
    return bool(now or then)
