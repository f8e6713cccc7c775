"""What one read of the platform adds to the memory.

The rule is that of any two-way sync: where the platform and the files agree on a fact, that is remembered.
The rest of this file is about values that came from grantline or the files, and would pass for edits by hand.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from grantline.model import KINDS, Filter, Group, Member, Policy, Role, Workspace
from grantline.model.facts import (
    Edits,
    Fact,
    Facts,
    Value,
    edits_between,
    facts_of,
    maybe_renamed,
    things_in,
    with_values,
    workspace_of,
)
from grantline.model.memory import Author, Flight, Memory, Write
from grantline.model.names import is_ambiguous, key_of
from grantline.plan.inputs import Inputs, Options
from grantline.plan.memory.files import ended_grants, roles_beside_hand_edits
from grantline.plan.memory.unmanaged import gains_after, is_managed
from grantline.plan.target import addresses, renames
from grantline.plan.target.whole import whole_change

#: How long a write can be under way: a run that is overtaken stops after the one in hand.
_LATEST_ARRIVAL = timedelta(minutes=15)


@dataclass(frozen=True, kw_only=True)
class Sighting:
    memory: Memory
    #: The platform, with what was not read as it was last seen.
    recalled: Workspace
    by_hand: Edits
    #: What is now as the files ask, though no run has said that it wrote it.
    found: Edits
    #: Writes that a run did not report on, and that took effect.
    landed: list[tuple[Author, str, Edits]]
    #: Whether there is anything to record. The comings and goings of unmanaged people do not count.
    is_news: bool


def sighting(earlier: Memory, policy: Policy, live: Workspace, moment: datetime) -> Sighting:
    memory, live = under_present_keys(earlier, policy), renames.aligned(policy, live)
    is_read = _what_is_read(live)
    seen = {fact: value for fact, value in memory.seen.items() if not is_read(fact)}
    seen |= {fact: value for fact, value in facts_of(live, policy.platform).items() if is_read(fact)}
    recalled = workspace_of(seen, live) if live.groups_unread else live
    whole = whole_change(Inputs(policy=policy, moment=moment, live=recalled), Options())
    files = facts_of(whole.eventual.workspace, policy.platform)

    edits = edits_between(memory.seen, seen)
    flights = [flight for flight in memory.flights if not flight.until or flight.until > moment]
    landed = list(_landed(flights, edits))
    ours = {fact: value for _, _, own in landed for fact, (_, value) in own.items()}
    passed = {(fact, value) for fact, value in memory.passed if is_read(fact)}
    explained = {f: v for f, v in (*passed, *ended_grants(policy, moment)) if seen.get(f) == v} | ours
    agreed = seen | dict(memory.agreed) if memory.basis == "nothing" else memory.agreed
    roles = roles_beside_hand_edits(policy, live, passed, (agreed, seen, files))
    agreed = _agreed(policy, agreed, {**roles, **explained}, seen, files)

    unexplained = {f: edit for f, edit in edits.items() if f not in ours and memory.basis != "nothing"}
    managed = {f: edit for f, edit in unexplained.items() if is_managed(policy, live, f)}
    found = {
        fact: (was, now)
        for fact, (was, now) in managed.items()
        if fact in explained or (now == files.get(fact) and was == memory.agreed.get(fact))
    }
    gains = gains_after(
        memory, policy, recalled, {f: unexplained[f] for f in unexplained.keys() - managed}, seen
    )
    later = Memory(
        basis=memory.basis if live.groups_unread else "platform",
        agreed=agreed,
        seen=seen,
        passed=memory.passed - passed,
        flights=tuple(filter(None, (_left_of(flight, ours, is_read, moment) for flight in flights))),
        gains=gains,
    )
    by_hand = {fact: edit for fact, edit in managed.items() if fact not in found}
    by_hand |= {fact: edits[fact] for fact in gains if fact in edits}
    return Sighting(
        memory=later,
        recalled=recalled,
        by_hand=by_hand,
        found=found,
        landed=landed,
        is_news=bool(by_hand or found or landed or passed)
        or (later.basis, later.flights) != (memory.basis, tuple(flights))
        or any(is_managed(policy, live, fact) for fact in edits_between(memory.agreed, agreed)),
    )


def under_present_keys(memory: Memory, policy: Policy) -> Memory:
    """A thing that the files rename takes its facts along, and takes them back if that is reverted."""
    names = {fact: str(name) for fact, name in {**memory.agreed, **memory.seen}.items() if len(fact) == 2}
    moved: dict[Fact, str] = {}
    if policy.previously or policy.earlier_addresses:
        known = Workspace(
            roles={fact[1]: Role(name=name) for fact, name in names.items() if fact[0] == "role"},
            filters={fact[1]: Filter(name=name) for fact, name in names.items() if fact[0] == "filter"},
            groups={fact[1]: Group(name=name) for fact, name in names.items() if fact[0] == "group"},
            members={fact[1]: Member(name=name) for fact, name in names.items() if fact[0] == "member"},
        )
        moved.update(renames.new_keys(policy, known).items())
        moved |= {("member", old): key for old, key in addresses.renamed(policy, known).items()}
    for kind in KINDS:
        for fact, name in names.items():
            is_dropped = fact[0] == kind and fact[1] != key_of(name) and not policy.declares(kind, fact[1])
            if is_dropped and not is_ambiguous(fact[1]):
                moved.setdefault(fact, key_of(name))
    return memory.with_keys(moved) if moved else memory


def _what_is_read(live: Workspace) -> Callable[[Fact], bool]:
    """What is in doubt is not read either. Someone who is not there is known to be in no group."""
    doubted: set[Fact] = {ref for doubt in live.doubts for ref in doubt.things if not is_ambiguous(ref[1])}

    def is_read(fact: Fact) -> bool:
        if doubted and not doubted.isdisjoint(things_in(fact)):
            return False
        if not live.groups_unread or fact[0] == "role":
            return True
        if fact[0] == "member":
            return fact[2:3] != ("groups",) or fact[3] in live.groups or fact[1] not in live.members
        return fact[0] == "group" and fact[1] in live.groups

    return is_read


def _agreed(policy: Policy, agreed: Facts, explained: Facts, seen: Facts, files: Facts) -> Facts:
    # With no record of a thing that both sides have, the files win: what differs counts as merged.
    new = {f for f in seen if len(f) == 2 and f not in agreed and (f in files or f in explained)}
    agreed = with_values(agreed, explained)
    # Someone who was removed by hand does not come back under a new address.
    moving = (pair for pair in policy.earlier_addresses.items() if ("member", pair[1]) not in seen)
    kept: set[Fact] = {("member", old) for old, _ in moving if ("member", old) not in seen}
    kept |= maybe_renamed(agreed, seen, files)
    settled = {
        fact: value
        for fact, (_, value) in edits_between(agreed, seen).items()
        if (value == files.get(fact) and kept.isdisjoint(things_in(fact)))
        or (value is not None and not new.isdisjoint(things_in(fact)))
    }
    return with_values(agreed, settled)


def _landed(flights: list[Flight], edits: Edits) -> Iterator[tuple[Author, str, Edits]]:
    for flight in flights:
        for write in flight.writes:
            if own := {
                f: edits[f] for f, value in write.values.items() if f in edits and edits[f][1] == value
            }:
                yield flight.author, write.summary, own


def _left_of(
    flight: Flight, landed: Facts, is_read: Callable[[Fact], bool], moment: datetime
) -> Flight | None:
    """A grant that arrives late must be known as ours. A removal must not: a person may have made it."""

    def is_awaited(write: Write, fact: Fact, value: Value) -> bool:
        return landed.get(fact, ...) != value and (write.gives or not is_read(fact))

    writes = (
        w._replace(values={f: v for f, v in w.values.items() if is_awaited(w, f, v)}) for w in flight.writes
    )
    left = tuple(write for write in writes if write.values)
    is_all_read = all(is_read(fact) for write in left for fact in write.values)
    until = flight.until or (moment + _LATEST_ARRIVAL if is_all_read else None)
    return replace(flight, writes=left, until=until) if left else None
