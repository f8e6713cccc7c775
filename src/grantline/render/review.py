"""The access review as CSV and JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from grantline.access.holdings import Holding
from grantline.app.audit.report import Review
from grantline.model.names import key_of
from grantline.render.applied import excess_data
from grantline.render.history import log_data
from grantline.render.json_report import document, finding_data, past_data
from grantline.render.spreadsheet import as_table

ROWS_IN_WORDS = {"TRUE": "every row", "FALSE": "no row"}
_COLUMNS = (
    "email",
    "permission",
    "source",
    "rows",
    "status",
    "workspace",
    "until",
    "reason",
    "still_in_force",
)


def as_csv(reviews: Sequence[Review]) -> str:
    """The last columns are left out if they are empty, as programs may count on there being six."""
    rows = [row for review in reviews for row in _rows(review)]
    width = 9 if any(row[8] for row in rows) else 8 if any(row[6] or row[7] for row in rows) else 6
    return as_table(row[:width] for row in (_COLUMNS, *rows))


def _rows(review: Review) -> Iterator[Sequence[str]]:
    """Someone with no permission still has an account, and so a line."""
    for person in review.people():
        rest = ROWS_IN_WORDS.get(person.rows, person.rows), person.status, review.name
        has_terms = any(grant.terms for grant in person.grants)
        key = key_of(person.person)
        excess = review.profiles.excess.get(key)
        mark = "; ".join(excess.causes) if excess else ""
        for permission, sources in person.permissions.items():
            grants = review.profiles.side_of(key).behind(key, permission) if has_terms else []
            is_beyond = excess and (excess.rows or not excess.permissions or permission in excess.permissions)
            yield (
                person.person,
                permission,
                ", ".join(sources),
                *rest,
                *_terms(grants),
                mark * bool(is_beyond),
            )
        for role in person.unknown_roles:
            yield person.person, "(unmanaged)", f"role {role}", *rest, "", "", mark
        if not (person.permissions or person.unknown_roles):
            source = ", ".join(f"{grant.kind} {grant.name}" for grant in person.grants)
            yield person.person, "", source, *rest, *_terms(person.grants), mark


def _terms(grants: Sequence[Holding]) -> tuple[str, str]:
    """When the last of the grants ends, and their reasons. A date lasts beyond any time of its day."""
    ends = [grant.until for grant in grants]
    last = max(ends, key=lambda until: until + "~") if ends and all(ends) else ""
    return last, "; ".join(dict.fromkeys(grant.reason for grant in grants if grant.reason))


def as_json(reviews: Sequence[Review]) -> str:
    return document(workspaces=list(map(_data, reviews)))


def _data(review: Review) -> dict[str, Any]:
    return {
        "name": review.name,
        "source": "live" if review.profiles.live else "files",
        "commit": review.commit,
        "date": review.profiles.moment.date().isoformat(),
        "past": past_data(review.profiles.policy),
        "summary": asdict(review.summary),
        "findings": list(map(finding_data, review.findings)),
        "people": [
            asdict(own) | {"still_in_force": excess_data(review.profiles.excess.get(key_of(own.person)))}
            for own in review.people()
        ],
        "log": review.log and log_data(review.log),
    }
