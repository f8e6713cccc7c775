"""Rewrites YAML text to hold new data, leaving alone every byte that need not change.

ruamel's round-trip mode keeps comments, but re-indents and re-wraps as it pleases. So this cuts and
inserts at the positions that its parser gives. A new entry goes where the new data has it.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from ruamel.yaml import events

from grantline.model.names import key_of
from grantline.policy.edit.dump import block, flow, inline
from grantline.policy.edit.entries import OneLine, Renamed, name_in
from grantline.policy.edit.layout import Written, edit_block, edit_flow
from grantline.policy.edit.spans import Page, Span, spans_of
from grantline.policy.read.source import Source


def rewritten(source: Source, old: Sequence[Any], new: Sequence[Any]) -> str:
    """`old` are the documents that the text holds now."""
    page = Page(source.text)
    for span, was, now in zip(spans_of(source), old, new, strict=True):
        _Editor(page).change(span, was, now, key=None, in_flow=False)
    return page.result()


class _Editor:
    def __init__(self, page: Page) -> None:
        self.page = page
        self.json = re.match(r'\s*\{\s*"', page.text) is not None
        #: The new value of each anchor that changes. An alias that is to change in the same way can stay.
        self.anchors: dict[str, Any] = {}

    def change(self, span: Span, was: Any, now: Any, key: Span | None, in_flow: bool) -> None:
        anchor, is_alias = span.event.anchor, isinstance(span.event, events.AliasEvent)
        if was == now or (is_alias and self.anchors.get(anchor, was) == now):
            return
        if anchor and not is_alias:
            self.anchors[anchor] = now
        if isinstance(span.event, events.MappingStartEvent) and isinstance(now, dict):
            self._mapping(span, was, now, key)
        elif isinstance(span.event, events.SequenceStartEvent) and isinstance(now, list):
            self._list(span, was, now, key)
        else:
            text = f"&{anchor} " * bool(anchor and not is_alias) + self._like(span, now, in_flow)
            if getattr(span.event, "style", None) in ("|", ">"):  # its first line may hold a comment
                text += "".join(re.findall(r"[ \t]+#.*", self.page.after(span.start)))
            self.page.replace(span.start, span.end, text if span.end > span.start else f" {text}")

    def _list(self, span: Span, was: list[Any], now: list[Any], key: Span | None) -> None:
        in_flow, unmatched = bool(span.event.flow_style), defaultdict[str, list[int]](list)
        for number, entry in enumerate(was):
            unmatched[_identity(entry)].append(number)
        origins = [same.pop(0) if (same := unmatched[_identity(entry)]) else None for entry in now]
        kept = {number: entry for number, entry in zip(origins, now, strict=True) if number is not None}
        for number, entry in kept.items():
            self.change(span.parts[number], was[number], entry, None, in_flow)
        added = defaultdict[int, list[str]](list)
        for position, entry in _placed(zip(origins, now, strict=True), len(was)):
            text = self._like(span.parts[position - 1] if was else span, entry, in_flow)
            added[position].append(text if in_flow else f"- {text}")
        entries = [Written(part.start, part.end, number in kept) for number, part in enumerate(span.parts)]
        self._entries(span, key, entries, added)

    def _mapping(self, span: Span, was: dict[str, Any], now: dict[str, Any], key: Span | None) -> None:
        in_flow, keys, entries = bool(span.event.flow_style), span.parts[::2], list[Written]()
        names, heirs = {key_of(name): name for name in was}, {_earlier(name): name for name in now}
        written: dict[str | None, int] = {}
        merged = dict(was)
        for own, value in zip(keys, span.parts[1::2], strict=True):
            text = getattr(own.event, "value", "")
            name = text if text in was else names.get(key_of(text))
            written[name] = len(entries)
            entries.append(Written(own.start, value.end, name is None or name in heirs))
            if name is None:  # a merge
                merged |= self.anchors.get(value.event.anchor, {})
            elif name in heirs:
                self.change(own, name, heirs[name], None, in_flow)
                self.change(value, was[name], now[heirs[name]], own, in_flow)
        # What comes from a merge cannot be edited there, but it can be overridden here.
        order = [(written.get(_earlier(name)), name) for name in now]
        order += [(None, name) for name in was if name not in heirs and name not in written]
        added = defaultdict[int, list[str]](list)
        for position, name in _placed(order, len(keys)):
            if merged.get(name) != now.get(name):
                neighbour = keys[position - 1] if keys else span
                added[position] += self._pair(neighbour, name, now.get(name), in_flow)
        self._entries(span, key, entries, added)

    def _entries(
        self, span: Span, key: Span | None, entries: list[Written], added: dict[int, list[str]]
    ) -> None:
        if span.event.flow_style:
            edit_flow(self.page, span, entries, added)
        else:
            edit_block(self.page, span, key, entries, added)

    def _pair(self, neighbour: Span, name: str, value: Any, in_flow: bool) -> Iterable[str]:
        if in_flow:
            return [f"{self._like(neighbour, name, True)}: {flow(value, quoted=self.json)}"]
        if isinstance(value, OneLine | str):
            return [f"{self._like(neighbour, name, False)}: {inline(value)}"]
        return block({name: value})

    def _like(self, span: Span, value: Any, in_flow: bool) -> str:
        """A value on one line, quoted the way that its neighbour or forerunner is."""
        style = getattr(span.event, "style", None) if isinstance(value, str) else None
        if style == "'" and value.isascii() and value.isprintable():
            return "'{}'".format(value.replace("'", "''"))
        quoted = self.json or style == '"'
        return flow(value, quoted=quoted) if in_flow or quoted else inline(value)


def _placed(entries: Iterable[tuple[int | None, Any]], end: int) -> list[tuple[int, Any]]:
    """Of entries that each have their number in the text, the new ones, with the number that they precede."""
    placed, following = [], end
    for number, entry in reversed(list(entries)):
        if number is None:
            placed.append((following, entry))
        else:
            following = number
    return placed[::-1]


def _earlier(name: str) -> str:
    return name.old if isinstance(name, Renamed) else name


def _identity(entry: Any) -> str:
    """An entry of a list that gains an `until` or a new name is still that entry, and keeps its line."""
    return _earlier(name_in(entry)) or repr(entry)
