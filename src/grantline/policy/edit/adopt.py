"""Takes changes that were made by hand into the files, each where its thing is declared."""

import posixpath
from collections.abc import Iterable
from typing import Any

from grantline.access.effective import roles_within
from grantline.model import Catalogue, Workspace
from grantline.model.names import joined, key_of, matches
from grantline.plan.compare.changes import Change
from grantline.policy.edit.draft import Draft
from grantline.policy.edit.entries import OneLine, key_in, shortened, spelled_out
from grantline.policy.edit.generate import (
    CATALOGUE_FILE,
    catalogue_data,
    catalogue_lines,
    declaration,
    granted,
)
from grantline.policy.edit.mentions import mentions_in
from grantline.policy.read.declarations import Node
from grantline.policy.read.loader import Loaded
from grantline.policy.read.member_entry import MemberEntry
from grantline.policy.read.tree import Tree


def adopted(tree: Tree, loaded: Loaded, live: Workspace, changes: Iterable[Change]) -> dict[str, bytes]:
    """The new content of each file that changes. The `before` of each change is the live side."""
    draft = _Draft(loaded, live)
    for change in changes:
        draft.adopt(change)
    draft.drop_memberships_of_the_departed()
    draft.list_new_permissions()
    return draft.contents(tree)


def with_catalogue(tree: Tree, loaded: Loaded, catalogue: Catalogue) -> dict[str, bytes]:
    """The file that records it, as it is to be."""
    draft, path = Draft(loaded), posixpath.normpath(f"{loaded.folder}/{CATALOGUE_FILE}")
    if loaded.files.catalogue is None and CATALOGUE_FILE not in tree.entries(loaded.folder):
        return {path: "\n".join([*catalogue_lines(catalogue), ""]).encode()}
    node = loaded.files.catalogue or loaded.files.workspace
    assert node
    draft.holder(node, None)["catalogue"] = catalogue_data(catalogue)
    return draft.contents(tree)


class _Draft(Draft):
    """A draft that takes in the live side."""

    def __init__(self, loaded: Loaded, live: Workspace) -> None:
        super().__init__(loaded)
        self.live = live
        self.departed: set[str] = set()

    def adopt(self, change: Change) -> None:
        node = self.loaded.files.named[change.kind].get(change.key)
        if node is None:
            if change.before:
                entry = declaration(self.live, self.policy.platform, change.kind, change.key)
                _, section = self.home(change.kind)
                section[self.live.name(change.kind, change.key)] = entry
        elif change.before is None:
            del self.section(node, f"{change.kind}s")[node.key]
            self.departed |= {change.key} if change.kind == "member" else set()
            self._leave(change)
        elif change.kind == "member":
            self._set_roles(node, change.before["roles"], (change.after or {}).get("roles", []))
        else:
            self._set_fields(self.section(node, f"{change.kind}s")[node.key], change)
            self._leave(change)

    def drop_memberships_of_the_departed(self) -> None:
        for key, node in self.loaded.files.named["group"].items() if self.departed else ():
            if not self.departed.isdisjoint(self.loaded.files.memberships(key)):
                entry = self.section(node, "groups").get(node.key, {"members": []})
                entry["members"] = [item for item in entry["members"] if key_in(item) not in self.departed]

    def list_new_permissions(self) -> None:
        lists = mentions_in(self.documents, ("roles.*.permissions", "groups.*.permissions"))
        used = {permission for mention in lists for permission in mention.entries}
        known = self.policy.with_catalogue_and_caller(self.live).permissions
        if self.loaded.files.workspace and (new := sorted(used & granted(self.live) - known)):
            section = self.holder(self.loaded.files.workspace, None)["workspace"]
            section["extra_permissions"] = [*section.get("extra_permissions", ()), *new]

    def _leave(self, change: Change) -> None:
        """Takes a group out of the `groups` of those who are not in it."""
        inside = self.live.members_of(change.key)
        named = self.loaded.files.named["member"] if change.kind == "group" else {}
        # Where the group stays, a place in it that has ended stays too.
        for person in map(key_of, (change.after or {}).get("members", ())) if change.before else named:
            if (node := named.get(person)) and person not in inside and node.field("groups").value:
                entry = MemberEntry(self.section(node, "members").get(node.key, {}))
                entry.groups = [item for item in entry.groups or () if key_in(item) != change.key] or None

    def _set_roles(self, node: Node, live: list[str], wanted: list[str]) -> None:
        members, platform = self.section(node, "members"), self.policy.platform
        written = members[node.key]
        entry = MemberEntry(spelled_out(written, "role"))
        held = [self.live.roles[key] for key in self.live.members[key_of(node.key)].roles]
        keys = platform.roles_in(key_of(entry.then or ""))
        then = [self.live.roles[key] for key in keys if key in self.live.roles]
        if entry.roles is not None:
            entry.roles = _relisted(entry.roles, live, wanted)
        # Someone who was lowered by hand to `then` or below is not to be raised again when the time is up.
        elif isinstance(written, str) or (then and roles_within(self.policy, held, then)):
            is_short = len(live) == 1 == len(platform.roles_in(live[0]))
            new = MemberEntry(OneLine(role=live[0]) if is_short else {"roles": live})
            new.groups, new.previously, new.name = entry.groups, entry.previously, entry.name
            members[node.key] = shortened(new.fields)
        elif len(live) == 1 or platform.named_roles:
            if set(platform.roles_in(key_of(entry.role or ""))) == set(map(key_of, wanted)):
                entry.role = joined(live)
            else:  # once the grant has ended, it is `then` that the files ask for
                entry.then = joined(live)
        elif entry.then:  # the roles that were added are lasting, and the one that ends keeps its date
            timed = {field: written[field] for field in ("role", "until", "reason") if field in written}
            lasting = [name for name in live if key_of(name) != key_of(timed["role"])]
            entry.role, entry.roles = None, [timed] * (len(lasting) < len(live)) + lasting
            entry.drop_end()
        else:
            entry.set_roles(live)

    def _set_fields(self, entry: dict[str, Any], change: Change) -> None:
        live, wanted = change.before or {}, change.after or {}
        for field in change.fields:
            value = live[field]
            if value == wanted[field] or field == "name":
                continue
            if field == "permissions" and change.kind == "role" and entry.keys() & {"includes", "without"}:
                self._set_beside_includes(entry, value)
            elif field == "permissions":
                entry[field] = self._permissions(entry.get(field, []), value)
            elif change.kind == "group" and (field == "roles" or (field == "role" and "roles" in entry)):
                entry.pop("role", None)
                written = entry.get("roles", wanted["roles"])
                entry["roles"] = _relisted(written, live["roles"], wanted["roles"])
            elif isinstance(value, list):
                listed = _relisted(entry.get(field, []), value, wanted[field] or [])
                entry |= {field: listed} if listed or field in entry else {}
            elif value in (None, ""):
                del entry[field]
            else:
                entry[field] = value
        if change.kind == "filter" and "except_roles" in live:  # it is bound in one way or the other
            kept, dropped = ("roles", "except_roles")[:: 1 if live["except_roles"] is None else -1]
            entry.pop(dropped, None)
            entry.setdefault(kept, [])

    def _set_beside_includes(self, entry: dict[str, Any], live: list[str]) -> None:
        included = (self.policy.declared.roles[key_of(name)] for name in entry.get("includes", ()))
        inherited = frozenset[str]().union(*(role.permissions for role in included))
        written = entry.get("permissions", [])
        own = [p for p in self._permissions(written, live) if p in written or p not in inherited]
        without = [
            p for p in entry.get("without", ()) if not any(matches(key_of(held), [p]) for held in live)
        ]
        without += [p for p in sorted(inherited.difference(live)) if not matches(key_of(p), without)]
        for field, listed in (("permissions", own), ("without", without)):
            entry |= {field: listed} if listed or field in entry else {}

    def _permissions(self, written: list[str], live: list[str]) -> list[str]:
        """A wildcard stays if the live side has all that it covers."""
        lacking = [key_of(permission) for permission in self.policy.permissions.difference(live)]
        kept = [pattern for pattern in written if not any(matches(key, [pattern]) for key in lacking)]
        return kept + [permission for permission in live if not matches(key_of(permission), kept)]


def _relisted(written: list[Any], live: list[str], declared: list[str]) -> list[Any]:
    """What is not among `declared` though it is written has ended, and stays as it is."""
    there, wanted = set(map(key_of, live)), set(map(key_of, declared))
    kept = [item for item in written if key_in(item) in there or key_in(item) not in wanted]
    return kept + [item for item in live if key_of(item) not in wanted]
