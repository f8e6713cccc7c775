"""The moment at which an `until` runs out. A date that can be read two ways is never guessed."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

#: The end of a grant that has none.
NEVER = datetime.max.replace(tzinfo=UTC)

_MONTHS = "january february march april may june july august september october november december"
_TIMESTAMP = re.compile(
    r"(.+?)(?:T|,? +)(\d\d?):(\d\d(?::\d\d(?:\.\d+)?)?) *(Z|UTC|[+-]\d\d(?::?\d\d)?)?", re.I
)


class AmbiguousDateError(ValueError):
    def __init__(self, text: str, earlier: date, later: date) -> None:
        super().__init__(f"'{text}' is ambiguous: it could be {earlier} or {later}")
        self.later = later


def end_of(text: str) -> datetime:
    """A date lasts to the end of that day in UTC. A timestamp without a zone is in UTC. Raises ValueError."""
    try:
        if stamp := _TIMESTAMP.fullmatch(" ".join(text.split())):
            day, hour, rest, zone = stamp.groups()
            offset = zone if zone and zone[0] in "+-" else "Z"
            with suppress(ValueError):
                clock = time.fromisoformat(f"{hour:0>2}:{rest}{offset}")
                return datetime.combine(day_of(day), clock).astimezone(UTC)
            day_of(day)
            raise ValueError(f"'{text}' has no valid time of day")
        return datetime.combine(day_of(text) + timedelta(days=1), time(), UTC)
    except OverflowError:
        raise ValueError(f"'{text}' is out of range") from None


def end_in(entry: Any) -> datetime:
    """A date that cannot be read has been reported, and is not taken to have passed."""
    try:
        return end_of(entry["until"]) if isinstance(entry, dict) and entry.get("until") else NEVER
    except ValueError:
        return NEVER


def day_of(text: str) -> date:
    compact = re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})", text)
    words = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower())
    parts = list(compact.groups()) if compact else re.split(r"[\s,./\N{EN DASH}-]+", words.rstrip("."))
    days = set()
    for order in ("ymd", "dmy", "mdy") if len(parts) == 3 else ():
        named = dict(zip(order, parts, strict=True))
        with suppress(ValueError):
            if re.fullmatch("[0-9]{4}", named["y"]) and len(named["d"]) <= 2:
                days.add(date(int(named["y"]), _month(named["m"]), int(named["d"])))
    if len(days) > 1:
        raise AmbiguousDateError(text, min(days), max(days))
    if not days:
        raise ValueError(f"'{text}' is not a date")
    return days.pop()


def _month(text: str) -> int:
    named = [
        number for number, name in enumerate(_MONTHS.split(), 1) if len(text) >= 3 and name.startswith(text)
    ]
    return named[0] if named else int(text)
