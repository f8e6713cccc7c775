"""Recognises points that move with the clock: NOW() - INTERVAL '90 days', DATE_SUB, DATEADD and the like."""

import re
from dataclasses import replace
from math import inf

from grantline.rows.dialects import Dialect
from grantline.rows.terms import Span, Window
from grantline.rows.tokens import Token
from grantline.rows.tree import Nodes, call, cast, inside, keyword, keywords

DAY = 86400
#: Each unit as a number of seconds, days or months. The three do not convert exactly.
UNITS = {"second": ("second", 1), "minute": ("second", 60), "hour": ("second", 3600), "day": ("day", 1)}
UNITS |= {"week": ("day", 7), "month": ("month", 1), "quarter": ("month", 3), "year": ("month", 12)}

#: Clocks may tell the time in different zones.
_CLOCK = Span(-1.1 * DAY, 1.1 * DAY)
_NOW, _TODAY = Window("now", _CLOCK), Window("today", _CLOCK.plus(Span(-DAY, 0)))
#: Written without brackets, `now` and `today` are columns.
CLOCK_KEYWORDS = {
    "current_timestamp": _NOW,
    "current_date": _TODAY,
    "localtimestamp": Window("local", _CLOCK),
}
_CLOCK_FUNCTIONS = CLOCK_KEYWORDS | {"now": _NOW, "today": _TODAY, "curdate": _TODAY}
_CLOCK_FUNCTIONS |= {name: Window(name, _CLOCK) for name in ("getdate", "sysdate", "current_datetime")}
_SHIFTS = {
    f"{kind}_{verb}": sign
    for kind in ("date", "datetime", "timestamp")
    for verb, sign in (("add", 1), ("sub", -1))
}
_AMOUNT = r"([-+]?) ?(\d{1,7})"
#: Any other, such as '-1 week', makes the result NULL.
_SQLITE_MODIFIER = re.compile(r"[-+]?\d{1,5} (second|minute|hour|day|month)s?|[-+]?\d{1,3} years?", re.ASCII)


def window(nodes: Nodes, dialect: Dialect) -> Window | None:
    if (inner := inside(nodes)) is not None:
        return window(inner, dialect)
    if len(nodes) == 1:
        return CLOCK_KEYWORDS.get(keyword(nodes[0]))
    signs = [position for position, key in enumerate(keywords(nodes)) if position and key in ("+", "-")]
    if signs:
        return _sum(nodes, signs[-1], dialect) if len(signs) < 4 else None
    operand, kind = cast(nodes)
    if kind == "date" and not (dialect.dates_are_text and keyword(nodes[0]) == "cast"):
        return _rounded(window(operand, dialect), "day")
    return _function(*call(nodes), dialect)


def _sum(nodes: Nodes, position: int, dialect: Dialect) -> Window | None:
    start, rest = window(nodes[:position], dialect), nodes[position + 1 :]
    sign = -1 if nodes[position].key == "-" else 1
    if interval := _interval(rest):
        return _shifted(start, interval[0] * sign, interval[1])
    days = _amount(rest)
    if days is None or start is None or not (start.anchor == "today" or start.rounding == "day"):
        return None
    if dialect.dates_are_text:  # SQLite counts from the year, which orders such sums only among themselves
        is_ordered = start == _TODAY and sign < 0 <= days <= 1000
        return _shifted(Window("year", Span(-inf, inf)), -days, "day") if is_ordered else None
    return _shifted(start, days * sign, "day")


def _function(name: str, arguments: list[Nodes], dialect: Dialect) -> Window | None:
    match name, arguments:
        case _, []:
            return _CLOCK_FUNCTIONS.get(name)
        case "date" | "datetime", [first, *changes] if _text(first) == "now" and len(changes) < 2:
            clock = Window(f"{name}('now')", _TODAY.anchor_span)  # SQLite
            change = _text(changes[0]) if changes else "0 days"
            interval = _counted(change) if _SQLITE_MODIFIER.fullmatch(change) else None
            moved = _shifted(clock, *interval) if interval else None
            # Its months overflow: a month before 31 March is 3 March, and a month before that 31 January.
            if moved and moved.unit == "month":
                moved = replace(moved, span=moved.span.plus(Span(0, 3 * DAY)))
            return _rounded(moved, "day") if name == "date" and moved and moved.unit == "second" else moved
        case "current_date", [zone] if _text(zone):
            return Window(f"today in {_text(zone)}", _TODAY.anchor_span)
        case "timestamp" | "datetime", [only] if not dialect.dates_are_text:
            inner = window(only, dialect)  # it may be read in another zone
            return (
                replace(inner, rounding=name, rounding_span=_CLOCK) if inner and not inner.rounding else None
            )
        case "date" | "to_date", [only]:
            return _rounded(window(only, dialect), "day")
        case "date_trunc" | "timestamp_trunc" | "datetime_trunc", [first, second]:
            unit, moment = (first, second) if _unit(first) else (second, first)
            return _rounded(window(moment, dialect), _unit(unit), name)
        case "dateadd" | "timestampadd", [unit, amount, start] if (count := _amount(amount)) is not None:
            return _shifted(window(start, dialect), count, _unit(unit))
        case "add_months", [start, amount] if (count := _amount(amount)) is not None:
            # It may keep to the end of the month, and drop the time of day.
            return _rounded(_shifted(window(start, dialect), count, "month"), "day", name, late=3 * DAY)
        case _, [start, amount] if name in _SHIFTS:
            if interval := _interval(amount):
                return _shifted(window(start, dialect), interval[0] * _SHIFTS[name], interval[1])
            if (count := _amount(amount)) is not None and name.startswith("date_"):  # Databricks
                return _shifted(_rounded(window(start, dialect), "day"), count * _SHIFTS[name], "day")
    return None


def _shifted(start: Window | None, amount: int, unit: str) -> Window | None:
    if start is None or unit not in UNITS:
        return None
    if start.amount or start.rounding:
        anchor = f"{start.rounding}({start.anchor} {start.amount} {start.unit})"
        start = Window(anchor, start.anchor_span.plus(start.span).plus(start.rounding_span))
    unit, amount = UNITS[unit][0], amount * UNITS[unit][1]
    spans = {
        "second": Span(amount - 3600, amount + 3600),  # a day may have 23 or 25 hours
        "day": Span(amount * DAY, amount * DAY),
        "month": Span(
            (amount * 30.4 - 4 - abs(amount) / 20) * DAY, (amount * 30.4 + 4 + abs(amount) / 20) * DAY
        ),
    }
    return Window(start.anchor, start.anchor_span, unit, amount, spans[unit]) if amount else start


def _rounded(start: Window | None, unit: str, function: str = "", late: int = 0) -> Window | None:
    if start is None or unit not in UNITS or start.rounding:
        return None
    if start.anchor == "today" and start.unit != "second" and unit == "day" and not function:
        return start
    size = {"second": 1, "day": DAY, "month": 31 * DAY}[UNITS[unit][0]] * UNITS[unit][1]
    return replace(start, rounding=f"{function} {unit}".strip(), rounding_span=Span(-size - 3600, late))


def _interval(nodes: Nodes) -> tuple[int, str] | None:
    """INTERVAL '90 days', INTERVAL '90' DAY, INTERVAL 90 DAY or '90 days'::interval."""
    operand, kind = cast(nodes)
    if kind == "interval":
        return _counted(_text(operand))
    if keywords(nodes[:1]) != ["interval"]:
        return None
    return _counted(" ".join(_text([node]) or node.key for node in nodes[1:]))


def _counted(text: str) -> tuple[int, str] | None:
    found = re.fullmatch(rf"{_AMOUNT} *([a-z]+?)s?", text, re.ASCII)
    return (int(found[1] + found[2]), found[3]) if found else None


def _amount(nodes: Nodes) -> int | None:
    found = re.fullmatch(_AMOUNT, " ".join(node.key for node in nodes), re.ASCII)
    return int(found[1] + found[2]) if found else None


def _unit(nodes: Nodes) -> str:
    name = (_text(nodes) or (keyword(nodes[0]) if len(nodes) == 1 else "")).removesuffix("s")
    return name if name in UNITS else ""


def _text(nodes: Nodes) -> str:
    only = nodes[0] if len(nodes) == 1 else None
    return only.text[1:-1].lower() if isinstance(only, Token) and only.kind == "string" else ""
