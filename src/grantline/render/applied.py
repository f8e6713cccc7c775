"""What the ledger says of an event or of a past time, in words and as data."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from typing import Any

from grantline.access.profile import Excess, Profiles
from grantline.app.audit.history import Applied, Event
from grantline.model.names import count, key_of, listing
from grantline.render.json_report import timestamp

#: What a reader must not miss.
ALARMING = "pending", "never", "unknown", "stands"
APPLIED_KEYS = "status", "applied", "applied_by", "undone", "undone_by"
_FIXED = {
    "no-write": "It needed no write.",
    "invited": "Invited. The rest follows once they have accepted.",
    "unmanaged": "Not applied: the files stopped managing the account, so it was left in place.",
    "before-ledger": "Before the ledger began: whether and when it was applied is not known.",
    "unknown": "The ledger cannot tell what became of it.",
    "adopted": "The files have since adopted it.",
}
_CAUSES = {"expired": "had expired", "unapplied": "merged away", "by-hand": "given by hand"}


def applied_in_words(own: Applied, event: Event) -> str:
    in_full = " in full" * own.is_partial
    early = " The ledger began later, and knows of no earlier apply." * own.is_early
    late = _span((own.time or datetime.now(UTC)) - event.time) if event.cause == "expiry" else ""
    match own.status:
        case "applied":
            bound = "" if own.how == "done" else "at most "
            return f"Applied {_when(own)}{f', {bound}{late} late' * bool(late)}.{early}"
        case "already":
            return f"Applied beforehand, {_when(own)}." if own.how else "The platform already had it so."
        case "pending":
            return f"NOT applied{in_full} yet{f', and {late} overdue' * bool(late)}.{early}"
        case "never":
            return f"NEVER applied{in_full}: the files changed it again first."
        case "undone":
            return f"Undone {_when(own)}."
        case "stands":
            return f"NOT undone{in_full}."
    return _FIXED[own.status]


def _when(own: Applied) -> str:
    time = f"{own.time:%Y-%m-%d %H:%M} UTC"
    if own.how == "done":
        return f"{time} by {own.by}"
    who = f"by {own.by}" if own.by else "by hand" if own.how == "by-hand" else "by someone unrecorded"
    return f"{who}, as first seen {time}"


def _span(span: timedelta) -> str:
    """Its two largest units."""
    minutes, seconds = divmod(max(int(span.total_seconds()), 0), 60)
    parts = [(minutes // 1440, "day"), (minutes // 60 % 24, "hour"), (minutes % 60, "minute")]
    while parts and not parts[0][0]:
        del parts[0]
    return " ".join(count(*part) for part in parts[:2] if part[0]) or count(seconds, "second")


def applied_data(own: Applied | None, event: Event) -> dict[str, Any]:
    """An edit by hand was in force when it was seen, and `own` is then about its undoing."""
    done = (timestamp(own.time), own.by) if own else (None, None)
    values = (timestamp(event.time), None, *done) if event.seen_by else (*done, None, None)
    return dict(zip(APPLIED_KEYS, (own.status if own else None, *values), strict=True))


def mark_of(excess: Excess) -> str:
    return f"still in force: {', '.join(_CAUSES[cause] for cause in excess.causes)}"


def excess_in_words(excess: Excess) -> str:
    """What they held beyond the files."""
    parts = [*["an account"] * excess.account, *excess.grants, *["more rows"] * excess.rows]
    parts += [listing(excess.permissions, 5)] * bool(excess.permissions)
    return "; ".join(parts) or "ownership"


def excess_data(excess: Excess | None) -> dict[str, Any] | None:
    return asdict(excess) if excess else None


def excesses_data(profiles: Profiles, people: Iterable[str]) -> dict[str, Any] | None:
    """By address. None unless the ledger can tell."""
    return {name: excess_data(profiles.excess[key_of(name)]) for name in people} if profiles.held else None
