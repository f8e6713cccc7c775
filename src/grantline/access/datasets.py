"""Which datasets a person may query, and which of their filters apply to each."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from grantline.model import Filter, Platform
from grantline.rows.conditions import JINJA
from grantline.rows.sets import rows_of
from grantline.rows.views import ALL_DATA, View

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
    return View(
        {
            label: rows_of((item for item in filters if applies(item, source)), platform.role_filters)
            for label, source in parts(platform, datasets)
        }
    )


def applies(item: Filter, dataset: str) -> bool:
    return item.datasets is None or dataset in item.datasets


def parts(platform: Platform, datasets: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The entries of a view, each with the dataset whose filters it has.

    A dataset that is a query has an entry for each that it reads, as those have columns of their own.
    """
    for name in datasets:
        yield name, name
        for source in sorted(platform.datasets[name].reads) if name != ALL_DATA else ():
            yield f"{source}, as {name} reads it", source


def for_roles(item: Filter, roles: frozenset[str]) -> Filter:
    """A template that reads the person's roles is another condition once those change."""
    if JINJA.search(item.condition) and _READS_ROLES.search(item.condition):
        return replace(item, condition=f"{item.condition} {{# for the roles {', '.join(sorted(roles))} #}}")
    return item
