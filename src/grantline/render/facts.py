"""Edits to the ledger's facts, in the past tense."""

from collections.abc import Iterator

from grantline.model.facts import Edits, Value, things_in
from grantline.model.names import joined

_ENTRIES = {"permissions": "", "filters": "the filter ", "roles": "the role ", "datasets": "the dataset "}


def edits_in_words(edits: Edits) -> Iterator[str]:
    """What goes along with a thing that was removed is not told."""
    gone = {fact for fact, (_, now) in edits.items() if len(fact) == 2 and now is None}
    for fact, (was, now) in edits.items():
        thing = fact[1] if fact[0] == "member" else f"{fact[0]} {fact[1]}"
        if len(fact) == 2:
            verb = "removed" if now is None else "added" if was is None else f"renamed to {now}"
            yield f"{thing} was {verb}"
        elif not gone.isdisjoint(things_in(fact)):
            continue
        elif fact[2] == "groups":
            yield f"{thing} was {'added to' if now else 'removed from'} group {fact[3]}"
        elif len(fact) == 4:
            entry = _ENTRIES.get(fact[2], "an exception for the role ") + fact[3]
            yield f"{thing} {'was given' if now else 'lost'} {entry}"
        elif fact[2] == "enabled":
            yield f"{thing} was {'disabled' if now is False else 'enabled'}"
        elif fact[2] not in ("datasets", "except_roles"):
            yield f"the {fact[2]} of {thing} went from {_shown(was)} to {_shown(now)}"


def _shown(value: Value) -> str:
    return joined(value) if isinstance(value, tuple) else str(value or "none")
