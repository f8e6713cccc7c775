"""Every place in the files that refers to a member, group, role or filter by name."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from grantline.model import Kind
from grantline.model.names import key_of
from grantline.policy.edit.entries import Renamed, key_in, name_in, naming_field
from grantline.policy.read.yaml_nodes import follow

#: Paths from the top of a document. `*` is every key. Each leads to a name, or to a list of entries.
REFERENCES: Mapping[Kind, tuple[str, ...]] = {
    "member": (
        "groups.*.members",
        "groups.*.reviewers",
        "rules.*.except",
        "rules.*.for.email",
        "unmanaged.members",
        "workspace.acts_as",
        "catalogue.datasets.*.owners",
    ),
    "group": (
        "groups.*.includes",
        "members.*.groups",
        "rules.*.for.group",
        "unmanaged.groups",
        "workspace.owner_group",
    ),
    "role": (
        "members.*",
        "members.*.then",
        "members.*.roles",
        "groups.*.role",
        "groups.*.roles",
        "roles.*.includes",
        "filters.*.roles",
        "filters.*.except_roles",
        "rules.*.for.role",
        "unmanaged.roles",
        "workspace.invite_as",
        "workspace.owner_role",
    ),
    "filter": ("groups.*.filters", "unmanaged.filters"),
}
#: Where a rule can name a group as the permission `group:NAME`.
PERMISSIONS = ("rules.*.for.permission", "rules.*.never", "rules.*.never_together")


@dataclass(frozen=True)
class Mention:
    """`holder[field]` is the name, or a list with the name in it."""

    file: str
    #: As in `REFERENCES`, and with the keys that were followed.
    pattern: str
    path: tuple[str, ...]
    holder: dict[str, Any]

    @property
    def entries(self) -> list[Any]:
        value = self.holder[self.path[-1]]
        return value if isinstance(value, list) else [value]

    @property
    def keys(self) -> set[str]:
        return {key_in(entry) for entry in self.entries}

    def drop(self, key: str) -> None:
        self.holder[self.path[-1]] = [entry for entry in self.entries if key_in(entry) != key]

    def rename(self, key: str, new: str) -> None:
        entries = self.entries
        for number, entry in enumerate(entries):
            if key_of(old := name_in(entry)) != key:
                continue
            if isinstance(entry, dict):
                entry[naming_field(entry)] = Renamed(new, old)
            else:
                entries[number] = Renamed(new, old)
        if not isinstance(self.holder[self.path[-1]], list):
            self.holder[self.path[-1]] = entries[0]


def mentions_in(documents: Mapping[str, list[Any]], patterns: Sequence[str]) -> Iterator[Mention]:
    for file, in_file in documents.items():
        for pattern in patterns:
            for document in in_file:
                for path, holder in follow(document, pattern.split(".")):
                    if pattern != "groups.*.members" or holder["members"] != "unmanaged":
                        yield Mention(file, pattern, path, holder)
