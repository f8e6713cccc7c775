"""A plan's changes and their effect on people as plain data, for JSON output and saved plans alike."""

from collections.abc import Iterable
from typing import Any

from grantline.access.diff import AccessChange
from grantline.access.row_changes import DatasetChange
from grantline.model.names import key_of
from grantline.plan.compare.changes import Change
from grantline.rows.sets import as_sql
from grantline.rows.views import ALL_DATA


def change_data(change: Change) -> dict[str, Any]:
    return {name: getattr(change, name) for name in ("action", "kind", "name", "before", "after")}


def access_data(changes: Iterable[AccessChange]) -> list[dict[str, Any]]:
    """One entry for each person: those whose access widens first, then by address."""
    entries: list[dict[str, Any]] = []
    for change in changes:
        shared = {
            "gained": [permission for permission, _ in change.gained],
            "lost": [permission for permission, _ in change.lost],
            "rows": change.rows.verdict,
            "example_row": change.rows.example,
            "widens": change.widens,
            "ownership": ("same", "gained", "lost")[change.ownership],
            "rows_before": as_sql(change.rows_before),
            "rows_after": as_sql(change.rows_after),
            "sources": {permission: list(sources) for permission, sources in (*change.gained, *change.lost)},
            "unknown_roles_gained": list(change.unknown_gained),
            "leaves": change.leaves,
            "rows_unknown_because": change.rows.reason or None,
            "datasets": [_dataset_data(own) for own in change.datasets if own.dataset != ALL_DATA],
        }
        entries += [{"person": person, **shared} for person in change.people]
    return sorted(entries, key=lambda entry: (not entry["widens"], key_of(entry["person"])))


def _dataset_data(change: DatasetChange) -> dict[str, Any]:
    return {
        "dataset": change.dataset,
        "rows": change.rows.verdict,
        "example_row": change.rows.example,
        "rows_before": as_sql(change.before),
        "rows_after": as_sql(change.after),
        "rows_unknown_because": change.rows.reason or None,
    }
