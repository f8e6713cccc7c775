"""Which datasets a person may query, and which of their filters apply to each."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from grantline.model import Filter, Platform
from grantline.rows.conditions import JINJA
from grantline.rows.sets import EVERY_ROW, Rows, as_sql, rows_of, rows_where
from grantline.rows.views import View

_READS_ROLES = re.compile(r"current_user_(roles|rls_rules)")


def open_to(platform: Platform, permissions: frozenset[str], owned: frozenset[str]) -> list[str]:
    """`permissions` include the implied ones."""
    assert platform.data_access
    everything = not permissions.isdisjoint(platform.data_access.everything)
    return [
        name
        for name, dataset in platform.datasets.items()
        if everything or name in owned or not permissions.isdisjoint(dataset.permissions)
    ]


def view_of(platform: Platform, datasets: Sequence[str], filters: Sequence[Filter]) -> View:
    """What these filters let through."""
    found = {}
    for part in parts(platform, datasets):
        rows = rows_of((item for item in filters if applies(item, part.source)), platform.role_filters)
        if part.source != part.dataset and platform.datasets[part.dataset].inverts:
            rows = _query_over(rows)
        found[part.label] = rows
    return View(found)


def _query_over(rows: Rows) -> Rows:
    return rows_where(f"<its query, given the rows where {as_sql(rows)}>")  # not SQL, and so opaque


def applies(item: Filter, dataset: str) -> bool:
    return item.datasets is None or dataset in item.datasets


class Part(NamedTuple):
    """An entry of a view: a dataset, as the filters on `source` cut it."""

    dataset: str
    source: str

    @property
    def label(self) -> str:
        return self.dataset if self.source == self.dataset else f"{self.dataset} (from {self.source})"


def parts(platform: Platform, datasets: Iterable[str]) -> Iterator[Part]:
    """A dataset that is a query also has a part for each that it reads, as each has columns of its own."""
    for name in datasets:
        yield Part(name, name)
        yield from (Part(name, source) for source in sorted(reads_of(platform, name)))


def reads_of(platform: Platform, label: str) -> frozenset[str]:
    return platform.datasets[label].reads if label in platform.datasets else frozenset()


def worth_showing(platform: Platform, view: View) -> dict[str, Rows]:
    """A query with no filter of its own does not show every row: its other parts say which it does."""
    shown = (name for name in sorted(view) if view[name] or not reads_of(platform, name))
    return {name: as_filtered(view[name]) for name in shown}


def as_filtered(rows: Rows) -> Rows:
    """For showing, and not for comparing: a query over every row is not filtered."""
    return EVERY_ROW if rows == _query_over(EVERY_ROW) else rows


def for_roles(item: Filter, roles: frozenset[str]) -> Filter:
    """A template that reads the person's roles is another condition once those change."""
    if JINJA.search(item.condition) and _READS_ROLES.search(item.condition):
        return replace(item, condition=f"{item.condition} {{# for the roles {', '.join(sorted(roles))} #}}")
    return item
