"""Filters that are loosened on a dataset which someone is not known to read, and yet may.

They may own it, or query a virtual dataset that reads it. Only a whole catalogue rules that out.
"""

from collections.abc import Iterator
from functools import cache

from grantline.access.datasets import view_of
from grantline.access.diff import maybe_changed
from grantline.access.effective import AccessTable
from grantline.model import Finding
from grantline.model.finding import warning
from grantline.model.names import listing


def findings(before: AccessTable, after: AccessTable, live: bool) -> Iterator[Finding]:
    policy, data, catalogue = after.policy, after.platform.data_access, after.platform.catalogue
    if not (data and catalogue and (catalogue.hides_datasets if live else policy.catalogue is None)):
        return

    @cache
    def loosened(was: frozenset[str], now: frozenset[str]) -> list[str]:
        old, new = (
            view_of(
                after.platform, sorted(catalogue.datasets), [table.workspace.filters[key] for key in keys]
            )
            for table, keys in ((before, was), (after, now))
        )
        return [name for name in new.beyond(policy.warehouse, [old]) if name in catalogue.datasets]

    known = {permission for dataset in catalogue.datasets.values() for permission in dataset.permissions[:1]}

    def may_query_more(person: str) -> bool:
        """Offline, it is only worth a word if one of their permissions may be for a virtual dataset."""
        held = after[person].permissions
        can_query = bool(held & data.query and before[person].permissions & data.query)
        return can_query and (live or any(map(after.platform.opens_data, held - known)))

    affected: dict[str, list[str]] = {}
    for person in sorted(maybe_changed(before, after)):
        if may_query_more(person):
            datasets = loosened(before.filters(person), after.filters(person))
            if unseen := [name for name in datasets if name not in after[person].rows]:
                affected.setdefault(listing(unseen), []).append(after.workspace.name("member", person))
    hint = "Without a recorded catalogue, the files cannot tell. `grantline import` writes one."
    if live:
        hint = f"This account cannot see every dataset. With '{data.everything[0]}' it could tell."
    for names, people in affected.items():
        message = (
            f"{listing(people)} may see more rows of {names}, as its owner or through a virtual dataset."
        )
        yield warning("widens-unseen" if live else "catalogue-missing", message, hint)
