"""Notices when something that the files leave alone may give more than it did."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import cast

from grantline.access.effective import roles_within
from grantline.model import Finding, Kind, Policy, Role, Workspace
from grantline.model.facts import Edits, Fact, Facts, Value
from grantline.model.finding import warning
from grantline.model.memory import Gain, Memory
from grantline.model.names import is_ambiguous, listing

_REPORTED_FOR = timedelta(days=1)


def is_managed(policy: Policy, live: Workspace, fact: Fact) -> bool:
    if fact[2:3] == ("groups",):
        return fact[3] not in policy.open_groups and not policy.leaves_alone("group", fact[3])
    return not (policy.leaves_alone(cast(Kind, fact[0]), fact[1]) or _is_builtin(live, fact))


def gains_after(
    memory: Memory, policy: Policy, live: Workspace, edits: Edits, seen: Facts
) -> dict[Fact, Gain]:
    """Those that still stand, and those among the edits to unmanaged things."""
    gains = {fact: gain for fact, gain in memory.gains.items() if seen.get(fact) == gain.after}
    for fact, (was, now) in edits.items() if memory.basis == "platform" else ():
        if not is_ambiguous(fact[1]) and _gives_more(policy, live, fact, was, now, fact[:2] in memory.seen):
            gains[fact] = Gain(was, now)
    return gains


def reported(memory: Memory, moment: datetime) -> Memory:
    """Nothing in the files can accept a gain, so `drift` shows it for a day. The ledger keeps the event."""
    gains = {fact: gain._replace(reported=gain.reported or moment) for fact, gain in memory.gains.items()}
    recent = {
        fact: gain for fact, gain in gains.items() if moment - (gain.reported or moment) < _REPORTED_FOR
    }
    return replace(memory, gains=recent)


def gain_findings(memory: Memory, live: Workspace) -> Iterator[Finding]:
    things: dict[Fact, list[str]] = {}
    for fact, gain in memory.gains.items():
        things.setdefault(fact[:2], []).append(_in_words(live, fact, gain))
    for (kind, key), what in sorted(things.items()):
        message = f"The unmanaged {kind} {live.name(cast(Kind, kind), key)} {listing(what, 10)}."
        hint = "No apply undoes that. If it is wrong, correct it on the platform. It is reported for a day."
        yield warning("unmanaged-gain", message, hint)


def _is_builtin(live: Workspace, fact: Fact) -> bool:
    return fact[0] == "role" and fact[1] in live.roles and live.roles[fact[1]].builtin


def _gives_more(policy: Policy, live: Workspace, fact: Fact, was: Value, now: Value, was_there: bool) -> bool:
    kind, field = fact[0], fact[2] if len(fact) > 2 else ""
    if kind == "filter":
        return was_there and field not in ("", "description") and fact[1] in live.filters
    if field == "filters":
        return now is None
    if field not in ("role", "roles", "permissions") or now is None or _is_builtin(live, fact):
        return False
    roles = now if isinstance(now, tuple) else fact[3:]
    if not was_there and kind != "group":  # people come all the time, and a new role has no holder yet
        return kind == "member" and not (policy.exempt_roles | policy.platform.owner_roles).isdisjoint(roles)
    if isinstance(was, tuple):
        held, had = ([live.roles.get(key) or Role(name=key) for key in keys] for keys in (roles, was))
        return not roles_within(policy, held, had)
    return True


def _in_words(live: Workspace, fact: Fact, gain: Gain) -> str:
    if fact[0] == "filter":
        return "was disabled" if gain.after is False else f"has had its {fact[2].replace('_', ' ')} changed"
    if fact[2] == "filters":
        return f"has lost the filter {live.name('filter', fact[3])}"
    if fact[2] == "permissions":
        return f"has gained {fact[3]}"
    roles = gain.after if isinstance(gain.after, tuple) else fact[3:]
    return f"has gained the role {listing(live.name('role', role) for role in roles)}"
