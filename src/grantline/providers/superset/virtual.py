"""Which datasets' rules a virtual dataset inherits.

Superset looks each table of the query up among the datasets of the same database, letter for letter, after
filling in the virtual dataset's own schema and catalog (`superset/utils/rls.py`). It goes one level deep,
and takes a virtual dataset too if that is named like the table.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from grantline.providers.superset import shapes
from grantline.rows.conditions import JINJA

if TYPE_CHECKING:
    from sqlglot.optimizer.scope import Scope

# The list of datasets does not say which engine a database has. These cover the three ways to quote a name.
_DIALECTS = ("postgres", "mysql", "tsql")
# sqlglot logs a warning, with the text, for some statements that are not queries.
_QUERY = re.compile(r"(?>\s|\(|--.*|/\*(?s:.*?)\*/)*+(select|with)\b[^;]*+[;\s]*$", re.IGNORECASE)


class _Table(NamedTuple):
    catalog: str
    schema: str
    name: str


def read_by(virtual: shapes.Dataset, datasets: Iterable[shapes.Dataset]) -> list[shapes.Dataset]:
    """Where the query cannot be understood, that is every physical dataset of its database."""
    near = [d for d in datasets if d.database.id == virtual.database.id and d is not virtual]
    tables = _tables_in(virtual.sql)
    if tables is None:
        return [d for d in near if not d.sql]
    names = {table.name for table in tables}
    return [d for d in near if d.table_name in names and any(_is(table, d, virtual) for table in tables)]


def _is(table: _Table, dataset: shapes.Dataset, virtual: shapes.Dataset) -> bool:
    """The database's default schema and catalog are not listed, so they may be any."""
    schema, catalog = table.schema or virtual.schema_name, table.catalog or virtual.catalog
    return (
        table.name == dataset.table_name
        and schema in ("", dataset.schema_name)
        and dataset.catalog in ("", catalog)
    )


def may_invert(virtual: shapes.Dataset) -> bool:
    """Whether fewer rows in a table that it reads may give more rows in the result."""
    if (scopes := _scopes_of(virtual.sql)) is None:
        return True
    from sqlglot import exp

    query = scopes[-1].expression.root()
    tests = list(query.find_all(exp.Where, exp.Having))
    joins = list(query.find_all(exp.Join))
    has_outer_join = any(join.side or join.kind == "ANTI" for join in joins)
    tests += [
        condition for join in joins if (condition := join.args.get("on")) and condition.find(exp.Select)
    ]
    return bool(
        query.find(exp.Except, exp.Limit, exp.Fetch, exp.Offset, exp.Qualify, exp.Having, exp.Window)
        or any(test.find(exp.Select) for test in tests)
        or (has_outer_join and tests)
        # These pick, say, each customer's latest row. Hiding that one shows another.
        or any(distinct.args.get("on") for distinct in query.find_all(exp.Distinct))
        or any(join.method == "ASOF" for join in joins)
        or (
            (joins or tests)
            and any(total.parent_select is not query for total in query.find_all(exp.AggFunc))
        )
    )


def _tables_in(sql: str) -> set[_Table] | None:
    if (scopes := _scopes_of(sql)) is None:
        return None
    from sqlglot import exp

    sources = (source for scope in scopes for source in scope.sources.values())
    return {_Table(s.catalog, s.db, s.name) for s in sources if isinstance(s, exp.Table)}


@lru_cache(maxsize=1)
def _scopes_of(sql: str) -> "list[Scope] | None":
    if JINJA.search(sql) or not _QUERY.match(sql):
        return None
    # It is slow to import, and many installs have no virtual dataset.
    import sqlglot
    from sqlglot.optimizer.scope import traverse_scope

    for dialect in _DIALECTS:
        with suppress(sqlglot.errors.SqlglotError, RecursionError):
            if scopes := traverse_scope(sqlglot.parse_one(sql, read=dialect)):
                return scopes
    return None
