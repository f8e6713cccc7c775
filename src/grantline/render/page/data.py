"""What the review page's script is given."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from grantline.access.effective import Access, via
from grantline.access.holdings import Holding, HoldingKey
from grantline.access.profile import in_one_line
from grantline.access.review import sees_every_row
from grantline.access.reviewers import Reviewers
from grantline.app.audit.log import Log
from grantline.app.audit.report import Review
from grantline.model import Filter
from grantline.model.names import key_of, matches
from grantline.render.applied import excess_in_words, mark_of
from grantline.render.escape import inert
from grantline.render.history import INVALID, heading_of, label_of, shared_lines, verdict_of

_T = TypeVar("_T")
_INVITATIONS = {"invited": "invited", "lapsed": "invitation lapsed"}


def page_data(review: Review) -> dict[str, Any]:
    """Things refer to each other by position, which keeps the page small for 10,000 people."""
    profiles, table, workspace = review.profiles, review.profiles.table, review.profiles.workspace
    platform, people = profiles.policy.platform, profiles.people
    accesses = _positions(dict.fromkeys(table[person] for person in people))
    granted = [own.permissions for things in (workspace.roles, workspace.groups) for own in things.values()]
    keys = sorted(profiles.policy.permissions.union(*granted, *(access.permissions for access in accesses)))
    position, roles = _positions(keys), _positions(sorted(workspace.roles))
    filters, groups = _positions(sorted(workspace.filters)), _positions(sorted(workspace.groups))

    def held(permissions: frozenset[str]) -> list[int]:
        return sorted(position[key] for key in platform.with_implied(permissions))

    def rows(access: Access) -> str:
        if not access.rows:
            return "no row"
        return "every row" if sees_every_row(access) else inert(in_one_line(platform, access.rows))

    def group(key: str) -> dict[str, Any]:
        own = workspace.groups[key]
        direct = own.permissions
        if platform.opaque_grants:
            direct = frozenset({platform.group_permission(key)} & position.keys())
        return {
            "name": inert(own.name),
            "roles": sorted(roles[role] for role in own.roles),
            "permissions": held(direct),
            "filters": sorted(filters[item] for item in own.filters if workspace.filters[item].enabled),
        }

    def row_filter(item: Filter) -> dict[str, Any]:
        named = item.roles if item.except_roles is None else item.except_roles
        return {
            **{field: inert(getattr(item, field)) for field in ("name", "category", "condition")},
            "roles": sorted(roles[key] for key in named),
            "allBut": item.except_roles is not None,
            "datasets": list(map(inert, sorted(item.datasets or ()))),
        }

    reviewers, teams = Reviewers(profiles), dict[tuple[str, ...], int]()

    def grant(person: str, key: HoldingKey, holding: Holding) -> list[int | str]:
        """Whether it is a group, its position, that of its reviewers, and any route, end and reason."""
        team = teams.setdefault(reviewers.of(person, key), len(teams))
        terms = [inert(via(holding.path)), inert(holding.terms)] if holding.path or holding.terms else []
        return [int(key[0] == "group"), (groups if key[0] == "group" else roles)[key[1]], team, *terms]

    def person(key: str) -> dict[str, Any]:
        member = workspace.members[key]
        notes = [_INVITATIONS[member.status]] if member.status in _INVITATIONS else []
        if excess := profiles.excess.get(key):
            notes.append(inert(f"{mark_of(excess)}: {excess_in_words(excess)}"))
        if not table[key].known:
            notes += [inert(f"and whatever the role {role} gives") for role in profiles[key].unknown_roles]
        return {
            "name": inert(member.name),
            "roles": [len(roles)] if table[key].unknown_own_role else sorted(roles[r] for r in member.roles),
            "groups": sorted(groups[name] for name in member.groups),
            "access": accesses[table[key]],
            "notes": [*notes, *map(inert, profiles.expiries(key))],
            "grants": [grant(key, own, holding) for own, holding in profiles.holdings(key).items()],
        }

    unknown_role = {"name": workspace.name("role", None), "permissions": [], "exempt": False}
    return {
        "permissions": [
            [inert(platform.area_of(key)), inert(key), matches(key_of(key), platform.reading)] for key in keys
        ],
        "roles": [
            {
                "name": inert(role.name),
                "permissions": held(role.permissions),
                "exempt": key in table.exempt_roles,
            }
            for key, role in sorted(workspace.roles.items())
        ]
        + [unknown_role] * any(access.unknown_own_role for access in accesses),
        "filters": [row_filter(workspace.filters[key]) for key in filters],
        "groups": list(map(group, groups)),
        "accesses": [{"permissions": held(access.permissions), "rows": rows(access)} for access in accesses],
        "people": list(map(person, people)),
        "reviewers": [list(map(inert, names)) for names in teams],
        "events": None if review.log is None else list(_events(review.log)),
        "hasRows": "filter" in platform.kinds,
    }


def _positions(things: Iterable[_T]) -> dict[_T, int]:
    return {thing: number for number, thing in enumerate(things)}


def _events(log: Log) -> Iterator[dict[str, Any]]:
    """Newest first. People go by their latest address, so that a timeline follows a change of it."""
    latest: dict[str, str] = {}
    for event in log.events:
        entries = [
            [
                [inert(latest.setdefault(key_of(name), name)) for name in people],
                [[sign, inert(text)] for sign, text in lines],
            ]
            for people, lines in shared_lines(event, log.platform)
        ]
        for change in (change for change in event.changes if change.earlier_address):
            latest[key_of(change.earlier_address)] = latest[key_of(change.person)]
        heading = [*heading_of(event), *(verdict_of(event) or ())[1:]]
        yield {
            "time": f"{event.time:%Y-%m-%d %H:%M} UTC",
            "label": label_of(event),
            "heading": [*map(inert, heading), *[INVALID] * (event.cause == "invalid")],
            "entries": entries,
        }
