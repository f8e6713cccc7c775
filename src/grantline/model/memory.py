"""What the ledger remembers of one workspace. It can hold a grant back, and never authorises one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal, NamedTuple, Self

from grantline.model.facts import Edits, Fact, Facts, Value, rekeyed, things_in, with_values


class Author(NamedTuple):
    """One run of grantline."""

    run: str
    #: The CI run, or the git user.
    by: str
    #: The tip of the branch that it followed.
    commit: str


class Write(NamedTuple):
    summary: str
    #: What it sets.
    values: Facts
    #: Whether it gives anyone anything.
    gives: bool


@dataclass(frozen=True)
class Flight:
    """Writes that a run set out to make, and has not reported on. It may be running, or have been killed."""

    author: Author
    writes: tuple[Write, ...]
    #: Set once a later run has looked for them all. After this time, none can still arrive.
    until: datetime | None = None


class Gain(NamedTuple):
    """A change by which something unmanaged may give more than it did."""

    before: Value
    after: Value
    #: When `drift` first showed it.
    reported: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class Memory:
    #: Where the facts come from: nowhere yet, the files at a last-applied ref, or a whole read.
    basis: Literal["nothing", "refs", "platform"] = "nothing"
    #: Each fact as it was when the files and the platform last agreed on it, or as grantline wrote it since.
    #: Where the files differ from this, a merge waits. Where the platform does, it was edited by hand.
    agreed: Facts = field(default_factory=dict)
    #: The platform as it was last seen.
    seen: Facts = field(default_factory=dict)
    #: Values that the files had between two runs, for facts that have not been read since.
    passed: frozenset[tuple[Fact, Value]] = frozenset()
    flights: tuple[Flight, ...] = ()
    gains: Mapping[Fact, Gain] = field(default_factory=dict)

    def after(self, edits: Edits, *, merged: bool = True) -> Self:
        """Once grantline has made them. What is not `merged` then counts as an edit by hand."""
        gone = {fact for fact, (_, value) in edits.items() if len(fact) == 2 and value is None}

        def edited(facts: Facts) -> Facts:
            kept = {f: v for f, v in facts.items() if gone.isdisjoint(things_in(f))} if gone else facts
            return with_values(kept, {fact: value for fact, (_, value) in edits.items()})

        return replace(self, seen=edited(self.seen), agreed=edited(self.agreed) if merged else self.agreed)

    def with_keys(self, moved: Mapping[Fact, str]) -> Self:
        def each(facts: Facts) -> Facts:
            return dict(rekeyed(fact, value, moved) for fact, value in facts.items())

        flights = (
            replace(flight, writes=tuple(w._replace(values=each(w.values)) for w in flight.writes))
            for flight in self.flights
        )
        passed = frozenset(rekeyed(fact, value, moved) for fact, value in self.passed)
        return replace(
            self, agreed=each(self.agreed), seen=each(self.seen), passed=passed, flights=tuple(flights)
        )
