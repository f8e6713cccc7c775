"""Adds to the files' events what the ledger knows: when each was applied, and what was edited by hand."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from typing import get_args

from grantline.app.audit.by_hand import hand_edit
from grantline.app.audit.history import Applied, Event, History, Period, Status
from grantline.app.audit.timeline import Timeline, in_order
from grantline.gitops.ledger.branch import DamagedError
from grantline.gitops.ledger.format import State
from grantline.gitops.ledger.history import LedgerHistory, Line
from grantline.model import Policy
from grantline.model.facts import Edits, Fact, Value
from grantline.model.names import count, key_of

_RANKS = {status: rank for rank, status in enumerate(get_args(Status))}


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """How far the ledger can tell."""

    began: datetime | None
    problems: tuple[str, ...]


def with_the_ledger(
    history: History, ledger: LedgerHistory, policy: Policy, period: Period, person: str | None
) -> tuple[list[Event], Coverage] | None:
    """Newest first. None if there is no ledger of this workspace."""
    problems, state, lines = list(ledger.problems), None, list[Line]()
    if ledger.commits:
        lines = ledger.lines(policy)
        try:
            state = ledger.state(policy)
        except DamagedError as error:
            problems.append(f"The ledger is damaged. {error}")
    if not (state or lines or problems):
        return None
    problems += _doubts(history, lines, state)
    # What came after the period tells whether the files changed something again before it was applied.
    onward = replace(period, end=max(period.end, history.now))
    events = list(history.events(policy.settings, policy.origin.folder, onward, person, with_facts=True))
    items = in_order(history.commits, events, lines, state if state and _is_read(state) else None)
    timeline, found = Timeline(items, ledger.is_cut), list[Event]()
    addresses = None if person is None else _addresses(person, policy, events)
    for place, item in reversed(list(enumerate(items))):
        if isinstance(item, Event) and period.has(item):
            if item.changes or item.unlisted:
                found.append(_applied(item, place, timeline, policy))
            elif item.cause == "invalid":
                found.append(item)
        elif isinstance(item, Line) and item.is_beside_the_files:
            made = (
                hand_edit(history, ledger, policy, item, lines, addresses)
                if period.spans(item.time)
                else None
            )
            found += [_undone(*made, place, timeline)] if made else []
    began = lines[0].time if lines and not ledger.is_cut else None
    return found, Coverage(began=began, problems=tuple(problems))


def _is_read(state: State) -> bool:
    return state.memory.basis == "platform"


def _doubts(history: History, lines: list[Line], state: State | None) -> Iterator[str]:
    if damaged := [line for line in lines if line.entry is None]:
        number, last = count(len(damaged), "line"), f"{damaged[-1].time:%Y-%m-%d}"
        yield f"The ledger has {number} that cannot be read, up to {last}. Hand edits may be missing."
    if state and not _is_read(state):
        yield "No run has recorded the whole workspace in the ledger yet."
    head = history.commits[-1]
    is_elsewhere = state and all(commit.id != state.commit for commit in history.commits)
    if state and is_elsewhere and state.time > head.time and not history.is_cut:
        yield f"The ledger follows commit {state.commit[:10]}, which is not on this branch. Pull first."


def _addresses(person: str, policy: Policy, events: list[Event]) -> set[str]:
    changes = (change for event in events for change in event.changes)
    earlier = {key_of(change.earlier_address) for change in changes if change.earlier_address}
    return {person, *earlier, *(old for old, new in policy.earlier_addresses.items() if new == person)}


def _applied(event: Event, place: int, timeline: Timeline, policy: Policy) -> Event:
    assert event.asked
    by_thing = _by_thing(event.asked.edits)

    @cache
    def of_thing(thing: Fact) -> Applied:
        edits = timeline.edits_at(place, by_thing[thing])
        each = {fact: timeline.applied(place, fact, *edit) for fact, edit in edits.items()}
        waiting = {fact: edits[fact][1] for fact, own in each.items() if own.status == "pending"}
        if waiting and thing[0] == "member" and _is_invited(waiting, timeline, policy, place):
            each |= dict.fromkeys(waiting, Applied("invited"))
        return together(each.values())

    def of(things: Collection[Fact] | None) -> Applied:
        own = Applied("unmanaged") if things is None else together(map(of_thing, things))
        return own._replace(time=own.time or event.time) if own.status in ("already", "no-write") else own

    names = [*(change.person for change in event.changes), *(n for own in event.unlisted for n in own.people)]
    return replace(event, asked=None, applied={name: of(event.asked.things.get(name, ())) for name in names})


def _is_invited(waiting: dict[Fact, Value], timeline: Timeline, policy: Policy, place: int) -> bool:
    """Whether all that waits is what an invitee gets on accepting. The ledger records no status."""
    member, platform, seen = next(iter(waiting))[:2], policy.platform, timeline.seen or {}
    if not (platform.invites and member in seen and timeline.failed.isdisjoint(waiting)):
        return False
    role, arrivals = seen.get((*member, "role")), timeline.touches(member)
    is_parked = role == (policy.settings.invite_as,)
    for fact, value in waiting.items():
        stands_in = role == (platform.stand_in_owner_role,) and value == (platform.owner_role,)
        if not (value and (fact[2:3] == ("groups",) or (fact[2:] == ("role",) and (is_parked or stands_in)))):
            return False
    is_placed = any((*member, "groups", key) in seen for key in policy.declared.groups)
    is_new = arrivals[-1].entry.event != "by-hand" if arrivals else is_parked or place < timeline.start
    return is_new and not is_placed


def _undone(event: Event, things: dict[str, set[Fact]], place: int, timeline: Timeline) -> Event:
    each = {
        thing: together(
            timeline.undone(place, f, now) for f, (_, now) in timeline.edits_at(place, own).items()
        )
        for thing, own in _by_thing(event.edits).items()
    }
    applied = {name: together(each[thing] for thing in own & each.keys()) for name, own in things.items()}
    return replace(event, applied=applied)


def _by_thing(edits: Edits) -> dict[Fact, Edits]:
    found = defaultdict[Fact, dict[Fact, tuple[Value, Value]]](dict)
    for fact, edit in edits.items():
        found[fact[:2]][fact] = edit
    return dict(found)


def together(parts: Iterable[Applied]) -> Applied:
    """The whole is as far on as its least advanced part, and as late as its latest."""
    if not (each := list(parts)):
        return Applied("no-write")
    worst = max(
        each, key=lambda own: (_RANKS[own.status], bool(own.how), own.time.timestamp() if own.time else 0)
    )
    has_begun = any(own.is_partial or own.status in ("applied", "undone") for own in each)
    return worst._replace(is_partial=has_begun and worst.status in ("pending", "never", "stands"))
