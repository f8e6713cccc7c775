"""The rows of `grant --csv`, as requests."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cache

from grantline.model.names import key_of, listing
from grantline.policy.edit.edit import Edit, EditError
from grantline.policy.edit.request import Request, end_on
from grantline.policy.read import table
from grantline.policy.read.dates import NEVER, AmbiguousDateError, end_of
from grantline.policy.read.table import UnreadableError

_PATTERNS = {
    "email": r"(user|member|work|primary|login|business|company|employee|corporate)?"
    r"e?mail(addr?ess?e?|id)?(work)?|userprincipalname|upn",
    "role": r"(user|member|workspace|access|new)?roles?(names?)?|access(level)?",
    "groups": r"(user|member|access)?(group|team)s?(names?|memberships?)?\d*|memberof",
    "name": r"(full|display|employee|member)?name",
    "first name": r"(first|given|fore)name",
    "last name": r"(last|family|sur)name",
    "end date": r"(valid|access)?until(date)?|validto|(contract|access|employment)?ends?(date|on|at)?"
    r"|expir(y|es|ation)(date|on|at)?|last(working)?day|(termination|leaving|leave)date",
    "reason": r"reason|(business)?justification",
}
_HEADERS = {column: re.compile(pattern) for column, pattern in _PATTERNS.items()}
#: Headings whose date is the person's last day, and not just the end of what the row gives.
_LEAVING = re.compile("contract|employment|last|termination|leav", re.I)
_OTHER_DATES = re.compile("start|begin|hire|join|from|effective|birth|review|probation|anniversary", re.I)
_ENDING = re.compile(
    r"^(?!.*(?:probation|password)).*(?<![a-z])(ends?\b|enddate|exit|until|expir|terminat|leaving)", re.I
)
_GONE = re.compile(
    r"(terminated|inactive|disabled|deactivated|suspended|left|former|resigned|offboarded)\b", re.I
)
_NOTHING = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "none", "null")
_SEPARATOR = re.compile(r"([,;|/\n])")
# More than any real cell has. It bounds the search for the names.
_MOST_PIECES = 200
_EXAMPLE = "It needs a header such as `email,role,groups`"


@dataclass
class Table:
    #: One for each person, though they may have several rows.
    requests: dict[str, Request] = field(default_factory=dict)
    #: Each with its line.
    problems: list[tuple[int, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_table(edit: Edit, data: bytes) -> Table:
    """Raises UnreadableError if the file is no such table."""
    text, found = table.text_of(data, "cp1252"), Table()
    is_legacy = text != table.text_of(data, "ascii")
    if is_legacy:
        found.notes.append("The table is not UTF-8, and was read as Windows-1252. Check any accented names.")
    rows = _rows(table.lines_of(text))
    header = next(rows)[1]
    columns = _columns(header)
    used = {position for positions in columns.values() for position in positions}
    unread = {n: name.strip() for n, name in enumerate(header) if n not in used}
    ignored = {n: f"'{name}'" for n, name in unread.items() if name}
    leaves = any(_LEAVING.search(header[n]) for n in columns.get("end date", ()))
    for line, cells in rows:
        if cells == header or not any(cell.strip(" \t\n-:\xa0") for cell in cells):
            continue
        try:
            if any(cell.strip() for cell in cells[len(header) :]):
                raise EditError(
                    "The row has more cells than the header. Put quotes round a cell with a list."
                )
            cells = [cell.strip() for cell in cells] + [""] * len(header)
            request = _request(edit, {name: [cells[n] for n in at] for name, at in columns.items()}, line)
            request = replace(request, leaves=leaves and request.end != NEVER)
            for position in (position for position in unread if cells[position]):
                label = ignored.setdefault(position, f"number {position + 1}")
                _check_unread(cells[position], label, request.end, "end date" in columns, edit.moment)
            if is_legacy and not request.address.isascii():
                raise EditError("The address is in a legacy code page. Save the file as UTF-8.")
            key = key_of(request.address)
            first = found.requests.get(key)
            found.requests[key] = _together(first, request) if first else request
        except EditError as error:
            found.problems.append((line, str(error)))
    if ignored:
        found.notes.append(f"These columns were not read: {listing(ignored.values(), 30)}.")
    if not (found.requests or found.problems):
        raise UnreadableError("it has a header, but no rows")
    return found


def _check_unread(cell: str, label: str, end: datetime, has_column: bool, moment: datetime) -> None:
    """Passing over such a cell would give someone access for good, or give it to a leaver."""
    if _GONE.match(cell) and re.search("status|state", label, re.I):
        raise EditError(f"Its column {label} says '{cell}'. Delete the row, or that column.")
    if (day := _day_in(cell)) is None or end != NEVER:
        return
    if _ENDING.search(label) or not (has_column or _OTHER_DATES.search(label) or day <= moment.date()):
        raise EditError(
            f"'{cell}' may be an end date, but the column {label} is not read. Head it `until`, or delete it."
        )


def _columns(names: Sequence[str]) -> dict[str, list[int]]:
    """`End date (optional)` is the end date. Brackets count where they tell two columns apart."""
    found = table.columns_in(names, _HEADERS, repeatable=["groups"])
    bare = [re.sub(r"[(\[].*", "", name) for name in names]
    for position in (n for n in range(len(names)) if not any(n in at for at in found.values())):
        for column in table.columns_in([bare[position]], _HEADERS):
            if column == "groups" or column not in found:
                found.setdefault(column, []).append(position)
    return found


def _rows(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """From the header on."""
    marked = re.fullmatch(r'"?sep=(.)"?\W*', lines[0]) if lines else None
    for number, line in enumerate(lines):
        for delimiter in marked[1] if marked else table.DELIMITERS:
            columns = _columns(line.split(delimiter)).keys() if "@" not in line else set[str]()
            if "email" in columns and not columns.isdisjoint(("role", "groups")):
                table.check_title(lines[:number])
                return table.records(lines, number, delimiter)
    raise UnreadableError(f"no line names a column of addresses and one of roles or groups. {_EXAMPLE}")


def _request(edit: Edit, cells: dict[str, list[str]], line: int) -> Request:
    one = {column: " ".join(texts[0].split()) for column, texts in cells.items()}
    known_roles = [role.name for role in edit.policy.declared.roles.values()]
    known_groups = [group.name for group in edit.all("group").values()]
    request = Request(
        address=_address_in(one["email"]),
        roles=tuple(name for text in cells.get("role", ()) for name in _names_in(text, known_roles)),
        groups=tuple(name for text in cells.get("groups", ()) for name in _names_in(text, known_groups)),
        end=_end_from(one.get("end date", ""), edit.moment),
        reason=one.get("reason") or None,
        name=one.get("name") or f"{one.get('first name', '')} {one.get('last name', '')}".strip() or None,
        line=line,
    )
    if not (request.roles or request.groups):
        raise EditError(f"The row gives {request.address} no role and no group.")
    return request


def _together(first: Request, second: Request) -> Request:
    """Some systems write a row for each of a person's groups."""
    if first.end != second.end:
        raise EditError(f"{second.address} is on line {first.line} too, with another end date. Keep one.")
    return replace(
        first,
        roles=first.roles + second.roles,
        groups=first.groups + second.groups,
        reason=first.reason or second.reason,
        name=first.name or second.name,
    )


def _address_in(cell: str) -> str:
    """Also from `Bo <bo@example.com>` and a link."""
    named = re.fullmatch(r"[^<>@]*<([^<>]+)>", cell)
    if not (address := (named[1] if named else cell).removeprefix("mailto:").strip()):
        raise EditError("The row has no address.")
    return address


def _end_from(cell: str, moment: datetime) -> datetime:
    if cell.lower() in _NOTHING:
        return NEVER
    # A spreadsheet writes a date as its midnight.
    return end_on(re.sub(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$", "", cell), moment)


def _day_in(cell: str) -> date | None:
    """The later one, if it can be read in two ways."""
    try:
        return None if cell.isdecimal() else end_of(cell).date()
    except AmbiguousDateError as error:
        return error.later
    except ValueError:
        return None


def _names_in(cell: str, known: Iterable[str]) -> list[str]:
    """`Sales, EMEA; R/D` is two names if `Sales, EMEA` and `R/D` are known. Unknown ones are kept too."""
    names = {_plain(name): name for name in known}
    if _plain(cell) in names:
        return [names[_plain(cell)]]
    if cell.lower() in _NOTHING:
        return []
    pieces = _SEPARATOR.split(cell, _MOST_PIECES)  # texts and separators in turn

    @cache
    def readings(start: int) -> list[tuple[tuple[str, ...], int]]:
        """The best two from a piece on, each with its number of unknown names."""
        if start >= len(pieces):
            return [((), 0)]
        if not pieces[start].strip():
            return readings(start + 2)
        found = set()
        for end in range(start + 1, len(pieces) + 1, 2):
            name = names.get(_plain("".join(pieces[start:end])))
            if name or end == start + 1:
                first = name or pieces[start].strip()
                found |= {((first, *rest), unknown + (not name)) for rest, unknown in readings(end + 1)}
        return sorted(found, key=lambda reading: reading[::-1])[:2]

    (best, unknown), *others = readings(0)
    if others and not (unknown or others[0][1]):
        both = " or as ".join(" and ".join(f"'{name}'" for name in way) for way in (best, others[0][0]))
        raise EditError(f"'{cell}' could be read as {both}. Give each its own row.")
    return list(best)


def _plain(name: str) -> str:
    return key_of(re.sub(r"[ \t\xa0]+", " ", name))
