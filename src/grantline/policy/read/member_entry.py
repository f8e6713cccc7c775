"""One person's entry under `members`: its fields, what they mean together, and the `Member` that it gives.

ana@example.com: admin                                          for good
bo@example.com: {role: admin, until: 2030-01-31}                leaves after that day
cy@example.com: {role: admin, until: 2030-01-31, then: member}  stays, with another role
"""

from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from typing import Any, Generic, TypeVar

from grantline.model import Expiry, Member
from grantline.model.names import key_of, tidy
from grantline.model.platform import NO_ROLE
from grantline.policy.read.dates import NEVER, end_in
from grantline.policy.read.declarations import Node
from grantline.policy.read.references import Resolver
from grantline.policy.read.yaml_nodes import Map

_T = TypeVar("_T")


class _Field(Generic[_T]):
    """None stands for a field that is not there, so setting it to None takes it out."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, entry: "MemberEntry", owner: type) -> _T | None:
        return entry.fields.get(self._name)

    def __set__(self, entry: "MemberEntry", value: _T | None) -> None:
        if value is None:
            entry.fields.pop(self._name, None)
        else:
            entry.fields[self._name] = value


class MemberEntry:
    """A view of the mapping as it is written, so that an edit keeps the order and style of the rest."""

    role = _Field[str]()
    #: Each item of this and of `groups` is a name, or a mapping with its own `until`.
    roles = _Field[list[Any]]()
    until = _Field[str]()
    then = _Field[str]()
    reason = _Field[str]()
    groups = _Field[list[Any]]()
    previously = _Field[list[str]]()
    name = _Field[str]()

    def __init__(self, fields: dict[str, Any]) -> None:
        self.fields = fields

    @property
    def end(self) -> datetime:
        """Of their role if there is a `then`, and otherwise of their stay."""
        return end_in(self.fields)

    @property
    def leaves(self) -> datetime:
        return NEVER if self.then else self.end

    @property
    def earlier_addresses(self) -> list[str]:
        return [key_of(address) for address in self.previously or () if address]

    def set_roles(self, names: list[str]) -> None:
        self.role, self.roles = (names[0], None) if len(names) == 1 else (None, names)

    def drop_end(self) -> None:
        """The reason goes too, as it was given for the grant that ends."""
        self.until = self.then = self.reason = None

    def settle(self, moment: datetime) -> bool:
        """Puts `then` in the place of a role whose time is up. Returns whether it did."""
        if is_over := bool(self.then) and self.end <= moment:
            self.role = self.then
            self.drop_end()
        return is_over


def read_member(
    resolve: Resolver, key: str, node: Node, groups: tuple[str, ...], expiries: list[Expiry]
) -> Member:
    """Adds whatever ends to `expiries`. Names and dates are resolved from their nodes, which have a place."""
    resolve.address(node.key, node)
    if type(node.value) is not Map:
        return _same_member(node.key, resolve.roles(node), groups)
    entry = MemberEntry(node.value)
    resolve.note_reason((key, None, None), node)
    then = resolve.roles(node.field("then"))
    if moment := resolve.moment(node.field("until")):
        expiries.append(Expiry(person=key, moment=moment, next_roles=then))
    elif then and "until" not in entry.fields:
        resolve.files.error("missing-key", "`then` has no `until`.", "Add one.", node.field("then").key_place)
    if "roles" in entry.fields:
        roles = _several_roles(resolve, key, node.field("roles"), expiries)
    else:
        roles = resolve.roles(node.field("role"))
    member = _same_member(node.key, roles, groups)
    if entry.name and resolve.platform.full_names:
        return replace(member, full_name=tidy(entry.name))
    return member


def _several_roles(resolve: Resolver, person: str, listed: Node, expiries: list[Expiry]) -> frozenset[str]:
    files, seen, timed = resolve.files, dict[str, Node](), 0
    for entry in listed.items():
        if (role := resolve.reference("role", entry.main("role"))) is None:
            continue
        resolve.note_reason((person, None, role), entry)
        if (first := seen.setdefault(role, entry)) is not entry:
            files.listed_twice(f"The role {entry.main('role').value}", first, entry)
        elif moment := resolve.moment(entry.field("until")):
            expiries.append(Expiry(person=person, moment=moment, role=role))
            timed += 1
    if resolve.platform.named_roles and (timed == len(seen) or (NO_ROLE in seen and len(seen) > 1)):
        hint = f"For no role, write `role: {NO_ROLE}`. For one that ends, write `role`, `until` and `then`."
        message = f"`roles` needs a role with no `until`, and cannot mix `{NO_ROLE}` with others."
        files.error("schema", message, hint, listed.key_place)
    return frozenset(seen)


@lru_cache(maxsize=2**18)
def _same_member(name: str, roles: frozenset[str], groups: tuple[str, ...]) -> Member:
    """Two versions of the files share the members that did not change, which makes them quick to compare."""
    return Member(name=name, roles=roles, groups=frozenset(groups))
