"""How the rows that a person sees change, dataset by dataset, and why."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from grantline.access.datasets import applies, parts, reads_of
from grantline.access.effective import AccessTable
from grantline.model import Filter
from grantline.model.names import listing
from grantline.rows.compare import RowChange, compare
from grantline.rows.examples import Familiar
from grantline.rows.reasons import why_unknown
from grantline.rows.sets import EVERY_ROW, NO_ROW, Rows
from grantline.rows.views import ALL_DATA


@dataclass(frozen=True, kw_only=True)
class DatasetChange:
    dataset: str
    #: It follows from the fields below.
    rows: RowChange = field(compare=False)
    before: Rows
    after: Rows
    cause: str


def dataset_changes(
    before: AccessTable, after: AccessTable, person: str, familiar: Familiar
) -> tuple[DatasetChange, ...]:
    """Those that widen come first."""
    was, now, warehouse = before[person].rows, after[person].rows, after.warehouse
    found = []
    for dataset in sorted({*was, *now}):
        old, new = was[dataset], now[dataset]
        if {old, new} == {NO_ROW, EVERY_ROW} and reads_of(after.platform, dataset):
            continue  # its other parts say which rows
        if old == new or (rows := compare(old, new, warehouse, familiar)).verdict == "same":
            continue
        if rows.verdict == "unknown" and rows.example_text is None:
            rows = replace(rows, reason=why_unknown(old, new, warehouse))
        cause = _cause(before, after, person, dataset)
        found.append(DatasetChange(dataset=dataset, rows=rows, before=old, after=new, cause=cause))
    known = after.platform.datasets
    found.sort(key=lambda c: (not c.rows.widens, c.rows.example_text is None, c.dataset not in known))
    return tuple(found)


def overall(changes: Sequence[DatasetChange]) -> RowChange:
    """The verdict over all datasets, with the example from the first."""
    verdicts = {change.rows.verdict for change in changes}
    if len(verdicts) < 2:
        return changes[0].rows if changes else RowChange("same")
    both_ways = "mixed" in verdicts or {"wider", "narrower"} <= verdicts
    return replace(changes[0].rows, verdict="mixed" if both_ways else "unknown")


def _cause(before: AccessTable, after: AccessTable, person: str, dataset: str) -> str:
    if not all(dataset in access.rows and access.permissions for access in (before[person], after[person])):
        return ""
    if before.exempt(person) != (exempt := after.exempt(person)):
        return "their role is now exempt from filters" if exempt else "no longer exempt from filters"
    was, now = (dict(_filters_on(dataset, table, person)) for table in (before, after))
    edited = {
        key
        for key in was.keys() & now.keys()
        if (was[key].condition, was[key].category) != (now[key].condition, now[key].category)
    }

    def named(table: AccessTable, key: str) -> str:
        routes = table.included_routes(person, key)
        return table.workspace.name("filter", key) + f" of group {listing(routes)}" * bool(routes)

    lost, gained = was.keys() - now.keys(), now.keys() - was.keys()
    sentences = (
        (f"loses filter{'s' * (len(lost) > 1)} {{}}", lost, before),
        (f"gains filter{'s' * (len(gained) > 1)} {{}}", gained, after),
        ("filter {} changes" if len(edited) == 1 else "filters {} change", edited, after),
    )
    return "; ".join(
        text.format(listing(named(table, key) for key in sorted(keys)))
        for text, keys, table in sentences
        if keys
    )


def _filters_on(dataset: str, table: AccessTable, person: str) -> Iterator[tuple[str, Filter]]:
    platform, source = table.platform, dataset
    if dataset != ALL_DATA and dataset not in platform.datasets:
        source = next(part.source for part in parts(platform, platform.datasets) if part.label == dataset)
    filters = ((key, table.workspace.filters[key]) for key in table.filters(person))
    return ((key, item) for key, item in filters if applies(item, source))
