"""Takes entries out of a list or mapping and puts others in, in the layout that it has."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ruamel.yaml import events

from grantline.policy.edit.spans import Page, Span

_COMMA = re.compile(r"(?:\s|#[^\r\n]*+)*+(,(?:[ \t]++(?!#))?)")


class Written(NamedTuple):
    """An entry that is in the text."""

    start: int
    end: int
    stays: bool


#: New text, by the number of the written entry that it goes before. After the last comes their count.
Added = Mapping[int, Sequence[str]]


def edit_block(page: Page, span: Span, key: Span | None, entries: list[Written], added: Added) -> None:
    """`added` holds lines, not yet indented."""
    mapping = isinstance(span.event, events.MappingStartEvent)
    starts = [entry.start if mapping else _dash(page, entry.start) for entry in entries]
    indent = " " * len(page.before(starts[0]))
    shares_a_line = bool(page.before(starts[0]).strip())  # as in `- email: bo@example.com`
    for number, lines in sorted(added.items()):
        if number or shares_a_line or not page.line_start(starts[0]):
            index = page.line_end(entries[max(number - 1, 0)].end)
        else:
            index = page.above(starts[0])
        page.insert(index, "".join(page.newline + indent + line for line in lines))
    for number, (start, entry) in enumerate(zip(starts, entries, strict=True)):
        if entry.stays:
            continue
        if number == 0 and shares_a_line:
            _cut_after_dash(page, span, entries)
        else:
            page.cut_lines(span, start, entry.end)
    if key and not added and not any(entry.stays for entry in entries):
        anchor = span.event.anchor
        index = span.start + len(anchor) + 1 if anchor else page.text.index(":", key.end) + 1
        page.insert(index, " {}" if mapping else " []")


def _cut_after_dash(page: Page, span: Span, entries: list[Written]) -> None:
    """The next entry moves up to the dash, unless a comment is in the way."""
    start, end, _ = entries[0]
    following = next((entry.start for entry in entries if entry.stays), None)
    if following and not page.comment_lines(span, start, following):
        page.replace(start, following, "")
    else:
        page.replace(start - 1, page.line_end(end), page.comment_lines(span, start, end))


def edit_flow(page: Page, span: Span, entries: list[Written], added: Added) -> None:
    """`added` holds entries, without their commas."""
    if not entries:
        page.insert(span.end - 1, ", ".join(added.get(0, ())))
        return
    for number, texts in added.items():
        if number < len(entries):
            _insert_before(page, entries[number].start, texts)
    ends_in_a_comma = _COMMA.match(page.text, entries[-1].end) is not None
    if texts := added.get(len(entries), ()):
        entries = _append(page, span, entries, texts)
    last = max((number for number, entry in enumerate(entries) if entry.stays), default=-1)
    for number, (start, end, stays) in enumerate(entries):
        is_now_last = number == last < len(entries) - 1 and not ends_in_a_comma
        if (not stays or is_now_last) and (comma := _COMMA.match(page.text, end)):
            page.replace(comma.start(1), comma.end(1), "")
        if stays:
            continue
        if not page.before(start).strip() and re.fullmatch(r"\s*,?\s*(#.*)?", page.after(end)):
            page.cut_lines(span, start, end)
        else:
            kept = page.comment_lines(span, start, end)
            page.replace(start, end, kept and kept + page.newline + " " * len(page.before(start)))


def _insert_before(page: Page, start: int, texts: Sequence[str]) -> None:
    if (indent := page.before(start)).strip():
        page.insert(start, "".join(f"{text}, " for text in texts))
    else:
        page.insert(page.above(start), "".join(f"{page.newline}{indent}{text}," for text in texts))


def _append(page: Page, span: Span, entries: list[Written], texts: Sequence[str]) -> list[Written]:
    """Returns the entries as they then count for placing commas."""
    start, end, stays = entries[-1]
    indent, rest = page.before(start), page.after(end)
    comma = ", " if indent.strip() else f",{page.newline}{indent}"
    if not indent.strip() and re.fullmatch(r"\s*,?\s*#.*", rest):  # that comment is not about them
        if stays and not rest.lstrip().startswith(","):
            page.insert(end, ",")
        page.insert(end + len(rest), f"{page.newline}{indent}{comma.join(texts)},")
        return [*entries, Written(span.end - 1, span.end - 1, True)]
    if stays:
        page.insert(end, comma + comma.join(texts))
    else:
        page.replace(start, end, comma.join(texts))
    return [*entries[:-1], Written(start, end, True)]


def _dash(page: Page, start: int) -> int:
    while not re.match(r" *-(\s|$)", page.after(line := page.line_start(start))):
        start = page.end_of_previous_line(start)
    return page.text.index("-", line)
