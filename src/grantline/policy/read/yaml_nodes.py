"""YAML events to dicts and lists that remember where each part stands.

Every scalar stays text, so `no`, `007` and `1e3` are names. Only an empty value, `null` and `~` are None.
"""

from collections.abc import Iterator, Sequence
from typing import Any, Self

from ruamel.yaml import events

from grantline.model import Finding
from grantline.policy.read.source import Source
from grantline.policy.read.yaml_events import from_events

MAX_DEPTH = 32
#: In one file, with every alias written out. A long text counts once more for each 64 characters.
MAX_VALUES = 3_000_000
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})


class Map(dict[str, Any]):
    __slots__ = ("key_at", "start", "value_at")

    def __init__(self, start: int = 0) -> None:
        self.start = start
        self.key_at: dict[str, int] = {}
        self.value_at: dict[str, int] = {}


class Seq(list[Any]):
    __slots__ = ("start", "value_at")

    def __init__(self, start: int = 0) -> None:
        self.start = start
        self.value_at: list[int] = []


def follow(value: Any, steps: Sequence[str]) -> Iterator[tuple[tuple[str, ...], dict[str, Any]]]:
    """Each path of keys that fits the steps, with the mapping that has its last key. `*` is every key."""
    if not isinstance(value, dict):
        return
    for key in list(value) if steps[0] == "*" else value.keys() & {steps[0]}:
        if len(steps) > 1:
            yield from (((key, *path), holder) for path, holder in follow(value[key], steps[1:]))
        else:
            yield (key,), value


def read_documents(source: Source) -> tuple[Seq, list[Finding]]:
    """The file's documents, and the faults that did not stop the reading. Raises PolicyError for others."""
    composer = from_events(source, lambda stream: _Composer(source, stream).read())
    return composer.documents, composer.findings


class _Composer:
    def __init__(self, source: Source, stream: Iterator[Any]) -> None:
        self.source, self.stream = source, stream
        self.documents = Seq()
        self.findings: list[Finding] = []
        #: Each finished anchor's value, size and height. None while it is still being read.
        self.anchors: dict[str, tuple[Any, int, int] | None] = {}
        self.size = self.deepest = 0

    def read(self) -> Self:
        for event in self.stream:
            if isinstance(event, events.NodeEvent):
                self.documents.value_at.append(event.start_mark.index)
                self.documents.append(self._value(event, 0))
                self.anchors.clear()
        return self

    def _value(self, event: Any, depth: int) -> Any:
        kind = type(event)
        if kind is events.ScalarEvent and not (event.anchor or event.ctag):
            # Nearly every value is a short ASCII word, which needs none of the work below.
            text = event.value.strip()
            if len(text) < 64 and text.isascii() and text not in _NULLS and self.size < MAX_VALUES:
                self.size += 1
                return text
        index = event.start_mark.index
        if kind is events.AliasEvent:
            return self._alias(event.anchor, index, depth)
        if event.ctag is not None:
            hint = "A policy is plain data. Remove the tag, or put quotes round a value that starts with '!'."
            raise self.source.error("yaml", index, "YAML tags are not allowed.", hint)
        anchor, size, deepest = event.anchor, self.size, self.deepest
        if anchor:
            self.anchors[anchor], self.deepest = None, depth
        value: Any
        if kind is events.ScalarEvent:
            value = self._text(event)
            self._grow(1 + len(value) // 64, depth, index)
            value = None if not event.style and value in _NULLS else value
        else:
            self._grow(1, depth + 1, index)
            value = (self._map if kind is events.MappingStartEvent else self._seq)(index, depth + 1)
        if anchor:
            self.anchors[anchor] = value, self.size - size, self.deepest - depth
            self.deepest = max(deepest, self.deepest)
        return value

    def _text(self, event: Any) -> str:
        text: str = event.value.strip()
        if event.style == '"' and not text.isascii():
            # JSON writes a character beyond U+FFFF as two escapes. Half of such a pair raises.
            return text.encode("utf-16", "surrogatepass").decode("utf-16")
        return text

    def _seq(self, start: int, depth: int) -> Seq:
        items = Seq(start)
        for event in self.stream:
            if type(event) is events.SequenceEndEvent:
                break
            items.value_at.append(event.start_mark.index)
            items.append(self._value(event, depth))
        return items

    def _map(self, start: int, depth: int) -> Map:
        entries, stream = Map(start), self.stream
        merged: list[tuple[int, Any]] = []
        for event in stream:
            if type(event) is events.MappingEndEvent:
                break
            index, key = event.start_mark.index, self._value(event, depth)
            if type(key) is not str:
                if type(event) is not events.ScalarEvent:
                    raise self.source.error("yaml", index, "A key must be text.", "Put it in quotes.")
                key = self._text(event)
            merging, event = key == "<<" and not getattr(event, "style", None), next(stream)
            value = self._value(event, depth)
            if merging:
                merged += [(index, other) for other in (value if isinstance(value, Seq) else [value])]
            elif key in entries:
                message = f"'{key}' is given twice: here and at {self.source.place(entries.key_at[key])}."
                self.findings.append(Finding("duplicate", message, "Keep one.", self.source.place(index)))
            else:
                entries[key] = value
                entries.key_at[key] = index
                entries.value_at[key] = event.start_mark.index
        for index, other in merged:
            if not isinstance(other, Map):
                raise self.source.error("yaml", index, "Only mappings can be merged.", "Write `<<: *anchor`.")
            for key, value in other.items():
                if key not in entries:
                    entries[key], entries.key_at[key] = value, other.key_at[key]
                    entries.value_at[key] = other.value_at[key]
        return entries

    def _alias(self, name: str, index: int, depth: int) -> Any:
        if name not in self.anchors:
            hint = "Define the anchor earlier in this document. If this is a wildcard, put it in quotes."
            raise self.source.error("yaml", index, f"The alias *{name} has no anchor.", hint)
        if (anchored := self.anchors[name]) is None:
            message = f"The alias *{name} is recursive: it stands inside its own anchor."
            raise self.source.error("yaml", index, message, "Write the value out.")
        value, size, height = anchored
        self._grow(size, depth + height, index)
        return value

    def _grow(self, size: int, depth: int, index: int) -> None:
        self.size += size
        if depth > self.deepest:
            self.deepest = depth
            if depth > MAX_DEPTH:
                message = f"The file is nested over the limit of {MAX_DEPTH} levels."
                raise self.source.error("limit", index, message, "No policy needs more than six.")
        if self.size > MAX_VALUES:
            message = f"With its aliases written out, the file is over the limit of {MAX_VALUES:,} values."
            raise self.source.error("limit", index, message, "Split the file, or use fewer aliases.")
