"""The access review as one HTML page that makes no request.

Names reach the page in two ways only: escaped by Jinja, or as JSON that the script sets as `textContent`.
"""

import base64
import hashlib
from pathlib import Path
from typing import Any

import jinja2

from grantline import __version__
from grantline.access.effective import Access
from grantline.access.profile import in_one_line
from grantline.access.review import EXPIRING_SOON, sees_every_row
from grantline.app.report import Review
from grantline.model import Filter
from grantline.model.names import key_of, matches
from grantline.render.escape import inert

_HERE = Path(__file__).parent


def as_html(review: Review) -> str:
    style, script = ((_HERE / name).read_text(encoding="utf-8") for name in ("review.css", "review.js"))
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["inert"] = inert
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string((_HERE / "review.html").read_text(encoding="utf-8")).render(
        review=review,
        summary=review.summary,
        platform=review.profiles.policy.platform,
        policy=review.profiles.policy,
        data=_data(review),
        style=style,
        script=script,
        hashes=[
            base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in (style, script)
        ],
        soon=EXPIRING_SOON.days,
        version=__version__,
    )


def _data(review: Review) -> dict[str, Any]:
    """Things refer to each other by position, which keeps the page small for 10,000 people."""
    profiles, table, workspace = review.profiles, review.profiles.table, review.profiles.table.workspace
    platform, people = profiles.policy.platform, sorted(workspace.members)
    accesses = {
        access: number for number, access in enumerate(dict.fromkeys(table[person] for person in people))
    }
    granted = [
        thing.permissions for things in (workspace.roles, workspace.groups) for thing in things.values()
    ]
    keys = sorted(profiles.policy.permissions.union(*granted, *(access.permissions for access in accesses)))
    position = {key: number for number, key in enumerate(keys)}
    roles, filters, groups = (
        {k: n for n, k in enumerate(sorted(t))}
        for t in (workspace.roles, workspace.filters, workspace.groups)
    )

    def held(permissions: frozenset[str]) -> list[int]:
        return sorted(position[key] for key in platform.with_implied(permissions))

    def rows(access: Access) -> str:
        return (
            "no row"
            if not access.rows
            else "every row"
            if sees_every_row(access)
            else inert(in_one_line(platform, access.rows))
        )

    def group(key: str) -> dict[str, Any]:
        own = workspace.groups[key]
        direct = (
            frozenset({platform.group_permission(key)}) & position.keys()
            if platform.opaque_grants
            else own.permissions
        )
        return {
            "name": inert(own.name),
            "roles": sorted(roles[role] for role in own.roles),
            "permissions": held(frozenset(direct)),
            "filters": sorted(filters[item] for item in own.filters if workspace.filters[item].enabled),
        }

    def bound_to(item: Filter) -> dict[str, Any]:
        named = item.roles if item.except_roles is None else item.except_roles
        return {
            "roles": sorted(roles[key] for key in named),
            "allBut": item.except_roles is not None,
            "datasets": list(map(inert, sorted(item.datasets or ()))),
        }

    def person(key: str) -> dict[str, Any]:
        member = workspace.members[key]
        notes = [
            *(["invited"] if member.status == "invited" else []),
            *(["invitation lapsed"] * (member.status == "lapsed")),
        ]
        return {
            "name": inert(member.name),
            "roles": [len(roles)] if table[key].unknown_own_role else sorted(roles[r] for r in member.roles),
            "groups": sorted(groups[name] for name in member.groups),
            "access": accesses[table[key]],
            "notes": [*notes, *map(inert, profiles.expiries(key))],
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
        "filters": [
            {field: inert(getattr(item, field)) for field in ("name", "category", "condition")}
            | bound_to(item)
            for _, item in sorted(workspace.filters.items())
        ],
        "groups": list(map(group, groups)),
        "accesses": [{"permissions": held(access.permissions), "rows": rows(access)} for access in accesses],
        "people": list(map(person, people)),
        "hasRows": "filter" in platform.kinds,
    }
