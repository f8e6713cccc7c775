"""Why each difference is there. One change, such as a group's new member list, may have several causes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias

from grantline.access.effective import AccessTable
from grantline.access.invitees import WasPlaced, in_no_managed_group, just_accepted, not_as_declared
from grantline.model import Member, Workspace
from grantline.model.names import joined, key_of
from grantline.plan.checks.safeguards import used_by_unmanaged
from grantline.plan.compare.changes import Change, changes_between
from grantline.plan.plan import Plan

Cause: TypeAlias = Literal[
    "edited", "unapplied", "ended", "accepted", "lapsed", "this-change", "earlier-drift"
]
Causes: TypeAlias = dict[Cause, list[Change]]
#: A field and its new value, or a list field and an entry that comes or goes. No field: the whole thing.
_Part: TypeAlias = tuple[str, Any]


def drift_causes(plan: Plan, was_placed: WasPlaced, merged: Workspace | None = None) -> Causes:
    """`merged` is the live state with the changes that were merged since the last apply, if that is known."""
    policy, live = plan.policy, plan.before
    expired = {expiry.grant: expiry for expiry in policy.expired(plan.moment)}
    timed_out = {person for person, _, _ in expired if person not in plan.after.members}
    timed_out &= policy.declared.members.keys()
    accepted = just_accepted(live, AccessTable(plan.eventual, policy), was_placed)
    unplaced = accepted | _may_lack_a_first_filter(plan, was_placed)
    by_hand = changes_between(merged, plan.after, used_by_unmanaged(policy, plan.after)) if merged else ()
    hand_edits = {(change.kind, change.key, part) for change in by_hand for part in _parts(change)}

    def has_a_role_that_ended(person: str, member: Member, part: _Part) -> bool:
        if (person, None, None) in expired:
            return member.roles == policy.declared.members[person].roles
        return (
            part[0] == "roles"
            and (person, None, key_of(part[1])) in expired
            and key_of(part[1]) in member.roles
        )

    def expected(change: Change, part: _Part) -> Cause | None:
        if change.kind == "group" and part[0] == "members":
            person = key_of(part[1])
            if person not in live.members_of(change.key):
                return "accepted" if person in unplaced else None
            return "ended" if person in timed_out or (person, change.key, None) in expired else None
        if change.kind != "member" or change.key not in live.members:
            return None
        member = live.members[change.key]
        if change.key in timed_out or has_a_role_that_ended(change.key, member, part):
            return "ended"
        return "lapsed" if member.status == "lapsed" else "accepted" if change.key in accepted else None

    def cause(change: Change, part: _Part) -> Cause:
        unapplied = merged is not None and (change.kind, change.key, part) not in hand_edits
        return expected(change, part) or ("unapplied" if unapplied else "edited")

    return _divided(plan.changes, cause)


def _may_lack_a_first_filter(plan: Plan, was_placed: WasPlaced) -> set[str]:
    """Those who are missing from a filtered group and may be new. Adopting that would unfilter them."""

    def may_be_new(person: str, held: Member) -> bool:
        placed = was_placed(person)
        return in_no_managed_group(plan.policy, held) if placed is None else not placed

    return {
        person
        for person, held, wanted in not_as_declared(plan.policy, plan.before, plan.eventual)
        if any(plan.eventual.groups[key].filters for key in wanted.groups - held.groups)
        and may_be_new(person, held)
    }


def own_and_earlier(plan: Plan, earlier: Plan) -> Causes:
    """`earlier` is the plan for the same live state from the files as they were before the change."""
    known = {(c.kind, key_of(c.name), part) for c in earlier.changes for part in _parts(c)}

    def cause(change: Change, part: _Part) -> Cause:
        names = {change.key, key_of((change.before or {}).get("name", ""))}
        return "earlier-drift" if any((change.kind, name, part) in known for name in names) else "this-change"

    return _divided(plan.changes, cause)


def _divided(changes: Iterable[Change], cause: Callable[[Change, _Part], Cause]) -> Causes:
    causes: Causes = {}
    for change in changes:
        parts: dict[Cause, list[_Part]] = {}
        for part in _parts(change):
            parts.setdefault(cause(change, part), []).append(part)
        for name, own in parts.items():
            causes.setdefault(name, []).append(change if len(parts) == 1 else _only(change, own))
    return causes


def _parts(change: Change) -> Iterator[_Part]:
    if change.before is None or change.after is None:
        yield "", repr(change.after)
        return
    for field in change.fields:
        value = change.after[field]
        if isinstance(value, list) and isinstance(change.before[field], list):
            yield from ((field, entry) for entry in sorted(set(value) ^ set(change.before[field])))
        elif value != change.before[field] and not (
            field == "address" and key_of(value) == key_of(change.before[field])
        ):
            yield field, tuple(value) if isinstance(value, list) else value


def _only(change: Change, parts: Sequence[_Part]) -> Change:
    after, wanted = dict(change.before or {}), change.after or {}
    for field, value in parts:
        is_entry = isinstance(after[field], list) and isinstance(value, str)
        after[field] = sorted(set(after[field]) ^ {value}, key=key_of) if is_entry else wanted[field]
        if field == "role":
            after["roles"] = wanted["roles"]
        elif field == "roles" and "role" in after:
            after["role"] = joined(after["roles"]) or None
    return replace(change, after=after)
