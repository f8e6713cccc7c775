"""Checks that the files use only what their platform has, and give all that it needs."""

from collections.abc import Iterator

from grantline.model import KINDS, Kind, Platform
from grantline.model.names import suggest
from grantline.policy.read.declarations import Declarations, Node
from grantline.policy.read.yaml_nodes import Map

_REMOVE = "Remove this."
_BIND_TO_A_ROLE = "Bind the filter to a role, with `roles` on the filter, and give the group that role."
_INSTEAD: dict[tuple[Kind, str], str] = {
    ("group", "permissions"): "Put them in a role, and give the group that role.",
    ("group", "filters"): _BIND_TO_A_ROLE,
    ("filter", "enabled"): "To switch it off, give it `roles: []`.",
}


def check_fit(files: Declarations, platform: Platform) -> None:
    for node, what, hint in _unsupported(files, platform):
        files.error("unsupported", f"{platform.title} has no {what}.", hint, node.key_place)
    for kind, most in platform.longest_names.items():
        for node in (node for node in files.named[kind].values() if len(node.key) > most):
            message = f"On {platform.title}, a {kind}'s name has at most {most} characters."
            files.error("limit", message, "Shorten it.", node.key_place)
    for node in files.named["member"].values():
        if isinstance(node.value, Map):
            _need(files, "member", node, "A built-in or declared role.", "role", "roles")
            _not_both(files, node, "role", "roles", "Keep one.")
            if platform.several_roles:
                _not_both(files, node, "roles", "then", "Put `until` on the role that ends.")
    for node in files.named["role"].values() if "role" in platform.kinds else ():
        about = "Write [] for none, or add `includes` to take those of other roles."
        _need(files, "role", node, about, "permissions", "includes")
    for node in files.named["group"].values():
        about = "Addresses, [] for none, or the word unmanaged to leave the list to the platform."
        _need(files, "group", node, about, "members", "includes")
        _not_both(files, node, "role", "roles", "Keep one.")
    for node in files.named["filter"].values() if "filter" in platform.kinds else ():
        if platform.data_access:
            _need(files, "filter", node, f"Write it as in [{platform.data_access.example}].", "datasets")
        if platform.role_filters:
            about = "Or add `except_roles`, to bind everyone else."
            _need(files, "filter", node, about, "roles", "except_roles")
            _not_both(files, node, "roles", "except_roles", "Keep one, or make two filters.")
        else:
            hint = "A person's filters are joined with OR within a category, and with AND across categories."
            _need(files, "filter", node, hint, "category")
            if node.field("category").value == "":
                message = f"`category` of filter '{node.key}' is empty."
                files.error("schema", message, hint, node.field("category").place)


def _unsupported(files: Declarations, platform: Platform) -> Iterator[tuple[Node, str, str]]:
    """Each node, with what the platform lacks for it and what to do."""

    def given(kind: str, *fields: str) -> Iterator[Node]:
        is_there = kind == "rule" or kind in platform.kinds
        return (node for field in fields if is_there for node in files.with_field(kind, field).values())

    for kind in KINDS:
        for node in files.named[kind].values() if kind not in platform.kinds else ():
            yield node, {"role": "custom roles", "filter": "row filters"}.get(kind, f"{kind}s"), _REMOVE
    lacks = set(platform.lacks)
    if not platform.group_grants:
        lacks |= {("group", field) for field in ("description", "role", "roles", "permissions", "filters")}
    for kind, field in sorted(lacks):
        hint = _INSTEAD.get((kind, field), _REMOVE) if (kind, field) in platform.lacks else _REMOVE
        used = (node for node in given(kind, field) if node.value not in ("", [], True))
        yield from ((node, f"{field if field != 'enabled' else 'switch'} on a {kind}", hint) for node in used)
    for node in given("member", "groups") if "group" not in platform.kinds else ():
        yield node, "groups", _REMOVE
    for kind in ("member", "group") if platform.group_grants else ("member",):
        for node in given(kind, "roles") if not platform.several_roles else ():
            yield node, f"way to give a {kind} several roles", "Write `role`, with one."
    for node in given("filter", "roles", "except_roles") if not platform.role_filters else ():
        yield node, "filters that are bound to roles", "List the filter under a group's `filters`."
    for owner in ("filter", "rule") if not platform.data_access else ():
        for node in given(owner, "datasets"):
            yield node, "datasets: a filter applies to all data", _REMOVE
    for node in given("rule", "rows_within") if "filter" not in platform.kinds else ():
        yield node, "row filters", _REMOVE
    if files.catalogue and not platform.catalogue:
        yield files.catalogue, "catalogue that differs from one install to the next", _REMOVE


def _need(files: Declarations, kind: str, node: Node, about: str, *either: str) -> None:
    """A misspelt key has been reported already."""
    entry, name = node.value, either[0]
    if not isinstance(entry, Map) or not entry.keys().isdisjoint(either):
        return
    if not any(suggest(wanted, (key for key in entry if entry[key] is None)) for wanted in either):
        message = f"`{name}` is missing from {kind} '{node.key}'."
        files.error("missing-key", message, f"Add `{name}`. {about}", node.key_place)


def _not_both(files: Declarations, node: Node, one: str, other: str, hint: str) -> None:
    if isinstance(node.value, Map) and None not in (node.value.get(one), node.value.get(other)):
        message = f"`{one}` and `{other}` cannot stand together."
        files.error("schema", message, hint, node.field(other).key_place)
