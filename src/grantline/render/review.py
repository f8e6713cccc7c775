"""The access review as CSV and JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from grantline.access.holdings import Holding
from grantline.app.audit.report import Review
from grantline.model.names import key_of
from grantline.render.history import log_data
from grantline.render.json_report import document, finding_data, past_data
from grantline.render.spreadsheet import as_table

ROWS_IN_WORDS = {"TRUE": "every row", "FALSE": "no row"}
_COLUMNS = ("email", "permission", "source", "rows", "status", "workspace", "until", "reason")


def as_csv(reviews: Sequence[Review]) -> str:
    """The last two columns are left out if they are empty, as programs may count on there being six."""
    rows = [row for review in reviews for row in _rows(review)]
    width = None if any(row[-2] or row[-1] for row in rows) else -2
    return as_table(row[:width] for row in (_COLUMNS, *rows))


def _rows(review: Review) -> Iterator[Sequence[str]]:
    """Someone with no permission still has an account, and so a line."""
    for person in review.people():
        rest = ROWS_IN_WORDS.get(person.rows, person.rows), person.status, review.name
        has_terms = any(grant.terms for grant in person.grants)
        for permission, sources in person.permissions.items():
            grants = review.profiles.behind(key_of(person.person), permission) if has_terms else []
            yield person.person, permission, ", ".join(sources), *rest, *_terms(grants)
        for role in person.unknown_roles:
            yield person.person, "(unmanaged)", f"role {role}", *rest, "", ""
        if not (person.permissions or person.unknown_roles):
            source = ", ".join(f"{grant.kind} {grant.name}" for grant in person.grants)
            yield person.person, "", source, *rest, *_terms(person.grants)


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
        "people": list(map(asdict, review.people())),
        "log": review.log and log_data(review.log),
    }
