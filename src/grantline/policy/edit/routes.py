"""The ways in which the files put a person in a group."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from grantline.model.names import key_of
from grantline.policy.edit.edit import Edit
from grantline.policy.edit.entries import key_in
from grantline.policy.read.dates import end_in


@dataclass(frozen=True)
class Route:
    """`items[index]` is an entry of a group's `members` or of a member's `groups`."""

    items: list[Any]
    index: int
    #: The field that the entry's short form stands for.
    field: str
    #: From the group that was asked about, through `includes`, to the one that the entry is for.
    groups: tuple[str, ...]

    @property
    def end(self) -> datetime:
        return end_in(self.items[self.index])

    @property
    def is_direct(self) -> bool:
        return len(self.groups) == 1

    @property
    def path(self) -> str:
        return f"{self.groups[0]} includes {', which includes '.join(self.groups[1:])}"


def routes(edit: Edit, person: str, group: str) -> Iterator[Route]:
    """The direct ones first. Those that have ended are among them."""
    member, seen = edit.all("member").get(person), {group}
    own = member.entry.groups if member else None
    paths: list[tuple[str, ...]] = [(edit.all("group")[group].name,)]
    for path in paths:
        found = edit.all("group")[key := key_of(path[-1])]
        lists = (found.get("members"), "email", person), (own, "group", key)
        for items, field, wanted in lists:
            if not isinstance(items, list):
                continue
            for index, entry in enumerate(items):
                if key_in(entry) == wanted:
                    yield Route(items, index, field, path)
        for inner in map(key_in, found.get("includes") or ()):
            if inner in edit.all("group") and inner not in seen:
                seen.add(inner)
                paths.append((*path, edit.all("group")[inner].name))
