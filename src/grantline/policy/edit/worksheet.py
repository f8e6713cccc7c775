"""Reads a review's worksheet as a spreadsheet saves it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from grantline.model.names import key_of, listing
from grantline.policy.read import table
from grantline.policy.read.table import UnreadableError

_NEEDED = ("email", "kind", "name", "decision")
_HEADERS = {name: re.compile(name) for name in (*_NEEDED, "gives", "until", "reason", "workspace")}
_KINDS = ("role", "group", "member")
_DECISIONS = {
    "revoke": r"revoked?|removed?",
    "keep": r"keep|kept|retain(ed)?|approved?|ok(ay)?",
}
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_SPREADSHEET_EPOCH = date(1899, 12, 30)


@dataclass(frozen=True)
class Row:
    line: int
    #: By column. One that the file lacks is not here.
    cells: dict[str, str]

    @property
    def decision(self) -> str | None:
        """`revoke` or `keep`. Anything in doubt, such as `no` or `revoke?`, is neither."""
        word = key_of(self.cells["decision"]).rstrip(".!")
        return next((name for name, pattern in _DECISIONS.items() if re.fullmatch(pattern, word)), None)

    def says(self, column: str, value: str) -> bool:
        """Whether the cell is that value, allowing for what a spreadsheet does to it."""
        cell = self.cells.get(column)
        return (
            cell is None or _plain(cell) == _plain(value) or _is_day(cell, value) or _is_number(cell, value)
        )


def read_worksheet(data: bytes) -> list[Row]:
    """Raises UnreadableError if the file is no worksheet."""
    lines = table.lines_of(table.text_of(data, "cp1252"))
    start, delimiter = _header_in(lines)
    records = table.records(lines, start, delimiter)
    header = next(records)[1]
    rows = list(_rows(header, records))
    if not rows:
        raise UnreadableError("it has a header, but no rows")
    return rows


def may_hold_decisions(data: bytes) -> bool:
    """A worksheet that cannot be read, or was saved as a workbook, is taken to have some."""
    try:
        return any(row.cells["decision"] for row in read_worksheet(data))
    except UnreadableError:
        text = data.replace(b"\0", b"").decode("latin-1").lower()  # whatever the encoding
        header = re.search(r"(?:^|[\r\n])(?=[^@\r\n]*email)[^@\r\n]*(decision|gives)", text[:4096])
        is_headed = bool(header and "@" in text[header.end() : 4096])
        return data.startswith(table.WORKBOOKS) or is_headed or any(map(_is_decided, text.splitlines()))


def _is_decided(line: str) -> bool:
    """For a line whose header is lost."""
    cells = {cell.strip('" ') for cell in re.split("[,;\t]", line)}
    return not cells.isdisjoint(_KINDS) and any(Row(0, {"decision": cell}).decision for cell in cells)


def _header_in(lines: list[str]) -> tuple[int, str]:
    missing = list(_NEEDED)
    for number, line in enumerate(lines):
        for delimiter in table.DELIMITERS if "@" not in line else ():
            columns = table.columns_in(line.split(delimiter), _HEADERS)
            missing = min(missing, [name for name in _NEEDED if name not in columns], key=len)
            if not missing:
                table.check_title(lines[:number])
                return number, delimiter
    raise UnreadableError(f"it has no column {listing(missing)}")


def _rows(header: list[str], records: Iterator[tuple[int, list[str]]]) -> Iterator[Row]:
    columns = table.columns_in(header, _HEADERS)
    for line, cells in records:
        if set(_NEEDED) <= set(map(key_of, cells)):  # several reviewers' files, joined
            header, columns = cells, table.columns_in(cells, _HEADERS)
            continue
        if any(cell.strip() for cell in cells[len(header) :]):
            raise UnreadableError(
                f"line {line}: it has more cells than the header, so its decision is in doubt"
            )
        padded = cells + [""] * len(header)
        row = Row(line, {name: _unguarded(padded[position]) for name, (position,) in columns.items()})
        is_stray = not (row.cells["email"] and key_of(row.cells["kind"]) in _KINDS) and row.decision is None
        if is_stray and re.search(r"@.*\brevoke\b|\brevoke\b.*@", " ".join(cells), re.IGNORECASE):
            raise UnreadableError(f"line {line}: it says `revoke`, but its cells do not fit the header")
        if any(row.cells[name].strip("-: ") for name in _NEEDED):
            yield row


def _unguarded(cell: str) -> str:
    """Without the apostrophes that keep a spreadsheet from running it as a formula."""
    return re.sub(r"""(^|;)'(?=[\s"]*[-=+@\uff0b\uff0d\uff1d\uff20])""", r"\1", cell.strip()).strip()


def _plain(text: str) -> str:
    """A legacy code page loses letters, and control characters are written as escapes."""
    return re.sub(r"""\\(x..|u....|[nrt])|[^!-~]|["'?\\]""", "", text)


def _is_day(cell: str, value: str) -> bool:
    """`2027-01-31` comes back as `31/01/27`, `31-Jan-27` or `46418`, with or without a midnight."""
    try:
        day = date.fromisoformat(value)
    except ValueError:
        return False
    if re.match(r"\d{4}-\d\d-\d\d", cell):
        return cell[:10] == value
    if re.fullmatch(r"\d{5}", cell):
        return _SPREADSHEET_EPOCH + timedelta(days=int(cell)) == day
    numbered = re.sub(_MONTHS.replace(" ", "|"), lambda m: f" {_MONTHS.index(m[0]) // 4 + 1} ", cell.lower())
    parts = sorted(map(int, re.findall(r"\d{1,4}", numbered)[:3]))
    return any(parts == sorted([year, day.month, day.day]) for year in (day.year, day.year % 100))


def _is_number(cell: str, value: str) -> bool:
    """A ticket's number loses its leading zeros."""
    return value.isdecimal() and cell == value.lstrip("0")
