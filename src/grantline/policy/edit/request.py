"""What `grant` is asked for, and for how long."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from grantline.model import Expiry
from grantline.policy.edit.dump import Until
from grantline.policy.edit.edit import EditError
from grantline.policy.edit.entries import set_fields, shortened, spelled_out
from grantline.policy.read.dates import NEVER, end_in, end_of

_UNITS = {"m": "minutes", "h": "hours", "d": "days", "w": "weeks"}


@dataclass(frozen=True, kw_only=True)
class Request:
    address: str
    roles: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    end: datetime = NEVER
    #: Whether the end was given as a time from now, and so is later at each run.
    from_now: bool = False
    #: Whether the end is the person's last day, so that no earlier role comes back after it.
    leaves: bool = False
    reason: str | None = None
    name: str | None = None
    #: Its line, if it comes from a table.
    line: int = 0

    @property
    def until(self) -> Until | None:
        return None if self.end == NEVER else until_of(self.end)

    def is_met_by(self, end: datetime, moment: datetime) -> bool:
        """Whether a grant of the same thing, with that end, is to be left as it is."""
        return end in (NEVER, self.end) or (self.from_now and moment < end <= self.end)

    def entry(self, field: str, name: str) -> Any:
        """A new entry for a list of members, groups or roles."""
        return self.written_over(name, field, NEVER)

    def written_over(self, old: Any, field: str, moment: datetime) -> Any:
        """An entry with this end. It keeps its reason only if it is the same grant, with its end moved."""
        entry = spelled_out(old, field)
        is_moved = self.until and end_in(entry) > moment
        set_fields(entry, until=self.until, reason=self.reason or (entry.get("reason") if is_moved else None))
        return shortened(entry)

    def already(self, has: str, end: datetime) -> str:
        """The sentence for a grant that is left as it is."""
        if end == NEVER:
            return f"{self.address} already {has}{', with no end' if self.until else ''}."
        advice = " --until moves that" + ", and records the reason" * bool(self.reason) + "."
        return f"{self.address} already {has} until {until_of(end)}." + advice * self.from_now


def until_of(end: datetime) -> Until:
    return Until(Expiry(person="", moment=end).until)


def end_after(duration: str, moment: datetime) -> datetime:
    """To the minute, and never more than was asked."""
    found = re.fullmatch(r"([0-9]{1,5}) ?([mhdw])", duration.strip())
    if not found or not int(found[1]):
        raise EditError(f"'{duration}' is not a length of time. Write it as 30m, 4h, 2d or 1w.")
    return (moment + timedelta(**{_UNITS[found[2]]: int(found[1])})).replace(second=0, microsecond=0)


def end_on(date: str, moment: datetime) -> datetime:
    try:
        end = end_of(date.strip())
    except ValueError as error:
        # HR systems write the last day that there is for "no end", and its end is out of range.
        if date.strip() in ("9999-12-31", "12/31/9999", "31/12/9999", "31.12.9999"):
            return NEVER
        raise EditError(f"{error}. Write it as YYYY-MM-DD.") from None
    if end <= moment:
        raise EditError(
            f"'{date}' has passed. Give a later date. To end a grant now, use `grantline revoke`."
        )
    return end
