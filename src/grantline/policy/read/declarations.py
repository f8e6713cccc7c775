"""The files of one workspace merged by name, each part still knowing where it stands."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from grantline.model import Finding, Place, PolicyError
from grantline.model.finding import warning
from grantline.model.names import key_of, tidy
from grantline.policy.read import schema
from grantline.policy.read.pasting import mended, pasting_faults
from grantline.policy.read.source import Source, source_of
from grantline.policy.read.yaml_events import from_events
from grantline.policy.read.yaml_nodes import Map, Seq, read_documents

_QUOTED = re.compile(r"""'(?:[^']|'')*+'|"(?:[^"\\]|\\.)*+\"""", re.DOTALL)
_NAMED = ("role", "filter", "group", "member", "rule")
_NO_FIELDS = Map()


@dataclass(frozen=True)
class File:
    source: Source
    documents: Seq
    findings: tuple[Finding, ...] = ()
    #: The text of whatever could not be understood. A name in it may well be declared there.
    unread: str = ""


def parse_file(name: str, data: bytes) -> File:
    """Cached by content, so a file that is the same in two commits or workspaces is read once."""
    return _parser_of(name)(data)


@lru_cache(maxsize=512)
def _parser_of(name: str) -> Callable[[bytes], File]:
    # Two versions of each file are enough to compare, and a long history then takes little memory.
    return lru_cache(maxsize=2)(partial(_parse, name))


def _parse(name: str, data: bytes) -> File:
    try:
        source = source_of(name, data)
    except PolicyError as error:
        return _unread(name, error.findings, data.decode(errors="ignore").replace("\0", ""))
    file = _checked(source)
    if file.findings and (causes := tuple(pasting_faults(source))):
        after = _checked(mended(source))
        is_error_gone = {f.place for f in file.findings} - {f.place for f in after.findings}
        if is_error_gone or bool(after.documents) != bool(file.documents):
            return _unread(name, causes, source.text)
    return file


def _unread(name: str, findings: tuple[Finding, ...], text: str) -> File:
    return File(Source(name, ""), Seq(), findings, text)


def _checked(source: Source) -> File:
    try:
        documents, findings = read_documents(source)
    except PolicyError as error:
        return _unread(source.file, error.findings, source.text)
    problems, rejected = schema.check(source, documents)
    unread = "\n".join(str(value) for value in rejected if isinstance(value, Map | Seq))
    return File(source, documents, (*findings, *problems), source.text if findings else unread)


class Node:
    """A value in a file: `parent[key]`. A missing or invalid one is None."""

    __slots__ = ("key", "parent", "source", "value")

    def __init__(self, source: Source, parent: Any, key: Any) -> None:
        self.source, self.parent, self.key = source, parent, key
        self.value: Any = parent.get(key) if type(parent) is Map else parent[key]

    @property
    def text(self) -> str:
        return tidy(self.value or "")

    @property
    def untrimmed(self) -> str:
        """A text with the spaces that its quotes hold."""
        quoted = self.value is not None and _QUOTED.match(self.source.text, self.parent.value_at[self.key])
        if not quoted:
            return self.value or ""
        text: str = from_events(Source("", quoted[0]), lambda stream: list(stream)[2].value)
        return text[: len(text) - len(text.lstrip())] + str(self.value) + text.lstrip()[len(text.strip()) :]

    @property
    def place(self) -> Place:
        """Where the value stands."""
        known = isinstance(self.parent, Seq) or self.key in self.parent
        return self.source.place(self.parent.value_at[self.key] if known else self.parent.start)

    @property
    def key_place(self) -> Place:
        named = isinstance(self.parent, Map) and self.key in self.parent
        return self.source.place(self.parent.key_at[self.key]) if named else self.place

    def field(self, name: str) -> "Node":
        return Node(self.source, self.value if isinstance(self.value, Map) else _NO_FIELDS, name)

    def main(self, name: str) -> "Node":
        """The field that the short form stands for: `ann: admin` is `ann: {role: admin}`."""
        return self.field(name) if isinstance(self.value, Map) else self

    def items(self) -> list["Node"]:
        """The entries of a list or mapping. A lone text is a list of one."""
        value = self.value
        if isinstance(value, Seq):
            return [Node(self.source, value, index) for index, item in enumerate(value) if item is not None]
        if isinstance(value, Map):
            return [Node(self.source, value, key) for key in value]
        return [] if value is None else [self]


class Declarations:
    def __init__(self, files: Iterable[File]) -> None:
        self.files = list(files)
        self.findings = [finding for file in self.files for finding in file.findings]
        #: Whether there are further files, whose content is not at hand.
        self.is_incomplete = False
        self.named = {kind: self._by_key(kind, self._entries(f"{kind}s")) for kind in _NAMED}
        self._with_field: dict[str, dict[str, dict[str, Node]]] = {}
        self.safeguards = self._by_key("safeguard", self._entries("safeguards"))
        self.workspace = self._by_key("section", self.sections("workspace")).get("workspace")
        self.catalogue = self._by_key("section", self.sections("catalogue")).get("catalogue")
        #: The first mention of each unmanaged thing.
        self.references: dict[tuple[str, str], Node] = {}
        #: For a group and a person whom its own list does not have: the entry that puts them there.
        self.placed_by: dict[tuple[str, str], Node] = {}
        self._memberships: dict[str, dict[str, Node]] = {}
        self._unread = key_of("\n".join(file.unread for file in self.files))

    def sections(self, name: str) -> Iterator[Node]:
        for file in self.files:
            for document in file.documents:
                if document and document.get(name) is not None:
                    yield Node(file.source, document, name)

    def with_field(self, kind: str, field: str) -> Mapping[str, Node]:
        """That field of each thing that has it, by the thing's key. Most fields are rare."""
        if kind not in self._with_field:
            found = self._with_field[kind] = {}
            for key, node in self.named[kind].items():
                for name in node.value if isinstance(node.value, Map) else ():
                    if node.value[name] is not None:
                        found.setdefault(name, {})[key] = Node(node.source, node.value, name)
        return self._with_field[kind].get(field, {})

    def may_declare(self, name: str) -> bool:
        """Whether a part that could not be read mentions the name. One fault should give one error."""
        return bool(self._unread) and key_of(name) in self._unread

    def error(self, code: str, message: str, hint: str, place: Place | None) -> None:
        self.findings.append(Finding(code, message, hint, place))

    def warn(self, code: str, message: str, hint: str, place: Place) -> None:
        self.findings.append(warning(code, message, hint, place))

    def listed_twice(self, what: str, first: Node, second: Node) -> None:
        message = f"{what} is listed twice: here and at {first.place}."
        self.error("duplicate", message, "Keep one.", second.place)

    def memberships(self, group: str) -> dict[str, Node]:
        if group not in self._memberships:
            listed = self.named["group"][group].field("members")
            items = listed.items() if isinstance(listed.value, Seq) else []
            self._memberships[group] = {key_of(item.main("email").value or ""): item for item in items}
        return self._memberships[group]

    def place(self, kind: str, *path: str) -> Place | None:
        """See `Policy.place`."""
        if kind == "reference":
            node = self.references.get((path[0], path[1]))
            return node.place if node else None
        if kind == "catalogue":
            return self.catalogue.key_place if self.catalogue else None
        node = self.workspace
        if kind != "workspace":
            node, path = self.named[kind].get(key_of(path[0])), path[1:]
        if node and kind == "member" and len(path) == 2:
            entries = node.field("roles").items()
            node = next((e for e in entries if key_of(e.main("role").value or "") == path[1]), node)
        elif node and len(path) == 2:
            group = key_of(node.key)
            node = self.placed_by.get((group, path[1])) or self.memberships(group).get(path[1])
        elif node and path and node.field(path[0]).value is not None:
            node = node.field(path[0])
        return node.key_place if node else None

    def _entries(self, section: str) -> Iterator[Node]:
        return (entry for node in self.sections(section) for entry in node.items())

    def _by_key(self, kind: str, nodes: Iterable[Node]) -> dict[str, Node]:
        found: dict[str, Node] = {}
        for node in nodes:
            key = key_of(node.key)
            if not key:
                self.error("schema", f"A {kind} needs a name.", "Give it one.", node.key_place)
            elif (first := found.setdefault(key, node)) is not node:
                message = f"The {kind} '{node.key}' is declared twice: here and at {first.key_place}."
                why = "" if node.key == first.key else "Letter case does not tell names apart. "
                self.error("duplicate", message, f"{why}Keep one.", node.key_place)
        return found
