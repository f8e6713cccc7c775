"""Declarations to a `Policy`, with every error of the run gathered on the way."""

from dataclasses import replace
from functools import lru_cache

from grantline.model import (
    Filter,
    Group,
    Kind,
    Member,
    Platform,
    Policy,
    Role,
    Rule,
    Settings,
    Workspace,
)
from grantline.model.names import joined, key_of, matches
from grantline.policy.read.conditions import read_condition
from grantline.policy.read.declarations import Declarations, Node
from grantline.policy.read.fit import check_fit
from grantline.policy.read.member_entry import read_member
from grantline.policy.read.memberships import Memberships
from grantline.policy.read.pasting import odd_spaces_in
from grantline.policy.read.references import Resolver
from grantline.policy.read.roles import read_roles
from grantline.policy.read.settings import read_catalogue, read_spellings
from grantline.policy.read.yaml_nodes import Map

_DEFINED: tuple[Kind, ...] = ("role", "filter", "group")
_GRANTING = frozenset(["description", "role", "roles", "permissions", "filters"])
_LIMITS = ("never", "never_together", "rows_within", "at_most")


def build(files: Declarations, settings: Settings, platform: Platform) -> Policy:
    """The policy, which is only to be used if `files.findings` then holds no error."""
    check_fit(files, platform)
    recorded = read_catalogue(files.catalogue) if files.catalogue and platform.catalogue else None
    platform = platform.with_catalogue(recorded) if recorded else platform
    if platform.opaque_grants:
        groups = {platform.group_permission(key) for key in files.named["group"]}
        platform = replace(platform, permissions=platform.permissions | groups)
    resolve = Resolver(files, platform, settings)

    roles, role_paths = read_roles(resolve)
    filters = {key: _filter(resolve, node) for key, node in files.named["filter"].items()}
    groups_by_key = {key: _group(resolve, node) for key, node in files.named["group"].items()}
    memberships = Memberships(resolve)
    placed, expiries = memberships.by_person(), memberships.expiries()
    members = {
        key: read_member(resolve, key, node, tuple(placed.get(key, ())), expiries)
        for key, node in files.named["member"].items()
    }
    expiries.sort(key=lambda expiry: (expiry.moment, expiry.person, expiry.group or "", expiry.role or ""))
    rules = tuple(_rule(resolve, node) for _, node in sorted(files.named["rule"].items()))
    for section in files.sections("unmanaged"):
        for item in (item for patterns in section.items() for item in patterns.items()):
            files.findings += odd_spaces_in(item.value, item.place)
        for item in section.field("members").items():
            if item.value.startswith("@") or "@" not in item.value:  # it might leave nobody alone
                resolve.pattern(item)
    if files.workspace:
        resolve.reference("role", files.workspace.field("invite_as"))
        resolve.reference("group", files.workspace.field("owner_group"))
        if settings.acts_as:
            resolve.address(settings.acts_as, files.workspace.field("acts_as"))

    for (kind, key), node in files.references.items():
        if kind == "role":
            roles[key] = Role(name=node.value, known=False)
        elif kind == "filter":
            filters[key] = Filter(name=node.value, known=False)
        elif kind == "member":
            members[key] = Member(name=node.value, groups=frozenset(placed[key]), known=False)
    return Policy(
        settings=settings,
        platform=resolve.platform_as_named(),
        catalogue=recorded,
        declared=Workspace(roles=roles, filters=filters, groups=groups_by_key, members=members),
        unmanaged=resolve.unmanaged,
        open_groups=frozenset(
            key for key, node in files.with_field("group", "members").items() if node.value == "unmanaged"
        ),
        previously=_earlier_names(files),
        earlier_addresses=_earlier_addresses(resolve),
        group_paths=memberships.paths,
        role_paths=role_paths,
        included_in=memberships.included_in,
        reviewers=_reviewers(resolve),
        reasons=resolve.reasons,
        spellings=read_spellings(files),
        expiries=tuple(expiries),
        rules=rules,
        place=files.place,
    )


def _filter(resolve: Resolver, node: Node) -> Filter:
    platform, category = resolve.platform, node.field("category")
    by_roles, exceptions = platform.role_filters, node.field("except_roles")
    by_exceptions = by_roles and exceptions.value is not None
    return Filter(
        name=node.key,
        description=node.field("description").text,
        category=category.untrimmed if by_roles else category.text,
        condition=read_condition(resolve.files, node.field("condition"), resolve.warehouse),
        enabled=node.field("enabled").value is not False,
        datasets=resolve.datasets(node.field("datasets")) if platform.data_access else None,
        roles=resolve.references("role", node.field("roles")) if by_roles else frozenset(),
        except_roles=resolve.references("role", exceptions) if by_exceptions else None,
    )


def _group(resolve: Resolver, node: Node) -> Group:
    grants = isinstance(node.value, Map) and not _GRANTING.isdisjoint(node.value)
    if not (resolve.platform.group_grants and grants):
        return _bare_group(node.key)
    return Group(
        name=node.key,
        description=node.field("description").text,
        roles=resolve.references("role", node.field("role"))
        | resolve.references("role", node.field("roles")),
        permissions=resolve.permissions(node.field("permissions")),
        filters=resolve.references("filter", node.field("filters")),
    )


@lru_cache(maxsize=2**14)
def _bare_group(name: str) -> Group:
    return Group(name=name)


def _reviewers(resolve: Resolver) -> dict[str, tuple[str, ...]]:
    """A manager may review without being a member. But so may a leaver or a typing mistake, unnoticed."""
    files, found = resolve.files, dict[str, dict[str, str]]()
    for group, node in files.with_field("group", "reviewers").items():
        for item in (item for item in node.items() if resolve.address(item.value, item)):
            key = key_of(item.value)
            found.setdefault(group, {}).setdefault(key, item.value.strip())
            if not (key in files.named["member"] or matches(key, resolve.unmanaged.get("member", ()))):
                message = f"The reviewer {item.value} is not a member."
                hint = "Check the address. If they have left, name someone else."
                files.warn("reviewer-not-member", message, hint, item.place)
    return {group: tuple(names.values()) for group, names in found.items()}


def _rule(resolve: Resolver, node: Node) -> Rule:
    files, selector = resolve.files, node.field("for")
    if isinstance(node.value, Map) and not any(node.value.get(limit, []) != [] for limit in _LIMITS):
        hint = "Give it `never`, `never_together`, `rows_within` or `at_most`."
        files.error("missing-key", f"The rule '{node.key}' forbids nothing.", hint, node.key_place)
    if node.field("datasets").value and "rows_within" not in node.value:
        place = node.field("datasets").key_place
        files.error("missing-key", "`datasets` has no `rows_within`.", "Add one, or remove this.", place)
    for item in selector.items():
        if item.value == []:
            files.error("schema", f"`{item.key}` names nobody.", "Fill it in, or remove it.", item.key_place)

    def people(listed: Node) -> tuple[str, ...]:
        # A pattern that can match nobody would switch its rule off unseen.
        return tuple(key_of(i.value) for i in listed.items() if resolve.pattern(i))

    return Rule(
        name=node.key,
        emails=people(selector.field("email")),
        groups=tuple(sorted(resolve.references("group", selector.field("group")))),
        roles=tuple(
            sorted({joined(keys) for item in selector.field("role").items() if (keys := resolve.roles(item))})
        ),
        holding=resolve.patterns(selector.field("permission")),
        exceptions=people(node.field("except")),
        never=resolve.patterns(node.field("never")),
        never_together=resolve.patterns(node.field("never_together")),
        rows_within=read_condition(files, node.field("rows_within"), resolve.warehouse) or None,
        datasets=tuple(sorted(resolve.datasets(node.field("datasets")))),
        at_most=node.field("at_most").value,
    )


def _earlier_names(files: Declarations) -> dict[tuple[Kind, str], tuple[str, ...]]:
    earlier: dict[tuple[Kind, str], tuple[str, ...]] = {}
    for kind in _DEFINED:
        claims: dict[str, tuple[str, Node]] = {}
        for key, node in files.with_field(kind, "previously").items():
            for item in node.items():
                old = key_of(item.value)
                heir, first = claims.setdefault(old, (key, item))
                if heir != key and old not in files.named[kind]:
                    message = f"Two {kind}s claim the earlier name '{item.value}': here and at {first.place}."
                    files.error("duplicate", message, "Only one can keep its id.", item.place)
                elif old not in earlier.get((kind, key), ()):
                    earlier[kind, key] = (*earlier.get((kind, key), ()), old)
    return earlier


def _earlier_addresses(resolve: Resolver) -> dict[str, str]:
    files, heirs, claims = resolve.files, dict[str, str](), dict[str, Node]()
    entries = files.with_field("member", "previously").items()
    for key, item in ((key, item) for key, node in entries for item in node.items()):
        old = key_of(item.value)
        if old == key or not resolve.address(item.value, item):
            continue
        if old in files.named["member"] or ("member", old) in files.references:
            message = f"{item.value} is given as an earlier address, but the files still use it."
            hint = "Write the new address wherever it is used. If it is now someone else's, take it out here."
            files.error("duplicate", message, hint, item.place)
        elif heirs.setdefault(old, key) != key:
            message = f"Two members claim the earlier address {item.value}: here and at {claims[old].place}."
            files.error("duplicate", message, "Only one can keep the account.", item.place)
        claims.setdefault(old, item)
    return heirs
