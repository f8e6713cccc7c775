"""What the files add to the memory, and what a person may take out of it."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import datetime

from grantline.access.bounds import no_more_than
from grantline.access.effective import AccessTable, roles_within
from grantline.access.invitees import invited_roles
from grantline.model import KINDS, GrantlineError, Policy, Workspace
from grantline.model.facts import (
    Fact,
    Facts,
    Value,
    edits_between,
    facts_about,
    facts_of,
    things_in,
    with_values,
)
from grantline.model.memory import Memory
from grantline.model.names import key_of, suggest
from grantline.plan.inputs import Base
from grantline.plan.target.renames import aligned


def from_last_applied(base: Base, moment: datetime) -> Memory:
    """The memory that a last-applied ref amounts to."""
    assert base.policy
    policy, state = base.policy, base.policy.at(moment)
    table = AccessTable(state, policy)
    for key in (base.invited or frozenset()) & set(state.members):
        member = state.members[key]
        waiting = replace(member, roles=invited_roles(policy, table, member), groups=frozenset())
        state = state.put("member", key, waiting)
    parked = {(("member", key, "role"), (policy.settings.invite_as or "",)) for key in base.parked}
    facts = facts_of(state, policy.platform)
    return Memory(
        basis="refs", agreed=facts, seen=facts, passed=frozenset({*ended_grants(policy, moment), *parked})
    )


def ended_grants(policy: Policy, moment: datetime) -> Iterator[tuple[Fact, Value]]:
    """One that is still in force came from the files, whether or not a run has seen it."""
    people = {expiry.person for expiry in policy.expired(moment)}
    now = policy.at(moment)
    for key in people:
        was, is_now = (
            dict(facts_about("member", key, side.members.get(key), policy.platform))
            for side in (policy.declared, now)
        )
        yield from was.items() - is_now.items()


def with_versions(
    memory: Memory, policy: Policy, versions: Iterable[tuple[Policy, datetime]], moment: datetime
) -> Memory:
    """Notes what the files have had since the last run. Each version comes with its last moment.

    So a grant that they dropped and gave anew is a new one, even if no job ran in between.
    """
    passed, present = set(memory.passed), None
    for version, end in versions:
        present = present or facts_of(policy.at(moment), policy.platform)
        then = facts_of(aligned(policy, version.at(end)), policy.platform)
        edits = edits_between(then, present).items()
        passed |= {(fact, value) for fact, (value, _) in edits if value != memory.agreed.get(fact)}
    return replace(memory, passed=frozenset(passed))


def roles_beside_hand_edits(
    policy: Policy, live: Workspace, passed: Iterable[tuple[Fact, Value]], sides: tuple[Facts, Facts, Facts]
) -> Facts:
    """What counts as agreed where a hand has changed a role, and the files have too.

    `sides` are what is agreed, seen and in the files. Only what the files have given all along is held back.
    """
    agreed, seen, files = sides

    def is_within(lesser: Value, greater: Value) -> bool:
        keys = [value if isinstance(value, tuple) else () for value in (lesser, greater)]
        is_known = all(key in live.roles for side in keys for key in side)
        return is_known and roles_within(policy, *([live.roles[key] for key in side] for side in keys))

    edited = {fact: was for fact, was in agreed.items() if fact[2:] == ("role",) and seen.get(fact) != was}
    present = (fact for fact in edited if fact in seen and fact in files and files[fact] != edited[fact])
    higher = [(fact, files[fact]) for fact in present if is_within(seen[fact], files[fact])]
    for fact, value in (*sorted((pair for pair in passed if pair[0] in edited), key=str), *higher):
        if value is None or is_within(value, seen.get(fact)):
            edited[fact] = seen.get(fact)
        elif is_within(value, edited[fact]):
            edited[fact] = value
    return edited


def with_unmerged_revocations(
    memory: Memory, merged: Policy, local: Policy, people: Collection[str], moment: datetime
) -> Memory:
    """What the local files take from these people counts as seen in force, so that no job gives it."""
    theirs, ours = (AccessTable(policy.at(moment), policy) for policy in (merged, local))
    withheld: dict[Fact, Value] = {}
    for key in people:
        was, now = (table.workspace.members.get(key) for table in (theirs, ours))
        if now is None or not no_more_than(theirs[key], ours[key]):
            sides = (set(facts_about("member", key, member, merged.platform)) for member in (was, now))
            withheld |= dict(next(sides) - next(sides))
    passed = frozenset(pair for pair in memory.passed if pair[0] not in withheld)
    return replace(memory, agreed=with_values(memory.agreed, withheld), passed=passed)


def giving_back(memory: Memory, policy: Policy, names: Collection[str]) -> Memory:
    """Edits by hand to these things count as agreed. What the files give is then a merge that waits."""
    keys = set(map(key_of, names))
    keys |= {old for old, new in policy.earlier_addresses.items() if new in keys}

    def is_named(fact: Fact, value: Value) -> bool:
        if "*" in keys or any(thing[1] in keys for thing in things_in(fact)):
            return True
        roles = value if isinstance(value, tuple) else fact[3:] if fact[2:3] == ("roles",) else ()
        return fact[:2] in memory.seen and not keys.isdisjoint(
            roles
        )  # it brings nobody back to the workspace

    edits = edits_between(memory.agreed, memory.seen).items()
    forgotten: Facts = {fact: now for fact, (was, now) in edits if is_named(fact, was)}
    return replace(memory, agreed=with_values(memory.agreed, forgotten))


def require_declared(policies: Iterable[Policy], names: Collection[str]) -> None:
    """A slip in a name must not pass for access that was given back."""
    known = [
        thing.name for policy in policies for kind in KINDS for thing in policy.declared.all(kind).values()
    ]
    for name in sorted(names):
        if name != "*" and key_of(name) not in map(key_of, known):
            hint = suggest(name, known) or "Give a person, a group or a role, or '*' for all."
            raise GrantlineError(f"--give-back names '{name}', which the files do not have. {hint}")
