"""Finds the rows of a roster, whether it is JSON, a table with a header, or text pasted from the page."""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

ADDRESS = re.compile(
    r"""(?<![^\s,;:|<>()"])[^\s,;:|<>()"@]+@[^\s,;:|<>()"@.]+(?:\.[^\s,;:|<>()"@.]+)+(?![^\s,;|<>()"])"""
)

_HEADERS = {
    "email": re.compile(r"(user|member|work|primary|login)?e?mail(address|id)?|address"),
    "role": re.compile(r"(user|member|team|workspace)?roles?(name)?|access(level)?|permissions?"),
    "status": re.compile(r"(user|member|invite|invitation)?(status|state)"),
}
_STATUSES: Mapping[Literal["lapsed", "invited", "active"], re.Pattern[str]] = {
    "lapsed": re.compile(r"\b(expired|lapsed)\b"),
    "invited": re.compile(r"\b(?<!not )(pending|invited(?! by)|(invite|invitation) sent|awaiting|expires)\b"),
    "active": re.compile(r"^(active|accepted|joined|member|confirmed)\b"),
}
_SECTION = re.compile(
    r"\W*(?:(pending|invited|expired|open|team|active|current) )?"
    r"(members|users|invitations|invites|total)[\W\d]*",
    re.I,
)
_PART_OF = re.compile(r"(\d+) (?:of|/) (\d+)\b")
_BYLINE = re.compile(r"\b(exported|generated|saved|created|downloaded) (by|for)\b", re.I)


class Row(NamedTuple):
    where: str
    email: str
    role: str
    status: str


class UnreadableError(Exception):
    pass


def status_in(text: str) -> Literal["lapsed", "invited", "active"] | None:
    return next((status for status, words in _STATUSES.items() if words.search(text.strip().lower())), None)


def rows_in(text: str, roles: Sequence[str]) -> Iterator[Row]:
    if re.match(r'\s*(\{|\[\s*[][{"])', text):
        return _json_rows(text)
    role_word = re.compile(rf"\b({'|'.join(roles)})\b", re.I)
    lines = list(io.StringIO(text, newline=None))
    for number, line in enumerate(lines, 1):
        if (
            "@" not in line
            and (part := _PART_OF.search(line))
            and "seat" not in line.lower()
            and part[1] != part[2]
        ):
            raise UnreadableError(
                f"line {number}: '{line.strip()[:80]}' says that this is only a part of the list"
            )
    for number, line in enumerate(lines):
        if "@" in line and role_word.search(ADDRESS.sub("", line)):
            break  # a person, and so any header comes too late
        for delimiter in ",;\t|":
            if _columns(line.split(delimiter)).keys() >= {"email", "role"}:
                if above := [
                    n for n, text in enumerate(lines[:number], 1) if "@" in text and not _BYLINE.search(text)
                ]:
                    raise UnreadableError(f"line {above[0]}: there is an address above the header")
                return _table_rows(lines, number, delimiter)
    return _pasted_rows([line.strip() for line in lines], role_word)


def _columns(names: Sequence[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for position, name in enumerate(names):
        letters = re.sub(r"[\W_]", "", name.lower())
        for column, pattern in _HEADERS.items():
            if pattern.fullmatch(letters) and found.setdefault(column, position) != position:
                first = names[found[column]].strip()
                raise UnreadableError(f"'{first}' and '{name.strip()}' could both be the {column}")
    return found


def _section_status(heading: re.Match[str]) -> str:
    words = heading[0].lower()
    return "expired" if "expired" in words else "pending" if re.search("pending|invit", words) else ""


def _table_rows(lines: list[str], start: int, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True, strict=False)
    columns: dict[str, int] = {}
    section, width = "", 0
    try:
        for cells in reader:
            where, filled = (
                f"line {start + reader.line_num}",
                [cell.strip() for cell in cells if cell.strip(" \n-:\xa0")],
            )
            if any("@" in cell.partition("\n")[2] for cell in cells):
                raise UnreadableError(f"{where}: a quote that is not closed has swallowed other rows")
            if not any("@" in cell for cell in cells) and _columns(cells).keys() >= {"email", "role"}:
                columns, width = _columns(cells), len(cells)
            elif any("@" in cell for cell in cells[width:]):
                raise UnreadableError(f"{where}: there is an address beyond the last column")
            elif len(filled) == 1 and (heading := _SECTION.fullmatch(filled[0])):
                section = _section_status(heading)
            elif filled:
                cell = {
                    name: cells[position].strip()
                    for name, position in columns.items()
                    if position < len(cells)
                }
                yield Row(where, cell.get("email", ""), cell.get("role", ""), cell.get("status") or section)
    except csv.Error as error:
        raise UnreadableError(f"line {start + reader.line_num}: {error}") from None


def _json_rows(text: str) -> Iterator[Row]:
    try:
        data = json.loads(text, object_pairs_hook=_without_duplicates)
    except (ValueError, RecursionError) as error:
        raise UnreadableError(f"it is not valid JSON: {error}") from None
    _check_whole(
        data,
        sum(len(value) for value in data.values() if isinstance(value, list))
        if isinstance(data, dict)
        else 0,
    )
    for name, entries in data.items() if isinstance(data, dict) else [("", data)]:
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
        if more or (word in ("total", "totalcount", "count") and isinstance(value, int) and value > entries):
            raise UnreadableError(f"'{name}' says that this is only a part of the list")
        if word in ("pagination", "meta", "paging"):
            _check_whole(value, entries)


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key is given twice")
    return dict(pairs)


def _pasted_rows(lines: list[str], role_word: re.Pattern[str]) -> Iterator[Row]:
    """Each address starts a person. Their role is on the same line, or alone on one of the next."""
    people: list[tuple[int, str, list[str], list[str]]] = []
    section, spare, one_line_each = "", [], False
    for number, line in enumerate(lines, 1):
        cells = [cell.strip() for cell in re.split(r"\t|  +|[,;|\N{MIDDLE DOT}]", line)]
        if heading := _SECTION.fullmatch(line):
            section = _section_status(heading)
        elif re.match(r"(invited|added) by \S+$", line, re.I):
            continue
        elif "@" in line:
            before, *_, after = ADDRESS.split(line) if ADDRESS.search(line) else ("", "")
            roles = role_word.findall(after) or [cell for cell in cells if role_word.fullmatch(cell)]
            one_line_each = bool(roles)
            people.append(
                (number, line, roles, [section, after, *(c for c in cells if c in before and " " not in c)])
            )
        elif role_word.fullmatch(re.sub(r"\s*\(.*\)$", "", cells[0])) and people:
            people[-1][2].extend(role_word.findall(cells[0]))
            people[-1][3].append(line)
        elif any(map(role_word.fullmatch, cells)) or (one_line_each and role_word.search(line)):
            raise UnreadableError(f"line {number}: there is a role but no address")
        elif (
            people
            and status_in(line)
            and (len(cells[0].split()) == 1 or re.match("invit|expire|pending", line, re.I))
        ):
            if one_line_each:
                raise UnreadableError(
                    f"line {number}: '{line[:80]}' could be a heading, or the status of the person above"
                )
            people[-1][3].append(line)
        elif people and line:
            spare.append(number)
    # Names and buttons come with every person. A stray line among plain ones may be a person cut short.
    if spare and len(spare) < len(people) - 1:
        raise UnreadableError(f"line {spare[0]}: '{lines[spare[0] - 1][:80]}' is not a person's row")
    for number, line, roles, remarks in people:
        status = next(
            (word for word in ("expired", "pending") if status_in(word) in map(status_in, remarks)), ""
        )
        if "active" in map(status_in, remarks) and not re.search("pending|expire", " ".join(remarks), re.I):
            status = ""  # "Invited 3 Jan" is then only history
        yield Row(f"line {number}", line, " or ".join(roles), status)
