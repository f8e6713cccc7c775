"""Sets of rows, as a person's filters make them."""

from collections.abc import Iterable
from functools import lru_cache
from typing import TypeAlias

from grantline.model import Filter, Warehouse
from grantline.model.names import key_of
from grantline.rows.conditions import on_one_line, parse
from grantline.rows.terms import Term, both, either

#: A row passes a clause when any one of its conditions is true.
Clause: TypeAlias = frozenset[str]
#: The rows that pass every clause.
Rows: TypeAlias = frozenset[Clause]

EVERY_ROW: Rows = frozenset()
NO_ROW: Rows = frozenset({frozenset()})


def rows_where(condition: str) -> Rows:
    return frozenset({frozenset({condition})})


def rows_of(filters: Iterable[Filter], exact: bool = False) -> Rows:
    """OR within a category, AND across categories. No filter means every row.

    With `exact`, it is known that 'Region' and 'region' are two categories, and that a filter with none
    stands alone.
    """
    filters = [item for item in filters if item.enabled]
    categories: dict[str, set[str]] = {}
    for item in filters:
        categories.setdefault(item.category, set()).add(item.condition)
    lookalikes = not exact and len(set(map(key_of, categories))) < len(categories)
    if lookalikes or not all(item.known for item in filters):
        # How these combine cannot be told. The text is not SQL, so it is opaque.
        parts = (f"{f.category}: {f.condition}" if f.known else f"filter {key_of(f.name)}" for f in filters)
        return rows_where(f"<the platform's mix of {'; '.join(sorted(parts))}>")
    alone = categories.pop("", set()) if exact else set()
    return frozenset([*map(frozenset, categories.values()), *(frozenset({text}) for text in alone)])


@lru_cache(maxsize=65536)
def as_sql(rows: Rows) -> str:
    """One condition that selects these rows."""

    def join(word: str, parts: Iterable[str]) -> str:
        parts = sorted(parts)
        return parts[0] if len(parts) == 1 else f" {word} ".join(f"({part})" for part in parts)

    return join("AND", (join("OR", map(on_one_line, clause)) or "FALSE" for clause in rows)) or "TRUE"


def term_of(rows: Rows, warehouse: Warehouse) -> Term:
    clauses = sorted(map(sorted, rows))
    return both(*(either(*(parse(text, warehouse).term for text in clause)) for clause in clauses))
