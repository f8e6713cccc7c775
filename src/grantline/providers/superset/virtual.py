"""Which datasets' rules a virtual dataset inherits.

Superset looks each table of the query up among the datasets of the same database, letter for letter, after
filling in the virtual dataset's own schema and catalog (`superset/utils/rls.py`). It goes one level deep,
and takes a virtual dataset too if that is named like the table.
"""

import re
from collections.abc import Iterable
from contextlib import suppress

import sqlglot
from sqlglot import exp
from sqlglot.optimizer.scope import Scope, traverse_scope

from grantline.providers.superset import shapes
from grantline.rows.conditions import JINJA

# The list of datasets does not say which engine a database has. These cover the three ways to quote a name.
_DIALECTS = ("postgres", "mysql", "tsql")
# sqlglot logs a warning, with the text, for some statements that are not queries.
_QUERY = re.compile(r"(?>\s|\(|--.*|/\*(?s:.*?)\*/)*+(select|with)\b[^;]*+[;\s]*$", re.IGNORECASE)


def read_by(virtual: shapes.Dataset, datasets: Iterable[shapes.Dataset]) -> tuple[list[shapes.Dataset], bool]:
    """The datasets that it reads, and whether fewer rows in one of them may give more rows in the result.

    Where the query cannot be understood, they are every physical dataset of its database, and it may.
    """
    near = [d for d in datasets if d.database.id == virtual.database.id and d is not virtual]
    if not (scopes := _scopes_of(virtual.sql)):
        return [d for d in near if not d.sql], True
    tables = [table for scope in scopes for table in scope.sources.values() if isinstance(table, exp.Table)]
    names = {table.name for table in tables}
    reads = [d for d in near if d.table_name in names and any(_is(table, d, virtual) for table in tables)]
    return reads, _may_invert(scopes[-1].expression.root())


def _is(table: exp.Table, dataset: shapes.Dataset, virtual: shapes.Dataset) -> bool:
    """The database's default schema and catalog are not listed, so they may be any."""
    schema, catalog = table.db or virtual.schema_name, table.catalog or virtual.catalog
    return (
        table.name == dataset.table_name
        and schema in ("", dataset.schema_name)
        and dataset.catalog in ("", catalog)
    )


def _may_invert(query: exp.Expr) -> bool:
    tests = list(query.find_all(exp.Where, exp.Having))
    joins = list(query.find_all(exp.Join))
    has_outer_join = any(join.side or join.kind == "ANTI" for join in joins)
    tests += [on for join in joins if (on := join.args.get("on")) and on.find(exp.Select)]
    has_inner_total = any(total.parent_select is not query for total in query.find_all(exp.AggFunc))
    return bool(
        query.find(exp.Except, exp.Limit, exp.Fetch, exp.Offset, exp.Qualify, exp.Having, exp.Window)
        or any(test.find(exp.Select) for test in tests)
        or (has_outer_join and tests)
        # These pick, say, each customer's latest row. Hiding that one shows another.
        or any(distinct.args.get("on") for distinct in query.find_all(exp.Distinct))
        or any(join.method == "ASOF" for join in joins)
        or ((joins or tests) and has_inner_total)
    )


def _scopes_of(sql: str) -> list[Scope] | None:
    if JINJA.search(sql) or not _QUERY.match(sql):
        return None
    for dialect in _DIALECTS:
        with suppress(sqlglot.errors.SqlglotError, RecursionError):
            if scopes := traverse_scope(sqlglot.parse_one(sql, read=dialect)):
                return scopes
    return None
