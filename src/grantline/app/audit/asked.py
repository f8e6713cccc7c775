"""Which of the ledger's facts a change to the files asks for, and for whom."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from grantline.access.events import PersonChange, Snapshot, placeholders
from grantline.model import KINDS, Member, Workspace
from grantline.model.facts import Edits, Fact, Value, edits_between, facts_about
from grantline.model.names import key_of
from grantline.model.workspace import used_by
from grantline.plan.memory.unmanaged import is_managed
from grantline.plan.target import addresses, renames


@dataclass(frozen=True, kw_only=True)
class Asked:
    #: Under the keys of the newer files.
    edits: Edits
    #: The new key of each thing that is renamed.
    moved: Mapping[Fact, str]
    #: By person, or by what stands for unlisted people: the things whose edits are for them. None if the
    #: files stop managing what they had, so that nothing takes it away.
    things: Mapping[str, set[Fact] | None]


def asked_between(
    old: Snapshot, new: Snapshot, changes: Sequence[PersonChange], only: Iterable[str] | None
) -> Asked:
    """`only` has the keys of the people who matter."""
    policy, was, now = new.policy, old.workspace, new.workspace
    moved: dict[Fact, str] = {("member", old): key for old, key in addresses.renamed(policy, was).items()}
    moved.update(renames.new_keys(policy, was).items())
    was = renames.aligned(policy, was) if moved else was
    people = (
        None
        if only is None
        else {*only, *(key_of(name) for own in changes for name in (own.person, own.earlier_address))}
    )
    edits: dict[Fact, tuple[Value, Value]] = {}
    for kind in KINDS:
        for key in people if kind == "member" and people is not None else was.differing(now, kind):
            sides = (facts_about(kind, key, side.all(kind).get(key), policy.platform) for side in (was, now))
            edits |= edits_between(*map(dict, sides))
    let_go = {fact for fact in edits if new.absent or not is_managed(policy, now, fact)}
    edits = {
        fact: edit for fact, edit in edits.items() if fact not in let_go and "description" not in fact[2:3]
    }
    edited, unmanaged = {fact[:2] for fact in edits}, {fact[:2] for fact in let_go if fact[0] == "member"}

    things: dict[str, set[Fact] | None] = {}
    for change in changes:
        key = key_of(change.person)
        own: set[Fact] = {("member", key), ("member", key_of(change.earlier_address))}
        used = edited & (own | things_behind(now.members.get(key), now, was))
        things[change.person] = used if own.isdisjoint(unmanaged) else None
    for _, member in placeholders(old.policy, policy) if any(f[0] != "member" for f in edited) else ():
        things[member.name] = edited & things_behind(member, now, was)
    return Asked(edits=edits, moved=moved, things=things)


def things_behind(member: Member | None, workspace: Workspace, other: Workspace) -> set[Fact]:
    """The groups, roles and filters that their access rests on. A filter may bind them in either state."""
    if member is None:
        return set()
    found: set[Fact] = {("group", key) for key in member.groups}
    found.update(used_by(member), *(used_by(workspace.groups.get(key)) for key in member.groups))
    roles = workspace.roles_of(member)
    filters = (pair for side in (workspace, other) for pair in side.filters.items())
    return found | {("filter", key) for key, item in filters if item.binds(roles)}
