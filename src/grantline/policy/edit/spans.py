"""Where each value stands in a YAML text, and the cuts and insertions that are to be made there."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import events

from grantline.policy.read.source import Source
from grantline.policy.read.yaml_events import from_events

_LINE_END = re.compile(r"\r\n?|\n|\Z")
_COMMENT_LINE = re.compile(r"(?:\r\n?|\n)[ \t]*(#)[^\r\n]*")


@dataclass
class Span:
    event: Any
    start: int
    end: int
    #: A list's entries, or a mapping's keys and values in turn.
    parts: list["Span"] = field(default_factory=list)

    def holds_as_text(self, index: int) -> bool:
        """Whether the position is inside a scalar, where a `#` starts no comment."""
        if isinstance(self.event, events.ScalarEvent):
            return self.start <= index < self.end
        return any(part.holds_as_text(index) for part in self.parts if part.start <= index < part.end)


def spans_of(source: Source) -> list[Span]:
    """One for each document."""

    def span(event: Any, stream: Iterator[Any]) -> Span:
        found = Span(event, event.start_mark.index, event.end_mark.index)
        if isinstance(event, events.CollectionStartEvent):
            while not isinstance(inner := next(stream), events.CollectionEndEvent):
                found.parts.append(span(inner, stream))
            found.end = inner.end_mark.index if event.flow_style else found.parts[-1].end
        else:  # a block of text reaches to the next key
            found.end = found.start + len(source.text[found.start : found.end].rstrip())
        return found

    return from_events(
        source, lambda stream: [span(e, stream) for e in stream if isinstance(e, events.NodeEvent)]
    )


class Page:
    """A text, with replacements that are gathered first and made together, so that positions stay true."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.newline = (found.group() if (found := _LINE_END.search(text)) else "") or "\n"
        self._splices: list[tuple[int, int, str]] = []

    def replace(self, start: int, end: int, text: str) -> None:
        self._splices.append((start, end, text))

    def insert(self, index: int, text: str) -> None:
        self.replace(index, index, text)

    def result(self) -> str:
        pieces, position = [], 0
        for start, end, text in sorted(self._splices, key=lambda splice: splice[:2]):
            pieces += [self.text[position:start], text]
            position = max(position, end)
        return "".join([*pieces, self.text[position:]])

    def comment_lines(self, within: Span, start: int, end: int) -> str:
        """The comments that have a line to themselves, each with the line end before it."""
        found = _COMMENT_LINE.finditer(self.text, start, end)
        return "".join(line.group() for line in found if not within.holds_as_text(line.start(1)))

    def cut_lines(self, within: Span, start: int, end: int) -> None:
        """A comment on a line of its own may be about something else, and stays."""
        kept = self.comment_lines(within, start, end)
        self.replace(self.end_of_previous_line(start), self.line_end(end), kept)

    def above(self, index: int) -> int:
        """The end of the line before this one and the comments that lead up to it."""
        index = self.end_of_previous_line(index)
        while index and self.before(index).lstrip().startswith("#"):
            index = self.end_of_previous_line(index)
        return index

    def before(self, index: int) -> str:
        return self.text[self.line_start(index) : index]

    def after(self, index: int) -> str:
        return self.text[index : self.line_end(index)]

    def line_start(self, index: int) -> int:
        start = self.text.rfind("\n", 0, index) + 1
        return max(start, self.text.rfind("\r", start, index) + 1)

    def end_of_previous_line(self, index: int) -> int:
        start = self.line_start(index)
        return max(start - (2 if self.text[start - 2 : start] == "\r\n" else 1), 0)

    def line_end(self, index: int) -> int:
        return found.start() if (found := _LINE_END.search(self.text, index)) else len(self.text)
