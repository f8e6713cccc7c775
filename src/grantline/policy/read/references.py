"""Resolves the names, permissions and dates in declarations, and reports what does not fit."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache

from grantline.model import Dataset, Kind, Platform, Settings, Warehouse
from grantline.model.names import key_of, matches, parts_of, suggest, visible
from grantline.model.policy import GrantKey
from grantline.plan.target.catalogue import HOW_TO_RECORD
from grantline.policy.read.dates import end_of
from grantline.policy.read.declarations import Declarations, Node
from grantline.policy.read.settings import read_unmanaged

# Looking for a near match among thousands of names is slow, and fifty suggestions are plenty.
_MOST_SUGGESTIONS = 50
_ADDRESS = re.compile(r"[^@ ,;<>:]+@[^@ ,;<>:]+")


def address_problem(address: str, platform: Platform) -> str:
    """Why this cannot be a person's address. Where nobody is invited, a plain user name will do."""
    return _address_problem(address, platform.invites)


@lru_cache(maxsize=2**18)
def _address_problem(address: str, invites: bool) -> str:
    if not visible(address):
        character = next(character for character in address if not visible(character))
        name = unicodedata.name(character, "a control character").lower()
        return f"it holds the invisible character U+{ord(character):04X} ({name})"
    if "\N{HORIZONTAL ELLIPSIS}" in address or "..." in address:
        return "it has been cut short"
    if address.startswith("*"):
        return "it is a pattern"
    if invites and not _ADDRESS.fullmatch(address):
        return "it is not of the form name@domain"
    return ""


class Resolver:
    def __init__(self, files: Declarations, platform: Platform, settings: Settings) -> None:
        self.files, self.platform, self.unmanaged = files, platform, read_unmanaged(files)
        self._catalogue = {
            key_of(key): key for key in (*sorted(settings.extra_permissions), *platform.permissions)
        }
        self.warehouse = Warehouse(settings.warehouse, settings.columns, platform.templates)
        #: What the files name and the platform's catalogue lacks.
        self._new_permissions: set[str] = set()
        self._new_datasets: dict[str, Dataset] = {}
        self.reasons: dict[GrantKey, str] = {}
        self._roles: dict[str, frozenset[str]] = {}
        self._suggestions = 0

    def reference(self, kind: Kind, node: Node, part: str = "") -> str | None:
        """The key of a declared, built-in or unmanaged thing, which the node or a part of it names."""
        if node.value is None:
            return None
        name = part or node.value
        key = key_of(name)
        if key in self.files.named[kind] or (kind == "role" and key in self.platform.roles):
            return key
        if kind == "member" and not self.address(node.value, node):
            return None
        if key and matches(key, self.unmanaged.get(kind, ())):
            self.files.references.setdefault((kind, key), node)
            return key
        if not self.files.may_declare(key):
            hint = self._hint(kind, name)
            self.files.error("unknown-reference", f"The {kind} '{name}' is not declared.", hint, node.place)
        return None

    def references(self, kind: Kind, node: Node) -> frozenset[str]:
        if node.value is None:
            return frozenset()
        return frozenset(key for item in node.items() if (key := self.reference(kind, item)))

    def is_unmanaged(self, kind: Kind, key: str) -> bool:
        """Whether the files leave a role's permissions, or a group's members, to the platform."""
        if node := self.files.named[kind].get(key):
            return bool(node.field("members").value == "unmanaged")
        return not (kind == "role" and key in self.platform.roles)

    def roles(self, node: Node) -> frozenset[str]:
        """The role that a node names, or the roles of an `a + b`."""
        if node.value in self._roles:
            return self._roles[node.value]
        names = [] if node.value is None else self.platform.roles_in(node.value)
        keys = [self.reference("role", node, name) for name in names]
        found = frozenset(filter(None, keys))
        if all(keys):
            self._roles[node.value] = found
        return found

    def datasets(self, node: Node) -> frozenset[str]:
        if not (data := self.platform.data_access):
            return frozenset()
        known, names = self.platform.datasets, set()
        for item in node.items():
            name = item.value
            alike = [name] if name in known else [other for other in known if key_of(other) == key_of(name)]
            if len(alike) == 1:
                names.add(alike[0])
            elif dataset := data.guess(name):
                names.add(name)
                self._new_datasets[name] = dataset
                self._not_recorded("dataset", item, known)
            else:
                hint = suggest(name, known) or f"Name its database and schema too, as in {data.example}."
                self.files.error("unknown-reference", f"No dataset is called '{name}'.", hint, item.place)
        return frozenset(names)

    def platform_as_named(self) -> Platform:
        """With the datasets and data permissions that were named, and that its catalogue lacks."""
        if (catalogue := self.platform.catalogue) is None:
            return self.platform
        permissions = self._new_permissions.union(*(d.permissions for d in self._new_datasets.values()))
        return self.platform.with_catalogue(catalogue.including(frozenset(permissions), self._new_datasets))

    def address(self, text: str, node: Node) -> bool:
        if problem := address_problem(text, self.platform):
            place = node.key_place if node.key == text else node.place
            self.files.error("address", f"'{text}' is not an address: {problem}.", "Type it again.", place)
        return not problem

    def pattern(self, node: Node) -> bool:
        """Whether an address pattern can match anyone."""
        sample = node.value.replace("*", "x" if "@" in node.value else "x@x", 1).replace("*", "x")
        if problem := address_problem(sample, self.platform):
            hint = 'Write an address, or a pattern such as "*@example.com".'
            self.files.error("address", f"'{node.value}' matches no address: {problem}.", hint, node.place)
        return not problem

    def permissions(self, node: Node) -> frozenset[str]:
        return frozenset(permission for item in node.items() for permission in self._expanded(item))

    def patterns(self, node: Node) -> tuple[str, ...]:
        """Permission patterns for a rule. They stay unexpanded, to catch keys that only the platform has."""
        found: list[str] = []
        for item in node.items():
            key = key_of(item.value)
            parts = [f"role:{part}" for part in parts_of(key.removeprefix("role:"))]
            is_compound = self.platform.named_roles and len(parts) > 1
            if is_compound and all(part in self._catalogue for part in parts):
                found += parts
            elif ("*" in key and self.platform.opens_data(key)) or self._expanded(item):
                found.append(key)
        return tuple(found)

    def note_reason(self, grant: GrantKey, entry: Node) -> None:
        if reason := entry.field("reason").text:
            self.reasons[grant] = reason
        else:
            self.reasons.pop(grant, None)

    def moment(self, node: Node) -> datetime | None:
        try:
            return None if node.value is None else end_of(node.value)
        except ValueError as error:
            self.files.error("date", f"{error}.", "Write it as YYYY-MM-DD.", node.place)
            return None

    def _expanded(self, node: Node) -> list[str]:
        key = key_of(node.value)
        if node.value in self.platform.permissions:  # two may differ only in letter case
            return [node.value]
        if key in self._catalogue:
            return [self._catalogue[key]]
        if "*" not in key and self.platform.opens_data(key):
            self._new_permissions.add(node.value.strip())
            self._not_recorded("permission", node, self.platform.permissions)
            return [node.value.strip()]
        found = [spelled for other, spelled in self._catalogue.items() if matches(other, [key])]
        if not found:
            categories = {f"{other.partition('.')[0]}.*" for other in self._catalogue if "*" in key}
            hint = suggest(key, [*self._catalogue.values(), *categories])
            hint = f"{hint} If the platform has it, add it to `workspace.extra_permissions`.".strip()
            message = f"No permission {'matches' if '*' in key else 'is called'} '{node.value}'."
            self.files.error("unknown-permission", message, hint, node.place)
        return found

    def _not_recorded(self, what: str, node: Node, recorded: Iterable[str]) -> None:
        """Only a warning, as it may have been made since the catalogue was recorded."""
        if self.files.catalogue:
            message = f"The {what} '{node.value}' is not in the recorded catalogue."
            hint = f"{suggest(node.value, recorded, 0.85)} `plan` checks it. If it is new, {HOW_TO_RECORD}"
            self.files.warn("not-in-catalogue", message, hint.strip(), node.place)

    def _hint(self, kind: Kind, name: str) -> str:
        if kind == "role" and self.platform.several_roles and len(parts_of(name)) > 1:
            return f"For several roles, write {{roles: [{', '.join(parts_of(name))}]}}."
        declare = f"it under `{kind}s`, or list it under `unmanaged.{kind}s`."
        if kind == "member":  # the nearest address is a colleague's, who would get a leaver's access
            return f"If they have left, remove this line. Otherwise check the address, and declare {declare}"
        self._suggestions += 1
        declared = self.files.named[kind].values() if self._suggestions <= _MOST_SUGGESTIONS else ()
        built_in = self.platform.roles if kind == "role" else ()
        return suggest(name, [*(node.key for node in declared), *built_in]) or f"Declare {declare}"
