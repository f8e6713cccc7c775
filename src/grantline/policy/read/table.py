"""Reads a table as a spreadsheet or another system saves it: any delimiter, encoding and order of columns."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TypeAlias

from grantline.policy.read.encoding import decode
from grantline.policy.read.tree import MAX_FILE_BYTES

DELIMITERS = ",;\t|"
#: How the files of spreadsheet programs begin.
WORKBOOKS = b"PK\3\4", b"\xd0\xcf\x11\xe0"
#: For each column, a pattern for its heading in lower case, with only the letters and digits left.
Headers: TypeAlias = Mapping[str, re.Pattern[str]]

_BYLINE = re.compile(r"\b(exported|generated|saved|created|downloaded) (by|for)\b", re.I)


class UnreadableError(Exception):
    pass


def text_of(data: bytes, legacy: str) -> str:
    """`legacy` is the code page to use for a file that is not Unicode."""
    if len(data) > MAX_FILE_BYTES or data.startswith((*WORKBOOKS, b"%PDF")):
        raise UnreadableError("it is a workbook, a PDF or too large; save it as CSV")
    try:
        return decode(data)
    except UnicodeDecodeError:
        return data.decode(legacy, "replace")


def lines_of(text: str) -> list[str]:
    return list(io.StringIO(text, newline=None))


def columns_in(
    names: Sequence[str], headers: Headers, repeatable: Collection[str] = ()
) -> dict[str, list[int]]:
    """The positions of each column. Only a `repeatable` one has several."""
    found: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        letters = re.sub(r"[\W_]", "", name.lower())
        for column in (column for column, pattern in headers.items() if pattern.fullmatch(letters)):
            if column in found and column not in repeatable:
                first = names[found[column][0]].strip()
                raise UnreadableError(f"'{first}' and '{name.strip()}' could both be the {column}")
            found.setdefault(column, []).append(position)
    return found


def check_title(lines: Sequence[str]) -> None:
    """What stands above the header is passed over, so it must not be a person's row."""
    for number, line in enumerate(lines, 1):
        if "@" in line and not _BYLINE.search(line):
            raise UnreadableError(f"line {number}: there is an address above the header")


def records(lines: Sequence[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row from `lines[start]` on, with the number of the line that it starts on."""
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True, strict=False)
    line = start + 1
    try:
        for cells in reader:
            if any("@" in cell.partition("\n")[2] for cell in cells):
                raise UnreadableError(f"line {line}: a quote that is not closed has swallowed other rows")
            yield line, cells
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise UnreadableError(f"line {line}: {error}") from None
