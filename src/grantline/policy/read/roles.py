"""Custom roles, with the permissions of the roles that they include."""

from dataclasses import replace

from grantline.model import Role
from grantline.model.names import listing
from grantline.model.policy import Paths
from grantline.policy.read.declarations import Node
from grantline.policy.read.includes import in_order
from grantline.policy.read.references import Resolver


def read_roles(resolve: Resolver) -> tuple[dict[str, Role], Paths]:
    """The paths are by role and permission."""
    nodes = resolve.files.named["role"] if "role" in resolve.platform.kinds else {}
    roles = {key: _own(resolve, node) for key, node in nodes.items()} | resolve.platform.builtin_roles()
    includes, paths = in_order(resolve, "role") if nodes else {}, dict[tuple[str, str], tuple[str, ...]]()
    for key in [*(key for key in nodes if key not in includes), *includes]:
        held = set(roles[key].permissions)
        for other in includes.get(key, ()):
            for permission in roles[other].permissions - held:
                paths[key, permission] = roles[other].name, *paths.get((other, permission), ())
            held |= roles[other].permissions
        if key in includes or nodes[key].field("without").value:
            roles[key] = replace(roles[key], permissions=_without(resolve, nodes[key], frozenset(held)))
    return roles, paths


def _own(resolve: Resolver, node: Node) -> Role:
    permissions = resolve.permissions(node.field("permissions"))
    return Role(name=node.key, description=node.field("description").text, permissions=permissions)


def _without(resolve: Resolver, node: Node, held: frozenset[str]) -> frozenset[str]:
    entries = [(item, resolve.permissions(item)) for item in node.field("without").items()]
    left = held.difference(*(named for _, named in entries))
    implies = resolve.platform_as_named().implies if entries else {}
    for item, named in entries:
        if wider := sorted(p for p in left if not named.isdisjoint(implies.get(p, ()))):
            message = f"The role '{node.key}' would still have '{item.value}', through {listing(wider)}."
            resolve.files.error("includes", message, "Put that under `without` too.", item.place)
        elif named and held.isdisjoint(named):
            message = f"The role '{node.key}' does not have '{item.value}' anyway."
            hint = "Check it, or take it out of `without`."
            resolve.files.warn("without-unused", message, hint, item.place)
    return left
