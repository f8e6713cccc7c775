"""The files' events and the ledger's lines in one order, and what became of each fact along it.

A fact's value at some place is what the next line about it says that it was before, or else what the ledger
saw last. So no earlier state is read, and the ledger need not reach back to the fact's beginning.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from types import EllipsisType
from typing import NamedTuple

from grantline.app.audit.history import Applied, Event, Status
from grantline.gitops.history.commits import Commit
from grantline.gitops.ledger.format import Entry, State
from grantline.gitops.ledger.history import Line
from grantline.model.facts import Edits, Fact, Facts, Value, rekeyed, things_in

_FIRST = datetime.min.replace(tzinfo=UTC)


class Touch(NamedTuple):
    place: int
    #: `...` if it went along with its member or group, unlisted.
    before: Value | EllipsisType
    after: Value
    entry: Entry

    def applied(self, status: Status) -> Applied:
        entry = self.entry
        how = entry.outcome or entry.event
        return Applied(status, entry.time, entry.author.by if entry.event == "write" else None, how)


def in_order(
    commits: Sequence[Commit], events: Sequence[Event], lines: Sequence[Line], state: State | None
) -> list[Event | Line | State]:
    """Oldest first. A line comes after the commit that its run followed, whatever date that one bears."""
    numbers, times = {commit.id: n for n, commit in enumerate(commits)}, [commit.time for commit in commits]
    keyed: list[tuple[tuple[int, datetime], Event | Line | State]] = [
        (
            (bisect_left(times, e.time) - 1, e.time)
            if e.cause == "expiry"
            else (numbers[e.commit.id], _FIRST),
            e,
        )
        for e in reversed(events)
    ]
    key = -1, _FIRST
    records: list[Line | State] = [*lines, *([state] if state else [])]
    for own in records:
        followed = own.commit if isinstance(own, State) else own.entry.author.commit if own.entry else ""
        key = max(key, (numbers.get(followed, bisect_right(times, own.time) - 1), own.time))
        keyed.append((key, own))
    return [item for _, item in sorted(keyed, key=lambda pair: pair[0])]


class Timeline:
    """Facts go by their latest keys, so that a rename breaks nothing. A place is a position in `items`."""

    def __init__(self, items: Sequence[Event | Line | State], is_cut: bool) -> None:
        #: The platform as it was last seen, if the ledger can tell.
        self.seen: Facts | None = None
        #: What a run tried to write last, and did not.
        self.failed: set[Fact] = set()
        self._touches, self._asked = defaultdict[Fact, list[Touch]](list), dict[Fact, dict[int, Value]]()
        self._moved: dict[int, Mapping[Fact, str]] = {}
        moved, starts, gaps = dict[Fact, str](), list[int](), list[int]()
        for place, item in reversed(list(enumerate(items))):
            self._moved[place] = moved
            if isinstance(item, State):
                self.seen = dict(rekeyed(*pair, moved) for pair in item.memory.seen.items())
            elif isinstance(item, Line) and item.entry:
                starts += [place] * (item.entry.event == "started")
                for fact, edit in self.edits_at(place, item.entry.edits).items():
                    if item.effect:
                        self._touches[fact].append(Touch(place, *edit, item.entry))
                    elif item.entry.event == "write" and fact not in self._touches:
                        self.failed.add(fact)
            elif isinstance(item, Line):
                gaps.append(place)
            elif item.asked:
                for fact, (_, value) in self.edits_at(place, item.asked.edits).items():
                    self._asked.setdefault(fact, {})[place] = value
                if renamed := item.asked.moved.items():
                    moved = moved | {old: moved.get((old[0], new), new) for old, new in renamed}
        #: Where the ledger begins.
        self.start = next((n for n, item in enumerate(items) if not isinstance(item, Event)), len(items))
        # It starts again once it has lost its state, and what happened meanwhile is then lost too.
        self._gaps = [*gaps, *starts[:-1], *[self.start] * is_cut, *[len(items)] * (self.seen is None)]
        self._end = len(items) + 1

    def edits_at(self, place: int, edits: Edits) -> Edits:
        if not (moved := self._moved[place]):
            return edits
        return {
            rekeyed(fact, was, moved)[0]: (rekeyed(fact, was, moved)[1], rekeyed(fact, now, moved)[1])
            for fact, (was, now) in edits.items()
        }

    def touches(self, fact: Fact) -> list[Touch]:
        """Oldest first."""
        removals = (t for thing in things_in(fact) for t in self._touches.get(thing, ()) if t.after is None)
        found = {touch.place: touch._replace(before=...) for touch in removals}
        found |= {touch.place: touch for touch in self._touches.get(fact, ())}
        return [found[place] for place in sorted(found)]

    def asked_after(self, place: int, fact: Fact) -> Iterator[tuple[int, Value]]:
        """What the files ask for later, oldest first."""
        return (pair for pair in reversed(self._asked.get(fact, {}).items()) if pair[0] > place)

    def has_gap(self, first: int, last: int | None = None) -> bool:
        return any(first < gap <= (self._end if last is None else last) for gap in self._gaps)

    def applied(self, place: int, fact: Fact, was: Value, wanted: Value) -> Applied:
        """What became of a fact that the files changed at that place."""

        def holds(value: object) -> bool:
            is_new = len(fact) == 2 and was is None  # it may arrive under a later name
            return value is not None if is_new else value == wanted

        dropped = next((at for at, value in self.asked_after(place, fact) if not holds(value)), self._end)
        touches, is_early = self.touches(fact), place < self.start
        earlier, later = [t for t in touches if t.place < place], [t for t in touches if t.place > place]
        last_seen = ... if self.seen is None else self.seen.get(fact)
        if (value := later[0].before if later else last_seen) is ...:
            value = earlier[-1].after if earlier else was
        done = (
            None if holds(value) else next((t for t in later if t.place < dropped and holds(t.after)), None)
        )
        # With no line to show for it, a verdict rests on all up to the next line about the fact.
        witness = done or next((t for t in later if holds(value) or t.place > dropped), None)
        if self.has_gap(place, witness.place if witness else None):
            return Applied("unknown")
        if done:
            return done.applied("applied")._replace(is_early=is_early)
        if is_early and (holds(value) or dropped < self._end):
            return Applied("before-ledger")
        if holds(value):
            return (
                earlier[-1].applied("already") if earlier and holds(earlier[-1].after) else Applied("already")
            )
        if dropped < self._end:
            return Applied("never")
        return Applied("unknown") if holds(last_seen) else Applied("pending", is_early=is_early)

    def undone(self, place: int, fact: Fact, made: Value) -> Applied:
        """What became of a fact that was seen at that place to have been edited by hand."""
        done = next((t for t in self.touches(fact) if t.place > place and t.after != made), None)
        asked = self.asked_after(place, fact)
        if any(value == made and (not done or at < done.place) for at, value in asked):
            return Applied("adopted")
        return done.applied("undone") if done else Applied("unknown" if self.has_gap(place) else "stands")
