"""Who is in each group: by its own list, by their `groups`, or through a group that it includes.

Where several of these apply, the one that lasts longest counts.
"""

from collections import defaultdict
from contextlib import suppress
from datetime import datetime

from grantline.model import Expiry
from grantline.model.names import key_of
from grantline.policy.read.dates import NEVER
from grantline.policy.read.declarations import Node
from grantline.policy.read.includes import in_order
from grantline.policy.read.references import Resolver
from grantline.policy.read.yaml_nodes import Seq


class Memberships:
    def __init__(self, resolve: Resolver) -> None:
        self._resolve, self._files = resolve, resolve.files
        #: For each group, when each member's place ends.
        self._ends = {key: self._listed(key, node) for key, node in self._files.named["group"].items()}
        #: By group and person: the names of the included groups that lead to them.
        self.paths: dict[tuple[str, str], tuple[str, ...]] = {}
        self.included_in: dict[str, tuple[str, ...]] = {}
        for person, groups in self._files.with_field("member", "groups").items():
            self._own_groups(person, groups)
        for group, others in in_order(resolve, "group").items():
            if self._is_listed(group, self._files.named["group"][group].field("includes")):
                for other in others:
                    self._include(group, other)

    def by_person(self) -> defaultdict[str, list[str]]:
        placed = defaultdict[str, list[str]](list)
        for group, people in self._ends.items():
            for person in people:
                placed[person].append(group)
        return placed

    def expiries(self) -> list[Expiry]:
        return [
            Expiry(person=person, moment=end, group=group)
            for group, people in self._ends.items()
            for person, end in people.items()
            if end is not NEVER
        ]

    def _listed(self, group: str, node: Node) -> dict[str, datetime]:
        declared, listed = self._files.named["member"], node.field("members").value
        if not isinstance(listed, Seq):
            return {}
        with suppress(TypeError):  # most lists are of plain declared addresses, and need no more work
            if len(ends := dict.fromkeys(listed, NEVER)) == len(listed) and ends.keys() <= declared.keys():
                return ends
        ends, seen = {}, dict[str, int]()
        for index, item in enumerate(listed):
            person = None if not isinstance(item, str) else item if item in declared else key_of(item)
            end = None
            if person not in declared:
                entry = Node(node.source, listed, index)
                person = self._resolve.reference("member", entry.main("email"))
                end = self._resolve.moment(entry.field("until"))
                self._resolve.note_reason((person or "", group, None), entry)
            if person and seen.setdefault(person, index) != index:
                first, second = (Node(node.source, listed, i) for i in (seen[person], index))
                self._files.listed_twice(second.main("email").value, first, second)
            elif person:
                ends[person] = end or NEVER
        return ends

    def _own_groups(self, person: str, groups: Node) -> None:
        seen: dict[str, Node] = {}
        for entry in groups.items() if "group" in self._resolve.platform.kinds else ():
            group = self._resolve.reference("group", entry.main("group"))
            end = self._resolve.moment(entry.field("until")) or NEVER
            if group is None or not self._is_listed(group, entry):
                continue
            if (first := seen.setdefault(group, entry)) is not entry:
                self._files.listed_twice(f"The group {entry.main('group').value}", first, entry)
            elif self._extend(group, person, end):
                self._files.placed_by[group, person] = entry
                self._resolve.note_reason((person, group, None), entry)

    def _include(self, group: str, other: str) -> None:
        files, name = self._files, self._files.named["group"][other].key
        self.included_in[other] = (*self.included_in.get(other, ()), group)
        for person, end in self._ends[other].items():
            if self._extend(group, person, end):
                entry = files.placed_by.get((other, person)) or files.memberships(other)[person]
                self.paths[group, person] = name, *self.paths.get((other, person), ())
                files.placed_by[group, person] = entry
                self._resolve.note_reason((person, group, None), entry)

    def _extend(self, group: str, person: str, end: datetime) -> bool:
        is_longer = person not in self._ends[group] or end > self._ends[group][person]
        if is_longer:
            self._ends[group][person] = end
        return is_longer

    def _is_listed(self, group: str, node: Node) -> bool:
        """Whether the files say who is in the group. It is an error to add to one where they do not."""
        if not self._resolve.is_unmanaged("group", group):
            return True
        name = self._files.named["group"][group].key if group in self._ends else node.main("group").value
        message = f"The members of group '{name}' are unmanaged, so the files cannot add any."
        hint = "Add them on the platform, or list all its members."
        self._files.error("includes", message, hint, node.place)
        return False
