"""An edit by hand that the ledger records, as an event: what it changed, and for whom."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from grantline.access.events import PersonChange, Snapshot, person_changes
from grantline.app.audit.asked import things_behind
from grantline.app.audit.history import Event, History
from grantline.gitops.ledger.branch import DamagedError
from grantline.gitops.ledger.history import LedgerHistory, Line
from grantline.model import Policy, Workspace
from grantline.model.facts import Edits, Fact, Facts, with_values, workspace_of
from grantline.model.names import key_of


def hand_edit(
    history: History,
    ledger: LedgerHistory,
    policy: Policy,
    line: Line,
    lines: Sequence[Line],
    only: set[str] | None,
) -> tuple[Event, dict[str, set[Fact]]] | None:
    """With the things that bear on each person, and under "" on anyone. None if it is not about `only`."""
    assert line.entry
    edits = line.entry.edits
    named = {fact[1] for fact in edits if fact[0] == "member"}
    people = only
    if all(fact[0] == "member" for fact in edits):
        people = named if only is None else named & only
    if people is not None and not people:
        return None
    things: dict[str, set[Fact]] = {}
    if (after := _seen_after(ledger, policy, line, lines)) is None:  # all that is known is who is named
        keys = sorted(named if only is None else named & only)
        changes = [PersonChange(person=key, membership=None, grants=(), access=None) for key in keys]
        things = {key: {("member", key)} for key in keys}
    else:
        after = {f: v for f, v in after.items() if people is None or f[0] != "member" or f[1] in people}
        before = _undo(after, edits)
        old, new = (Snapshot(as_seen(policy, facts), line.time) for facts in (before, after))
        changes, sides = list(person_changes(old, new, people)), (old.workspace, new.workspace)
        for change in changes:
            key = key_of(change.person)
            behind = (things_behind(side.members.get(key), side, side) for side in sides)
            things[change.person] = set[Fact]([("member", key)]).union(*behind)
    if only is not None:
        if after is not None and not changes:
            return None
        theirs = set[Fact]().union(*things.values())
        edits = {f: e for f, e in edits.items() if f[:2] in theirs or (after is None and f[0] != "member")}
    commit = next((c for c in reversed(history.commits) if c.time <= line.time), history.commits[0])
    event = Event(
        time=line.time,
        cause="by-hand",
        commit=commit,
        changes=tuple(changes),
        seen_by=line.entry.author,
        is_emergency=line.entry.emergency,
        edits=edits,
    )
    return event, things | {"": {fact[:2] for fact in edits}}


def as_seen(policy: Policy, facts: Facts) -> Policy:
    """Files that would declare just these facts. Ends, reasons and `includes` are not among them."""
    like = Workspace(
        roles=policy.platform.builtin_roles(),
        members={
            key: own for key, own in policy.declared.members.items() if own.known and ("member", key) in facts
        },
    )
    bare = Policy(settings=policy.settings, platform=policy.platform, declared=workspace_of(facts, like))
    return replace(bare, origin=policy.origin)


def _seen_after(ledger: LedgerHistory, policy: Policy, line: Line, lines: Sequence[Line]) -> Facts | None:
    """From the state that was recorded along with it, which has the same keys."""
    with suppress(DamagedError):
        if state := ledger.state(policy, line.commit):
            facts, beside = state.memory.seen, [own for own in lines if own.commit == line.commit]
            for later in reversed(beside[beside.index(line) + 1 :]):
                facts = _undo(facts, later.effect)
            return with_values(facts, {fact: now for fact, (_, now) in line.effect.items()})
    return None


def _undo(facts: Facts, edits: Edits) -> Facts:
    return with_values(facts, {fact: was for fact, (was, _) in edits.items()})
