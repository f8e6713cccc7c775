"""Finds the rows of a roster, whether it is JSON, a table with a header, or text pasted from the page."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from grantline.policy.read.table import (
    DELIMITERS,
    UnreadableError,
    check_title,
    columns_in,
    lines_of,
    records,
)
from grantline.providers.zenovay.pasted import pasted_rows
from grantline.providers.zenovay.row import ADDRESS, SECTION, Row, section_status

_HEADERS = {
    "email": re.compile(r"(user|member|work|primary|login)?e?mail(address|id)?|address"),
    "role": re.compile(r"(user|member|team|workspace)?roles?(name)?|access(level)?|permissions?"),
    "status": re.compile(r"(user|member|invite|invitation)?(status|state)"),
}
_PAGE_NUMBERS = ("totalpages", "pagecount", "pages", "lastpage", "page")
_PART_OF = re.compile(r"(page )?(?:(\d{1,9}) ?(?:-|\N{EN DASH}|to) ?)?(\d{1,9}) (?:of|/) (\d+)\b", re.I)


def rows_in(text: str, roles: Sequence[str]) -> Iterator[Row]:
    if re.match(r'\s*(\{|\[\s*[][{"])', text):
        return _json_rows(text)
    role_word = re.compile(rf"\b({'|'.join(roles)})\b", re.I)
    lines = lines_of(text)
    for number, line in enumerate(lines, 1):
        if "@" not in line and "seat" not in line.lower() and _is_about_a_part(line):
            raise UnreadableError(
                f"line {number}: '{line.strip()[:80]}' says that this is only a part of the list"
            )
    for number, line in enumerate(lines):
        if "@" in line and role_word.search(ADDRESS.sub("", line)):
            break  # a person, and so any header comes too late
        for delimiter in DELIMITERS:
            if _columns(line.split(delimiter)).keys() >= {"email", "role"}:
                check_title(lines[:number])
                return _table_rows(lines, number, delimiter)
    return pasted_rows([line.strip() for line in lines], role_word)


def _is_about_a_part(line: str) -> bool:
    """As `20 of 22`, `21-22 of 22` and `Page 3 of 3` are."""
    if not (part := _PART_OF.search(line)):
        return False
    page, first, last, total = part.groups()
    return last != total or int(last if page else first or 1) > 1


def _columns(names: Sequence[str]) -> dict[str, int]:
    return {column: positions[0] for column, positions in columns_in(names, _HEADERS).items()}


def _table_rows(lines: list[str], start: int, delimiter: str) -> Iterator[Row]:
    columns: dict[str, int] = {}
    section, width = "", 0
    for line, cells in records(lines, start, delimiter):
        where, filled = f"line {line}", [cell.strip() for cell in cells if cell.strip(" \n-:\xa0")]
        if not any("@" in cell for cell in cells) and _columns(cells).keys() >= {"email", "role"}:
            columns, width = _columns(cells), len(cells)
        elif any("@" in cell for cell in cells[width:]):
            raise UnreadableError(f"{where}: there is an address beyond the last column")
        elif len(filled) == 1 and (heading := SECTION.fullmatch(filled[0])):
            section = section_status(heading)
        elif filled:
            cell = {name: cells[at].strip() for name, at in columns.items() if at < len(cells)}
            yield Row(where, cell.get("email", ""), cell.get("role", ""), cell.get("status") or section)


def _json_rows(text: str) -> Iterator[Row]:
    try:
        data = json.loads(text, object_pairs_hook=_without_duplicates)
    except (ValueError, RecursionError) as error:
        raise UnreadableError(f"it is not valid JSON: {error}") from None
    lists = data if isinstance(data, dict) else {"": data}
    _check_whole(lists, sum(len(value) for value in lists.values() if isinstance(value, list)))
    for name, entries in lists.items():
        if not isinstance(entries, list):
            if "@" in json.dumps([name, entries]):
                raise UnreadableError(f"'{name}' holds an address, but is not a list of people")
            continue
        for number, entry in enumerate(entries, 1):
            fields = entry if isinstance(entry, dict) else {"email": entry}
            values = [str(value or "") for value in fields.values()]
            cell = {column: values[position] for column, position in _columns(list(fields)).items()}
            status = cell.get("status") or ("pending" if re.search("invit|pending", name, re.I) else "")
            yield Row(f"entry {number} {name}".strip(), cell.get("email", ""), cell.get("role", ""), status)


def _check_whole(data: Any, entries: int) -> None:
    """A saved API reply may be only the first page."""
    for name, value in data.items() if isinstance(data, dict) else ():
        word = re.sub(r"[\W_]", "", name.lower())
        more = value and re.fullmatch("has(more|next).*|next.*", word)
        pages = word in _PAGE_NUMBERS and value not in (0, 1, "1", None)
        total = word in ("total", "totalcount", "count") and isinstance(value, int) and value > entries
        if more or pages or total:
            raise UnreadableError(f"'{name}' says that this is only a part of the list")
        if word in ("pagination", "meta", "paging"):
            _check_whole(value, entries)


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key is given twice")
    return dict(pairs)
