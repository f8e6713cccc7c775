"""The rows that someone sees in each dataset."""

from collections.abc import Iterable, Iterator, Mapping

from grantline.model import Warehouse
from grantline.rows.compare import within
from grantline.rows.sets import NO_ROW, Rows

#: The one dataset of a platform whose filters apply to all its data.
ALL_DATA = ""


class View:
    """Immutable. A dataset that it does not list shows no row."""

    __slots__ = ("_hash", "_rows")

    def __init__(self, rows: Mapping[str, Rows]) -> None:
        self._rows = {dataset: own for dataset, own in rows.items() if own != NO_ROW}
        self._hash = hash(frozenset(self._rows.items()))

    def __getitem__(self, dataset: str) -> Rows:
        return self._rows.get(dataset, NO_ROW)

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __contains__(self, dataset: str) -> bool:
        return dataset in self._rows

    def __bool__(self) -> bool:
        return bool(self._rows)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, View) and self._rows == other._rows)

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"View({self._rows!r})"

    def __and__(self, other: "View") -> "View":
        """The rows that both show."""
        return View({dataset: self[dataset] | other[dataset] for dataset in self if dataset in other})

    def within(self, warehouse: Warehouse, *bounds: "View") -> bool:
        """Whether it is proved that each of its rows is in at least one of the bounds."""
        return next(self.beyond(warehouse, bounds), None) is None

    def beyond(self, warehouse: Warehouse, bounds: Iterable["View"]) -> Iterator[str]:
        """The datasets for which that is not proved."""
        bounds = list(bounds)
        return (d for d in sorted(self) if not within(warehouse, self[d], *(bound[d] for bound in bounds)))


NOTHING = View({})
