"""The `workspace`, `safeguards`, `unmanaged` and `catalogue` sections."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, get_args

from grantline.model import KINDS, Catalogue, Dataset, GrantlineError, Kind, Platform, Settings
from grantline.model.names import key_of, listing, parts_of, suggest
from grantline.model.platform import NO_ROLE
from grantline.model.policy import NAMES_IN_SETTINGS
from grantline.model.warehouse import TYPE_NAMES, ColumnType, DialectName, column_type
from grantline.policy.read.declarations import Declarations, Node
from grantline.policy.read.yaml_nodes import Seq

_NAME_A_GROUP = "Set `workspace.owner_group` to the group of those who administer the service."


def read_settings(files: Declarations, section: Node) -> Settings:
    given: dict[str, Any] = {"name": "", "provider": "", "id": ""}
    for node in (*section.items(), *files.safeguards.values()):
        if node.value is not None:
            given[node.key] = tuple(filter(None, node.value)) if isinstance(node.value, Seq) else node.value
    given["warehouse"] = _warehouse(files, section.field("warehouse"))
    given["columns"] = frozenset(_columns(files, section.field("columns")))
    for name in given.keys() & {"provider", "service", *NAMES_IN_SETTINGS}:
        given[name] = key_of(given[name])
    given["extra_permissions"] = frozenset(given.get("extra_permissions", ()))
    given["single_roles"] = _single_roles(files, given.get("roles", ()))
    return Settings(**given, declared_kinds=frozenset(kind for kind in KINDS if files.named[kind]))


def read_spellings(files: Declarations) -> dict[str, str]:
    rules = files.named["rule"].values()
    nodes = [node for section in files.sections("unmanaged") for node in section.items()]
    nodes += [node for rule in rules for node in (*rule.field("for").items(), rule.field("except"))]
    nodes += [files.workspace.field(name) for name in NAMES_IN_SETTINGS if files.workspace]
    return {key_of(item.value): item.value for node in nodes for item in node.items()}


def _single_roles(files: Declarations, listed: tuple[str, ...]) -> frozenset[str]:
    """A set of roles is listed in alphabetical order, and never stands as one entry of a member's `roles`."""
    compound = {key_of(name): parts_of(name) for name in listed if len(parts_of(name)) > 1}
    members = files.named["member"].values() if compound else ()
    entries = {key_of(e.main("role").value or "") for node in members for e in node.field("roles").items()}
    return frozenset(
        key
        for key, parts in compound.items()
        if key in entries or parts not in (sorted(parts), sorted(parts, key=key_of))
    )


def _warehouse(files: Declarations, node: Node) -> str | None:
    names, name = get_args(DialectName), key_of(node.value or "")
    if name and name not in names:
        hint = suggest(name, names) or f"They are {listing(names, 20)}. For any other, leave the setting out."
        message = f"'{node.value}' is not a warehouse that grantline knows."
        files.error("unsupported", message, hint, node.place)
    return name if name in names else None


def _columns(files: Declarations, section: Node) -> Iterator[tuple[str, ColumnType]]:
    for node in section.items():
        if kind := column_type(node.value or "other"):
            yield node.key.strip('"`'), kind
        else:
            hint = suggest(node.value, TYPE_NAMES) or f"Write one of {listing(get_args(ColumnType), 20)}."
            message = f"'{node.value}' is not a column type that grantline knows."
            files.error("unsupported", message, hint, node.place)


def read_platform(
    files: Declarations, section: Node, settings: Settings, platforms: Mapping[str, Platform]
) -> Platform | None:
    def error(field: str, message: str, hint: str) -> None:
        files.error("unsupported", message, hint, section.field(field).key_place)

    try:
        platform = platforms[settings.provider]
    except KeyError:
        if settings.provider:
            installed = f"The installed ones are {listing(sorted(platforms))}."
            hint = suggest(settings.provider, platforms) or installed
            error("provider", f"There is no provider called '{settings.provider}'.", hint)
        return None
    except GrantlineError as problem:
        error("provider", str(problem), "Install the plug-in again.")
        return None
    usable = dict.fromkeys(("roles", "owner_role", "owner_group"), platform.named_roles)
    usable["service"] = bool(platform.services)
    usable |= dict.fromkeys(("warehouse", "columns"), "filter" in platform.kinds)
    by_groups = "filter" in platform.kinds and not platform.role_filters
    usable |= dict.fromkeys(("invite_as", "admins_exempt_from_filters"), by_groups)
    usable["extra_permissions"] = "role" in platform.kinds
    for field in usable:
        if section.field(field).value is not None and not usable[field]:
            error(field, f"`{field}` has no meaning on {platform.title}.", "Remove it.")
    if settings.service and settings.service not in platform.services:
        if platform.services:
            error("service", *unknown_service(settings.service, platform))
        return None
    platform = replace(platform, single_roles=settings.single_roles)
    platform = platform.for_service(settings.service).with_roles(settings.roles, settings.owner_role)
    if settings.owner_group:
        platform = platform.with_owner_group(settings.owner_group, settings.owner_role)
    if platform.owner_role and not platform.owner_roles <= platform.roles.keys():
        message = f"The owner role '{platform.owner_role}' is not among the roles."
        hint = f"Set `workspace.owner_role` to one of {listing(platform.roles, 20)}."
        if platform.roles.keys() == {NO_ROLE} and not settings.owner_role:
            message, hint = "This service has no roles, so nothing says who its owners are.", _NAME_A_GROUP
        cause = next(f for f in ("owner_role", "roles", "service", "provider") if getattr(settings, f))
        error(cause, message, hint)
    elif platform.owner_role == NO_ROLE:
        message = "`owner_role: none` protects nothing, as it makes an owner of everyone who has no role."
        files.warn("no-owners", message, _NAME_A_GROUP, section.field("owner_role").key_place)
    return platform


def unknown_service(name: str, platform: Platform) -> tuple[str, str]:
    """The message and the hint."""
    names = sorted(platform.services)
    others = f"There are profiles for {listing(names, 20)}. For any other, leave it out."
    hint = (suggest(name, names) or others) if names else "Leave it out."
    return f"{platform.title} has no profile for '{name}'.", hint


def read_unmanaged(files: Declarations) -> dict[Kind, tuple[str, ...]]:
    sections = list(files.sections("unmanaged"))
    patterns = {k: {key_of(i.value) for s in sections for i in s.field(f"{k}s").items()} for k in KINDS}
    return {kind: tuple(sorted(found)) for kind, found in patterns.items() if found}


def read_catalogue(section: Node) -> Catalogue:
    roles = {node.key: frozenset(_texts(node)) for node in section.field("roles").items()}
    datasets = {
        node.key: Dataset(
            permissions=_texts(node.field("permissions")),
            reads=frozenset(_texts(node.field("reads"))),
            inverts=node.field("inverts").value is True,
            owners=frozenset(map(key_of, _texts(node.field("owners")))),
        )
        for node in section.field("datasets").items()
    }
    others = frozenset(_texts(section.field("permissions")))
    permissions = others.union(*roles.values(), *(dataset.permissions for dataset in datasets.values()))
    return Catalogue(permissions=permissions, roles=roles, datasets=datasets)


def _texts(node: Node) -> tuple[str, ...]:
    return tuple(item.value for item in node.items())
