"""Reads a workspace whose names or ids do not add up, and says what is in doubt.

`plan/checks/ambiguities.py` decides what may still be done.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from operator import attrgetter
from typing import TypeVar

from grantline.model import KINDS, Doubt, Kind, Member, PlatformError, Ref, Thing, Workspace
from grantline.model.names import ambiguous_key, is_ambiguous, key_of, listing, name_key
from grantline.providers.protocol import MaybeWrittenError

_T = TypeVar("_T", bound=Thing)

RETRY_OR_CORRECT = "If someone was editing the workspace just now, try again. If not, correct that there."
#: For a doubt about people who are not known. Nothing has this key, so no `unmanaged` pattern hides it.
ANYONE: frozenset[Ref] = frozenset({("role", "")})


def by_name(things: Iterable[_T]) -> dict[str, _T]:
    """Things that share a name, or have none, are each set aside under their id. None gets the name's key."""
    found: dict[str, _T] = {}
    for key, named in _grouped(things).items():
        found |= {key: named[0]} if key and len(named) == 1 else dict(map(keyed_by_id, named))
    return found


def keyed_by_id(thing: _T) -> tuple[str, _T]:
    return ambiguous_key(thing.name, thing.id), replace(thing, name=f"{thing.name} (id {thing.id})".strip())


def by_address(records: Iterable[Member]) -> dict[str, Member]:
    """One entry for each person. Their further accounts and invitations become its `duplicates`."""
    grouped = _grouped(records)
    found = dict(map(keyed_by_id, grouped.pop("", [])))
    for key, own in grouped.items():
        first, *others = own if len(own) == 1 else sorted(own, key=lambda record: record.status != "active")
        found[key] = replace(first, duplicates=tuple(others)) if others else first
    return found


def remove_everywhere(member: Member, remove: Callable[[Member], None]) -> None:
    """Removes each of a person's accounts and invitations."""
    remove(member)
    for record in member.duplicates:
        try:
            remove(record)
        except PlatformError as error:
            message = f"They have another account or invitation, with the id {record.id}. {error}"
            raise MaybeWrittenError(message, may_resend=False, reason=error.reason) from None


def with_doubts(live: Workspace, more: Iterable[Doubt]) -> Workspace:
    """`more` is what the provider saw, and the workspace does not show."""
    return replace(live, doubts=(*_shared_names(live), *_unlisted(live), *_shared_addresses(live), *more))


def _grouped(things: Iterable[_T]) -> dict[str, list[_T]]:
    grouped = defaultdict[str, list[_T]](list)
    for thing in things:
        grouped[key_of(thing.name)].append(thing)
    return {key: sorted(grouped[key], key=attrgetter("id")) for key in sorted(grouped)}


def _shared_names(live: Workspace) -> Iterator[Doubt]:
    for kind in KINDS:
        things = live.all(kind)
        for name in sorted({name_key(key) for key in things if is_ambiguous(key) and things[key].known}):
            keys = [key for key in things if name_key(key) == name and things[key].known]
            names = listing(f"'{things[key].name}'" for key in keys)
            yield Doubt(
                message=f"The {kind}s {names} have the same name."
                if name
                else f"No name is set for the {kind} {names}.",
                hint="Rename or remove one on the platform." if name else "Name it on the platform.",
                things=frozenset((kind, key) for key in (name, *keys)),
            )


def _unlisted(live: Workspace) -> Iterator[Doubt]:
    kinds: tuple[Kind, ...] = ("role", "filter")
    for kind in kinds:
        for key, thing in live.all(kind).items():
            if not thing.known and (users := live.users_of(kind, key)):
                names = listing(sorted(f"{user[0]} '{live.name(*user)}'" for user in users))
                people = {user for own, user in users if own == "member"}
                people.update(*(live.members_of(user) for own, user in users if own == "group"))
                yield Doubt(
                    message=f"The {kind} '{thing.id}' of {names} matches no single {kind} in the list.",
                    hint=RETRY_OR_CORRECT,
                    things=users,
                    people=frozenset(people),
                )


def _shared_addresses(live: Workspace) -> Iterator[Doubt]:
    """A member with an open invitation too is not in doubt: they may have accepted during the read."""
    for key, member in live.members.items():
        if others := [record for record in member.duplicates if record.status == member.status]:
            what = "accounts" if member.status == "active" else "invitations"
            held = {role for record in others for role in record.roles}
            roles: set[Ref] = {("role", role) for role in held if not live.roles[role].builtin}
            yield Doubt(
                message=f"The {what} {listing(r.id for r in (member, *others))} are all for {member.name}.",
                hint="Remove all but one on the platform.",
                things=frozenset({("member", key), *roles}),
                people=frozenset({key}),
            )
