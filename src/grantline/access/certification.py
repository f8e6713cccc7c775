"""The lines of a review's worksheet: one for each grant, with who reviews it and what it gives."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial

from grantline.access.group_profile import joining
from grantline.access.permission_lists import compact
from grantline.access.profile import Profiles
from grantline.access.reviewers import Reviewers
from grantline.model import Member
from grantline.model.names import listing

COLUMNS = ("reviewer", "email", "kind", "name", "gives", "since", "until", "reason", "decision")
#: The kind of the one line for the account of someone who has no role of their own.
ACCOUNT = "member"
# A spreadsheet cuts a cell at 32,767 characters, and nobody reads that far.
_LONGEST = 2000


@dataclass(frozen=True, kw_only=True)
class Line:
    workspace: str
    person: str
    email: str
    kind: str
    key: str
    name: str
    reviewers: tuple[str, ...]
    gives: str
    until: str = ""
    reason: str = ""
    #: The included groups that lead to them, if the group itself does not list them.
    path: tuple[str, ...] = ()


def lines_of(profiles: Profiles) -> Iterator[Line]:
    """By person, with their roles first."""
    workspace, policy, reviewers = profiles.workspace, profiles.policy, Reviewers(profiles)

    @cache
    def gives(kind: str, key: str) -> str:
        return _shortened(_role_gives(profiles, key) if kind == "role" else _group_gives(profiles, key))

    for person, member in sorted(workspace.members.items()):
        line = partial(Line, workspace=policy.name, person=person, email=member.name)
        if member.known and not member.roles:
            end = policy.expiry_of.get((person, None, None))
            yield line(
                kind=ACCOUNT,
                key="",
                name="",
                reviewers=reviewers.of(person, ("role", "")),
                gives="an account, with no role of its own",
                until=end.until if end and end.moment > profiles.moment else "",
                reason=policy.reasons.get((person, None, None), ""),
            )
        for (kind, key), holding in profiles.holdings(person).items():
            route = f"(as a member of {holding.path[-1]}) " if holding.path else ""
            yield line(
                kind=kind,
                key=key,
                name=holding.name,
                reviewers=reviewers.of(person, (kind, key)),
                gives=route + gives(kind, key) + f" (then the role {holding.then})" * bool(holding.then),
                until=holding.until,
                reason=holding.reason,
                path=holding.path,
            )


def _role_gives(profiles: Profiles, key: str) -> Iterator[str]:
    table, platform = profiles.table, profiles.table.platform
    member, role = Member(name="", roles=frozenset([key])), table.workspace.roles[key]
    before, after = table.filters_of(Member(name="")), table.filters_of(member)
    yield "ownership" * (key in platform.owner_roles)
    yield "every row, whatever the filters" * (key in table.exempt_roles and "filter" in platform.kinds)
    yield _permissions(profiles, platform.without_implied(role.permissions)) if role.known else "unmanaged"
    for item in (table.workspace.filters[own] for own in sorted(after - before)):
        yield _filter(item.name, item.condition)
    yield from (f"lifts filter {table.workspace.name('filter', own)}" for own in sorted(before - after))


def _group_gives(profiles: Profiles, key: str) -> Iterator[str]:
    gives = joining(profiles, key)
    yield "ownership" * gives.owner
    yield f"membership of {listing(gives.also_joins, 50)}" * bool(gives.also_joins)
    yield f"role {listing(gives.roles, 50)}" * bool(gives.roles)
    yield _permissions(profiles, gives.permissions)
    yield from (_filter(use.name, use.condition) for use in gives.filters)
    yield from (f"lifts filter {name}" for name in gives.lifted_filters)


def _permissions(profiles: Profiles, permissions: Iterable[str]) -> str:
    """Where they are only counted, a checksum shows that one has taken the place of another."""
    platform, whole = profiles.table.platform, sorted(permissions)
    shown = compact(whole, platform)
    return ", ".join(shown) + _checksum("\n".join(whole)) * bool(platform.areas and shown != whole)


def _filter(name: str, condition: str) -> str:
    return f"filter {name}: {' '.join(condition.split()) or 'unmanaged'}"


def _shortened(parts: Iterable[str]) -> str:
    """The checksum changes with what is cut off, so that the change is still noticed."""
    text = "; ".join(filter(None, parts)) or "nothing"
    if len(text) <= _LONGEST:
        return text
    return f"{text[:_LONGEST]}...{_checksum(text)}"


def _checksum(text: str) -> str:
    return f" (checksum {hashlib.sha256(text.encode(errors='replace')).hexdigest()[:8]})"
