"""A live workspace as a first set of policy files."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import Any

from grantline.model import KINDS, Catalogue, Doubt, Kind, Platform, Settings, Warehouse, Workspace
from grantline.model.names import key_of
from grantline.model.platform import NO_ROLE
from grantline.plan.compare.changes import describe
from grantline.policy.edit.dump import block, inline, scalar
from grantline.policy.read.references import address_problem
from grantline.policy.read.schema import schema_text
from grantline.rows.conditions import parse

CATALOGUE_FILE = "catalogue.yaml"
SCHEMA_FILE = "policy.schema.json"
SCHEMA_HINT = f"# yaml-language-server: $schema={SCHEMA_FILE}"
#: What owners are called on a service whose roles are only names, the likeliest first.
_OWNER_NAMES = [
    r"(\w+[ _-])?owners?",
    r"admin(istrator)?s?",
    r"(\w+[ _-]?)?admin(istrator)?s?",
    r".*(owner|admin).*",
]


def policy_files(live: Workspace, settings: Settings, platform: Platform) -> dict[str, str]:
    """The text of each file. A lapsed invitation gives no access and is left out."""
    members = {key: member for key, member in live.members.items() if member.status != "lapsed"}
    live = replace(live, members=members)
    left = undeclarable(live, platform)
    workspace: dict[str, Any] = {"name": settings.name, "provider": settings.provider, "id": settings.id}
    workspace |= {"service": settings.service} if settings.service else {}
    platform = platform.with_catalogue(live.catalogue) if live.catalogue else platform
    if extra := sorted(granted(live) - platform.permissions):
        workspace["extra_permissions"] = extra
    if platform.named_roles and live.roles.keys() != platform.roles.keys():
        held = {key for member in live.members.values() for key in member.roles}
        usual = not (platform.service or held.isdisjoint(platform.roles))
        workspace["roles"] = [role.name for key, role in live.roles.items() if key in held or usual]
    workspace |= owner_setting(live, platform, left.get("group", ()))
    heading: dict[str, Any] = {"version": 1, "workspace": workspace}
    unmanaged = {(kind, live.name(kind, key)) for kind, keys in left.items() for key in keys}
    unmanaged |= {("member", item.entry) for item in live.unmodelled if item.entry}
    for kind, name in sorted(unmanaged, key=lambda entry: (KINDS.index(entry[0]), key_of(entry[1]))):
        heading.setdefault("unmanaged", {}).setdefault(f"{kind}s", []).append(name)

    files = {"workspace.yaml": list(block(heading))}
    for kind in KINDS:
        keys = live.all(kind).keys() - left.get(kind, set())
        if keys := {key for key in keys if kind != "role" or not live.roles[key].builtin}:
            files[f"{kind}s.yaml"] = list(_section(live, platform, kind, sorted(keys)))
    if live.catalogue:
        files[CATALOGUE_FILE] = catalogue_lines(live.catalogue)
    texts = {name: "\n".join([SCHEMA_HINT, *lines, ""]) for name, lines in files.items()}
    return texts | {SCHEMA_FILE: schema_text()}


def granted(live: Workspace) -> frozenset[str]:
    """The permission keys that custom roles and groups use."""
    lists = [role.permissions for role in live.roles.values() if not role.builtin]
    return frozenset().union(*lists, *(group.permissions for group in live.groups.values()))


def undeclarable(live: Workspace, platform: Platform) -> dict[Kind, set[str]]:
    """What the platform holds but a policy file would be refused for. It is imported as `unmanaged`."""
    found: dict[Kind, set[str]] = {
        "role": {
            k
            for k, r in live.roles.items()
            if r.builtin and k not in platform.roles and not (platform.named_roles or live.catalogue)
        },
        "filter": {
            key
            for key, item in live.filters.items()
            if parse(item.condition, Warehouse(templates=platform.templates)).problem
            or not (item.category or platform.role_filters)
            or item.datasets == frozenset()
        },
        "group": {key for doubt in live.doubts if is_about_one_group(doubt) for _, key in doubt.things},
        "member": {
            key for key, member in live.members.items() if address_problem(member.name.strip(), platform)
        },
    }
    return {kind: keys for kind, keys in found.items() if keys}


def owner_setting(live: Workspace, platform: Platform, unreadable: Collection[str]) -> dict[str, str]:
    """A guess, by name. Nothing if the usual owner role is held, or if no other role stands out."""
    if not platform.named_roles or platform.owners(live):
        return {}
    held = {key for member in live.members.values() for key in member.roles}
    if role := _likeliest(held):
        return {"owner_role": live.name("role", role)}
    if group := _likeliest(key for key in live.groups if live.members_of(key) and key not in unreadable):
        return {"owner_group": live.name("group", group)}
    return {"owner_role": NO_ROLE} if held == {NO_ROLE} else {}


def _likeliest(keys: Iterable[str]) -> str | None:
    names = sorted(keys, key=lambda key: (len(key), key))
    return next((name for pattern in _OWNER_NAMES for name in names if re.fullmatch(pattern, name)), None)


def is_about_one_group(doubt: Doubt) -> bool:
    """As when its members are hidden. Leaving that group unmanaged settles it."""
    return [kind for kind, _ in doubt.things] == ["group"] and not doubt.people


def declaration(live: Workspace, platform: Platform, kind: Kind, key: str) -> Any:
    """One thing as a policy file gives it, without the fields that have their default."""
    fields = describe(live, kind, key)
    if kind == "member":
        is_short = len(fields["roles"]) == 1 and len(platform.roles_in(fields["role"])) == 1
        return fields["role"] if is_short else {"roles": fields["roles"]}
    required = {"enabled", {"group": "members", "role": "permissions"}.get(kind)}
    if kind == "group":
        del fields["role" if platform.several_roles else "roles"]
    elif kind == "filter":
        required.add("roles" if fields.get("except_roles") is None else "except_roles")
    fields = {name: value for name, value in fields.items() if name != "name" and value is not True}
    return {name: value for name, value in fields.items() if value or name in required}


def catalogue_data(catalogue: Catalogue) -> dict[str, Any]:
    datasets = {
        name: {"permissions": list(dataset.permissions)}
        | {field: sorted(own) for field, own in (("reads", dataset.reads), ("owners", dataset.owners)) if own}
        | ({"inverts": True} if dataset.inverts else {})
        for name, dataset in sorted(catalogue.datasets.items())
    }
    roles = {name: sorted(held) for name, held in sorted(catalogue.roles.items())}
    others = catalogue.permissions.difference(
        *roles.values(), *(d.permissions for d in catalogue.datasets.values())
    )
    return {"datasets": datasets, "roles": roles, "permissions": sorted(others)}


def catalogue_lines(catalogue: Catalogue) -> list[str]:
    about = (
        "# What the install offers, for `validate` and `diff`. `grantline drift --adopt` keeps it up to date."
    )
    return [about, *block({"catalogue": catalogue_data(catalogue)})]


def _section(live: Workspace, platform: Platform, kind: Kind, keys: list[str]) -> Iterator[str]:
    yield f"{kind}s:"
    for key in keys:
        if kind != "member" and key != keys[0]:
            yield ""
        name, entry = live.name(kind, key).strip(), declaration(live, platform, kind, key)
        yield from [f"  {scalar(name)}: {inline(entry)}"] if kind == "member" else block({name: entry}, 2)
