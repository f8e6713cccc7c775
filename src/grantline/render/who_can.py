"""`who-can` as text and JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from grantline.access.holdings import Holding
from grantline.access.profile import Profiles
from grantline.access.row_viewers import Viewer
from grantline.app.audit.who_can import Holders, open_groups_with, possible_holders
from grantline.model.names import count, key_of, listing
from grantline.render.applied import excesses_data, mark_of
from grantline.render.columns import answer, columns, filter_in_words, terms_of
from grantline.render.escape import inert
from grantline.render.json_report import past_data
from grantline.render.text import bold


def holders_text(profiles: Profiles, found: Holders) -> str:
    lines, possible = list[str](), possible_holders(profiles, found)
    for permission, people in found.items():
        groups = open_groups_with(profiles, permission)
        number = _how_many(len(people)) + " that the files list" * bool(groups)
        number += " for certain" * (not groups and not possible.keys() <= people.keys())
        lines += ["", bold(f"{permission} in {profiles.policy.name}: {number}")]
        reasons = {
            name: ", ".join(own.sources) + terms_of(own.grants) + _mark(profiles, name, own.is_excess)
            for name, own in people.items()
        }
        lines += columns(reasons)
        lines += [inert(f"  and whoever is in group {name}, whose members are unmanaged") for name in groups]
    if possible:
        who = _how_many(len(possible))
        lines += ["", bold(f"Unknown for {who}, whose role is unmanaged; --live can tell:")]
        lines += columns({name: f"role {listing(roles)}" for name, roles in possible.items()})
    return answer(lines[1:], profiles.policy)


def holders_data(profiles: Profiles, found: Holders) -> dict[str, Any]:
    terms: dict[str, dict[tuple[str, str], Holding]] = {}
    for name, holder in (pair for people in found.values() for pair in people.items()):
        for grant in (grant for grant in holder.grants if grant.terms):
            terms.setdefault(name, {})[grant.kind, grant.name] = grant
    return {
        "name": profiles.policy.name,
        "permissions": {
            p: {name: own.sources for name, own in people.items()} for p, people in found.items()
        },
        "open_groups": {p: groups for p in found if (groups := open_groups_with(profiles, p))},
        "unknown": possible_holders(profiles, found),
        "grants": {name: list(map(asdict, own.values())) for name, own in terms.items()},
        "past": past_data(profiles.policy),
        "still_in_force": excesses_data(
            profiles, (name for people in found.values() for name, own in people.items() if own.is_excess)
        ),
    }


def viewers_text(profiles: Profiles, found: Sequence[Viewer], condition: str) -> str:
    certain, unknown = ([viewer for viewer in found if viewer.known == known] for known in (True, False))
    lines = [bold(f"Rows where {condition} in {profiles.policy.name}: {_how_many(len(certain))}")]
    lines += columns({viewer.person: _why(profiles, viewer) for viewer in certain})
    if unknown:
        lines[0] += bold(" for certain")
        lines += ["", bold(f"Unknown for {_how_many(len(unknown))}, who may see such rows:")]
        lines += columns({viewer.person: _why(profiles, viewer) for viewer in unknown})
    return answer(lines, profiles.policy)


def viewers_data(profiles: Profiles, found: Sequence[Viewer], condition: str) -> dict[str, Any]:
    def entries(known: bool) -> list[dict[str, Any]]:
        return [
            {name: value for name, value in asdict(viewer).items() if name not in ("known", "is_excess")}
            | {"grants": list(map(asdict, _grants(profiles, viewer)))}
            for viewer in found
            if viewer.known == known
        ]

    heading = {"name": profiles.policy.name, "rows": condition}
    marks = {"still_in_force": excesses_data(profiles, (own.person for own in found if own.is_excess))}
    return (
        heading
        | {"can": entries(True), "unknown": entries(False), "past": past_data(profiles.policy)}
        | marks
    )


def _mark(profiles: Profiles, name: str, is_excess: bool) -> str:
    return f" ({mark_of(profiles.excess[key_of(name)])})" if is_excess else ""


def _why(profiles: Profiles, viewer: Viewer) -> str:
    grants = _grants(profiles, viewer)
    paths = {grant.name: grant.path for grant in grants if grant.kind == "group"}
    reasons = filter(None, [viewer.why, *(filter_in_words(use, paths) for use in viewer.filters)])
    words = f"in {listing(viewer.datasets)}: " * bool(viewer.datasets) + "; ".join(reasons) + terms_of(grants)
    return words + _mark(profiles, viewer.person, viewer.is_excess)


def _grants(profiles: Profiles, viewer: Viewer) -> list[Holding]:
    """Their own roles, and the groups that bring those filters."""
    groups = {name for use in viewer.filters for name in use.groups}
    key = key_of(viewer.person)
    own = (profiles.side_of(key) if viewer.is_excess else profiles).holdings(key).values()
    return [grant for grant in own if grant.kind == "role" or grant.name in groups]


def _how_many(number: int) -> str:
    return count(number, "person", "people") if number else "nobody"
