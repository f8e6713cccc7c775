"""A row of a roster, and the words that every layout shares."""

import re
from typing import NamedTuple

from grantline.model.workspace import Status

ADDRESS = re.compile(
    r"""(?<![^\s,;:|<>()"])[^\s,;:|<>()"@]+@[^\s,;:|<>()"@.]+(?:\.[^\s,;:|<>()"@.]+)+(?![^\s,;|<>()"])"""
)

_STATUSES: dict[Status, re.Pattern[str]] = {
    "lapsed": re.compile(r"\b(expired|lapsed)\b"),
    "invited": re.compile(r"\b(?<!not )(pending|invited(?! by)|(invite|invitation) sent|awaiting|expires)\b"),
    "active": re.compile(r"^(active|accepted|joined|member|confirmed)\b"),
}
SECTION = re.compile(
    r"\W*(?:(pending|invited|expired|open|team|active|current) )?"
    r"(members|users|invitations|invites|total)[\W\d]*",
    re.I,
)


class Row(NamedTuple):
    where: str
    email: str
    role: str
    status: str


def status_in(text: str) -> Status | None:
    return next((status for status, words in _STATUSES.items() if words.search(text.strip().lower())), None)


def section_status(heading: re.Match[str]) -> str:
    words = heading[0].lower()
    return "expired" if "expired" in words else "pending" if re.search("pending|invit", words) else ""
