"""What one run has seen and written and has yet to record, and the page that records it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial

from grantline.apply.outcome import Outcome
from grantline.gitops.ledger.branch import Page
from grantline.gitops.ledger.format import Entry, State
from grantline.model import Policy, Step
from grantline.model.facts import Edits, edits_between, edits_by
from grantline.model.memory import Author, Flight, Memory, Write
from grantline.plan.memory.sighting import Sighting, under_present_keys
from grantline.plan.plan import Plan


@dataclass(kw_only=True)
class Notes:
    policy: Policy
    author: Author
    memory: Memory
    #: Of the state that `memory` started from. None if there was none.
    serial: int | None
    #: Whether the run takes access away ahead of a merge.
    is_emergency: bool
    #: What `--give-back` or an emergency makes of the memory.
    wish: Callable[[Memory], Memory]
    sighting: Sighting | None = None
    is_news: bool = False
    seen: list[Entry] = field(default_factory=list)
    writes: list[Entry] = field(default_factory=list)
    in_doubt: list[Write] = field(default_factory=list)
    #: Takes this run's writes out of the memory again.
    undo: Edits = field(default_factory=dict)

    def saw(self, sighting: Sighting) -> None:
        self.sighting, self.memory, self.is_news = sighting, sighting.memory, self.is_news or sighting.is_news
        entry = partial(Entry, time=datetime.now(UTC), author=self.author)
        for author, summary, edits in sighting.landed:
            self.seen.append(
                entry(event="write", author=author, summary=summary, outcome="landed", edits=edits)
            )
        self.seen += [entry(event="by-hand", edits=sighting.by_hand)] if sighting.by_hand else []
        self.seen += [entry(event="found", edits=sighting.found)] if sighting.found else []

    def wrote(self, plan: Plan, outcomes: Sequence[Outcome], giving: Collection[Step]) -> None:
        state, entry = (
            plan.resumes_from or plan.before,
            partial(Entry, event="write", author=self.author, emergency=self.is_emergency),
        )
        for outcome in outcomes:
            step, summary = outcome.step, outcome.summary
            is_possible = step.action == "create" or step.key in state.all(step.kind)
            edits = edits_by(step, state, plan.policy.platform) if is_possible else {}
            self.writes.append(entry(time=outcome.time, summary=summary, outcome=outcome.status, edits=edits))
            if outcome.status == "done":
                state, self.memory = state.after(step), self.memory.after(edits, merged=not self.is_emergency)
                self.undo = {fact: (now, was) for fact, (was, now) in edits.items()} | dict(self.undo)
            elif outcome.status == "unconfirmed" or outcome.reason == "side-effect":
                values = {fact: now for fact, (_, now) in edits.items()}
                self.in_doubt.append(Write(summary, values, step.action == "join" or step in giving))

    def is_outdated_by(self, stored: State | None) -> bool:
        """Whether another run has changed the state, so that what this one has read may be the older."""
        return (stored.serial if stored else None) != self.serial

    def page(self, stored: State | None, *, claim: Sequence[Write] = (), wished: bool = True) -> Page | None:
        """None if there is nothing to add. `claim` are the writes that the run is about to make."""
        now, memory, entries = datetime.now(UTC), self.memory, [*self.seen, *self.writes]
        entry, is_outdated = partial(Entry, time=now, author=self.author), self.is_outdated_by(stored)
        if stored and is_outdated:
            memory, entries = self._with_our_writes(stored.memory), [*self.writes]
        if wished and (edits := edits_between(memory.agreed, (memory := self.wish(memory)).agreed)):
            entries.append(entry(event="withheld" if self.is_emergency else "given-back", edits=edits))
        if (claim or self.writes) and not self.is_emergency:
            ours = Flight(self.author, (*self.in_doubt, *claim))
            others = (flight for flight in memory.flights if flight.author.run != self.author.run)
            memory = replace(memory, flights=(*others, *[ours] * bool(ours.writes)))
        is_news = bool(claim or entries or not stored or (self.is_news and not is_outdated))
        if stored is None:
            entries.insert(0, entry(event="started", time=min([now, *(own.time for own in entries)])))
        elif not is_news:
            if is_outdated or stored.time.date() >= now.date():
                return None
            entries.append(entry(event="alive"))
        state = State(
            memory=memory,
            commit=stored.commit if stored and (is_outdated or not self.sighting) else self.author.commit,
            time=now,
            serial=(stored.serial if stored else 0) + is_news,
            writer=self.author.run
            if claim or not stored or (self.is_emergency and wished)
            else stored.writer,
        )
        return Page(self.policy, state, entries)

    def saved(self, page: Page, over: State | None) -> None:
        if page.state and not self.is_outdated_by(over):
            self.serial, self.memory = page.state.serial, page.state.memory
        self.seen, self.writes, self.is_news = [], [], False

    def _with_our_writes(self, memory: Memory) -> Memory:
        memory = under_present_keys(memory, self.policy)
        for entry in self.writes:
            if entry.outcome == "done":
                memory = memory.after(entry.edits, merged=not self.is_emergency)
        return memory
