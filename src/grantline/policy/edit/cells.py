"""What a cell of `grant --csv` holds: an address, several names or a date."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from functools import cache

from grantline.model.names import key_of
from grantline.policy.edit.edit import EditError
from grantline.policy.edit.request import end_on
from grantline.policy.read.dates import NEVER, AmbiguousDateError, end_of

_NOTHING = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "none", "null")
_SEPARATOR = re.compile(r"([,;|/\n])")
# More than any real cell has. It bounds the search for the names.
_MOST_PIECES = 200


def address_in(cell: str) -> str:
    """Also from `Bo <bo@example.com>` and a link."""
    named = re.fullmatch(r"[^<>@]*<([^<>]+)>", cell)
    if not (address := (named[1] if named else cell).removeprefix("mailto:").strip()):
        raise EditError("The row has no address.")
    return address


def end_from(cell: str, moment: datetime) -> datetime:
    if cell.lower() in _NOTHING:
        return NEVER
    # A spreadsheet writes a date as its midnight.
    return end_on(re.sub(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$", "", cell), moment)


def day_in(cell: str) -> date | None:
    """The later one, if it can be read in two ways."""
    try:
        return None if cell.isdecimal() else end_of(cell).date()
    except AmbiguousDateError as error:
        return error.later
    except ValueError:
        return None


def names_in(cell: str, known: Iterable[str]) -> list[str]:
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
