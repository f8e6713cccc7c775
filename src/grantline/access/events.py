"""What happens to each person between two states: to their grants, and to their effective access."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Literal

from grantline.access.diff import AccessChange, access_changes, maybe_changed
from grantline.access.effective import AccessTable
from grantline.access.holdings import Holding, HoldingKey, holdings_of
from grantline.model import Kind, Member, Policy, Workspace
from grantline.model.names import key_of


@dataclass(frozen=True)
class Snapshot:
    """What one version of the files gives at one moment. `policy` is just a setting if they are `absent`."""

    policy: Policy
    moment: datetime
    absent: bool = False

    @cached_property
    def workspace(self) -> Workspace:
        return Workspace() if self.absent else self.policy.at(self.moment)

    def holdings(self, person: str) -> dict[HoldingKey, Holding]:
        return holdings_of(person, self.workspace, self.policy, self.moment)


@dataclass(frozen=True, kw_only=True)
class GrantChange:
    key: HoldingKey
    before: Holding | None
    after: Holding | None
    #: The key that it had before, if it is renamed.
    earlier_key: HoldingKey | None = None

    @property
    def action(self) -> Literal["gained", "lost", "renamed", "changed"]:
        if self.before and self.after:
            return "renamed" if self.earlier_key else "changed"
        return "gained" if self.after else "lost"

    @property
    def holding(self) -> Holding:
        found = self.after or self.before
        assert found
        return found


@dataclass(frozen=True, kw_only=True)
class PersonChange:
    person: str
    membership: Literal["joined", "left"] | None
    grants: tuple[GrantChange, ...]
    access: AccessChange | None
    #: Their address before, if it changes.
    earlier_address: str = ""


def person_changes(
    old: Snapshot, new: Snapshot, only: Collection[str] | None = None
) -> Iterator[PersonChange]:
    """By address. `only` has the keys of the people who matter."""
    was, now = old.workspace, new.workspace
    moved = {
        later: earlier
        for earlier, later in new.policy.earlier_addresses.items()
        if earlier in was.members
        and earlier not in now.members
        and later in now.members
        and later not in was.members
    }
    for later, earlier in moved.items():
        was = was.put("member", later, was.members[earlier]).put("member", earlier, None)
    before = AccessTable(was, old.policy.with_datasets_from(new.policy))
    after = AccessTable(now, new.policy.with_datasets_from(old.policy))
    people = set(only) if only is not None else maybe_changed(before, after) | _with_other_terms(old, new)
    people |= {later for later, earlier in moved.items() if earlier in people}
    people -= set(moved.values())
    access = {
        key_of(name): change for change in access_changes(before, after, people) for name in change.people
    }
    for person in sorted(people):
        earlier = moved.get(person, person)
        grants = tuple(_grant_changes(old.holdings(earlier), new.holdings(person), new.policy))
        there = person in was.members, person in now.members
        if grants or person in access or earlier != person or there[0] != there[1]:
            yield PersonChange(
                person=(now if there[1] else was).name("member", person),
                membership=None if there[0] == there[1] else "joined" if there[1] else "left",
                grants=grants,
                access=access.get(person),
                earlier_address=was.name("member", person) if earlier != person else "",
            )


def _with_other_terms(old: Snapshot, new: Snapshot) -> set[str]:
    """Those for whom an end or a reason differs, which changes nothing in the workspace itself."""
    coming = [{e for e in side.policy.expiries if e.moment > side.moment} for side in (old, new)]
    reasons = old.policy.reasons.items() ^ new.policy.reasons.items()
    return {expiry.person for expiry in coming[0] ^ coming[1]} | {grant[0] for grant, _ in reasons}


def _grant_changes(
    was: dict[HoldingKey, Holding], now: dict[HoldingKey, Holding], policy: Policy
) -> Iterator[GrantChange]:
    """What is gained comes first."""
    lost = {key: holding for key, holding in was.items() if key not in now}
    for key, holding in now.items():
        change = GrantChange(key=key, before=was.get(key), after=holding)
        earlier = (old for name in policy.previously.get(key, ()) if (old := (key[0], name)) in lost)
        if key not in was and (found := next(earlier, None)):
            yield replace(change, before=lost.pop(found), earlier_key=found)
        elif was.get(key) != holding:
            yield change
    yield from (GrantChange(key=key, before=holding, after=None) for key, holding in lost.items())


def unlisted_changes(old: Policy, new: Policy) -> Iterator[AccessChange]:
    """For people whom the files do not list, by way of an open group or a role that they have.

    In each change, a description such as "whoever is in group Staff" stands for the people.
    """
    if not (new.open_groups or new.unmanaged) or _gives(old) == _gives(new):
        return
    was, now = old.declared, new.declared
    people = list(placeholders(old, new))
    for before, after in people:
        was, now = was.put("member", after.name, before), now.put("member", after.name, after)
    tables = AccessTable(was, old.with_datasets_from(new)), AccessTable(now, new.with_datasets_from(old))
    yield from access_changes(*tables, [after.name for _, after in people])


def _gives(policy: Policy) -> object:
    return policy.declared.roles, policy.declared.groups, policy.declared.filters, policy.open_groups


def placeholders(old: Policy, new: Policy) -> Iterator[tuple[Member, Member]]:
    def earlier(kind: Kind, key: str) -> frozenset[str]:
        names = (name for name in (key, *new.previously.get((kind, key), ())) if old.declares(kind, name))
        return frozenset(list(names)[:1])

    for key in sorted(new.open_groups):
        name = f"whoever is in group {new.declared.name('group', key)}"
        yield (
            Member(name=name, groups=earlier("group", key), known=False),
            Member(name=name, groups=frozenset([key]), known=False),
        )
    for key in sorted(new.declared.roles) if {"member", "group"} & new.unmanaged.keys() else ():
        if before := earlier("role", key):
            name = f"anyone unmanaged with role {new.declared.name('role', key)}"
            yield Member(name=name, roles=before), Member(name=name, roles=frozenset([key]))
