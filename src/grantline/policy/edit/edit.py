"""One command's edit of one workspace: its draft, looked up by name, and what there is to say about it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from grantline.model import GrantlineError, Kind
from grantline.model.names import key_of, matches, suggest
from grantline.policy.edit.draft import Draft
from grantline.policy.edit.entries import add_to_mapping, spelled_out
from grantline.policy.edit.mentions import REFERENCES, Mention, mentions_in
from grantline.policy.read.loader import Loaded
from grantline.policy.read.member_entry import MemberEntry
from grantline.policy.read.settings import read_unmanaged


class EditError(GrantlineError):
    """What was asked cannot be done. No file is changed."""


@dataclass(frozen=True)
class Declared:
    """`section[name]` is the declaration."""

    file: str
    section: dict[str, Any]
    name: str

    @property
    def value(self) -> Any:
        return self.section[self.name]

    @property
    def entry(self) -> MemberEntry:
        """Of a member. If it is written in the short form, a change counts once its `fields` are `set`."""
        return MemberEntry(spelled_out(self.value, "role"))

    def get(self, field: str) -> Any:
        return self.value.get(field) if isinstance(self.value, dict) else None

    def set(self, value: Any) -> None:
        self.section[self.name] = value


class Edit(Draft):
    def __init__(self, loaded: Loaded, others: Sequence[Loaded], moment: datetime) -> None:
        super().__init__(loaded)
        self.moment = moment
        self.unmanaged = read_unmanaged(loaded.files)
        self.notes: list[str] = []
        #: What was asked for and is not done, though the rest is.
        self.undone: list[str] = []
        #: The people whose access it is meant to change. Everyone else's is proved to stay the same.
        self.people: set[str] = set()
        #: The kind, old key and new key of what it renames.
        self.renamed: tuple[Kind, str, str] | None = None
        self._readers: dict[str, list[Loaded]] = {}
        for other in others:
            for file in other.files.files:
                self._readers.setdefault(file.source.file, []).append(other)
        for file in loaded.files.files:
            self.copy(file)
        self._index: dict[str, dict[str, Declared]] = {}

    def declarations(self, kind: str) -> Iterator[Declared]:
        """Also those that repeat a name, in files that are invalid."""
        for file, documents in self.documents.items():
            for document in filter(None, documents):
                section = document.get(f"{kind}s") or {}
                yield from (Declared(file, section, name) for name in list(section))

    def all(self, kind: str) -> dict[str, Declared]:
        if kind not in self._index:
            self._index[kind] = {key_of(found.name): found for found in self.declarations(kind)}
        return self._index[kind]

    def add_member(self, address: str, entry: Any) -> None:
        file, section = self.home("member")
        add_to_mapping(section, address, entry)
        self.all("member")[key_of(address)] = Declared(file, section, address)

    def remove(self, kind: str, key: str) -> None:
        if self.all(kind).pop(key, None):
            for found in self.declarations(kind):
                if key_of(found.name) == key:
                    del found.section[found.name]

    def mentions(self, kind: Kind, key: str) -> list[Mention]:
        return [mention for mention in mentions_in(self.documents, REFERENCES[kind]) if key in mention.keys]

    def other_readers(self, file: str) -> list[Loaded]:
        return self._readers.get(file, [])

    def is_unmanaged(self, kind: Kind, key: str) -> bool:
        return key not in self.all(kind) and matches(key, self.unmanaged.get(kind, ()))

    def listed_group(self, name: str) -> Declared:
        """A group whose members the files decide."""
        found = self.all("group").get(key_of(name))
        if self.is_unmanaged("group", key_of(name)) or (found and found.get("members") == "unmanaged"):
            raise EditError(
                f"The members of the group '{name}' are unmanaged, so the files do not decide them. "
                "Change them on the platform or in the identity provider."
            )
        if found is None:
            hint = suggest(name, (group.name for group in self.all("group").values()))
            raise EditError(f"The group '{name}' is not declared. {hint or 'Check its name under `groups`.'}")
        return found
