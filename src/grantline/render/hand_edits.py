"""What someone did by hand, in the past tense. A change's `before` is the live side."""

from collections.abc import Iterator
from typing import Any

from grantline.model.names import key_of, listing
from grantline.plan.compare.changes import Change

_LISTS = {
    "members": ("{who} {were} added to {thing}", "{who} {were} removed from {thing}"),
    "permissions": ("{thing} was given {who}", "{thing} lost {who}"),
    "filters": ("{thing} was given the filter {who}", "{thing} lost the filter {who}"),
    "roles": ("{thing} was given the role {who}", "{thing} lost the role {who}"),
    "except_roles": ("{thing} was lifted for the role {who}", "{thing} lost its exception for {who}"),
    "datasets": ("{thing} was put on {who}", "{thing} was taken off {who}"),
}


def what_happened(change: Change) -> Iterator[tuple[str, str]]:
    """Sentences, each with a sign for what was added, taken away or changed."""
    live, declared, thing = change.before, change.after, f"{change.kind} {change.name}"
    live = None if live is None else {field: live[field] for field in change.fields}
    if live is None:
        yield "-", f"{change.name} was removed" if change.kind == "member" else f"{thing} was deleted"
    elif declared is None and change.kind == "member":
        verb = "added" if live["status"] == "active" else "invited"
        yield "+", f"{change.name} was {verb} as {(change.before or {})['role']}"
    elif declared is None:
        yield "+", f"{thing} was created"
        yield from _fields(thing, {k: v for k, v in live.items() if k not in ("name", "enabled")}, {})
    else:
        yield from _fields(change.name if change.kind == "member" else thing, dict(live), dict(declared))


def _fields(thing: str, live: dict[str, Any], declared: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for field, now in live.items():
        was = declared.get(field)
        if field == "except_roles" and (was is None) != (now is None):
            whom = "only its roles" if now is None else "everyone" + f" but {listing(now)}" * bool(now)
            yield "~", f"{thing} was set to bind {whom}"
        elif field in _LISTS and now is not None:
            sides = sorted(set(now) - set(was or ())), sorted(set(was or ()) - set(now))
            for sign, sentence, entries in zip("+-", _LISTS[field], sides, strict=True):
                if entries:
                    were = "was" if len(entries) == 1 else "were"
                    yield sign, sentence.format(who=listing(entries, len(entries)), were=were, thing=thing)
        elif field == "enabled" and was != now:
            yield "~", f"{thing} was {'enabled' if now else 'disabled'}"
        elif field == "address" and key_of(was or "") == key_of(now):
            continue
        elif field != "status" and (was or None) != (now or None):
            verb = "cleared" if not now else f"changed from {was} to {now}" if was else f"set to {now}"
            yield "~", f"the {field} of {thing} was {verb}"
