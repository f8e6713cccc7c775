"""For plain SQL the verdict is exact, however filters combine. SQLite runs the same conditions."""

import sqlite3
from contextlib import closing
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grantline.model import Filter, Warehouse
from grantline.rows import compare as comparing
from grantline.rows import solver
from grantline.rows.compare import compare
from grantline.rows.sets import as_sql, rows_of, rows_where
from tests.support.cli import cases

# The table has each literal, and a value from every gap between them.
LITERALS = {
    "region": ["'EM'", "'EMEA'", "'NA'"],
    "tier": ["1", "2.5"],
    "day": ["'2026-01-01'", "'2026-03-01'"],
}
CELLS = {
    "region": ["", "A", "E", "EA", "EM", "EMA", "EMEA", "EMEAx", "EMF", "EN", "F", "NA", "Z", None],
    "tier": [0, 1, 2, 2.5, 3, None],
    "day": ["2025-01-01", "2026-01-01", "2026-02-01", "2026-03-01", "2027-01-01", None],
    "vip": [True, False, None],
}


def _tests_of(column):
    value, no = st.sampled_from(LITERALS[column]), st.sampled_from(["", "NOT "])
    operator = st.sampled_from(["=", "<>", "!=", "<", "<=", ">", ">="])
    return st.one_of(
        st.builds(f"{column} {{}} {{}}".format, operator, value),
        st.builds(f"{{}} {{}} {column}".format, value, operator),
        st.builds(f"{column} {{}}IN ({{}}, {{}})".format, no, value, value | st.just("NULL")),
        st.builds(f"{column} {{}}BETWEEN {{}} AND {{}}".format, no, value, value),
        st.builds(f"{column} IS {{}}NULL".format, no),
    )


PLAIN = st.one_of(
    *map(_tests_of, LITERALS),
    st.sampled_from(["vip", "vip = TRUE", "vip <> FALSE", "vip IS TRUE", "vip IS NOT FALSE", "vip IS NULL"]),
)
OPAQUE = st.sampled_from(["hex(region) = '4E41'", "tier + 1 > 2", "region GLOB '*A'", "tier IN (SELECT 1)"])


def _people(atoms):
    conditions = st.recursive(
        atoms,
        lambda inner: (
            st.builds("NOT ({})".format, inner)
            | st.builds("({}) {} ({})".format, inner, st.sampled_from(["AND", "OR"]), inner)
        ),
        max_leaves=4,
    )
    return st.lists(st.tuples(st.sampled_from("AB"), conditions), max_size=3)


@pytest.fixture(scope="module")
def db():
    with closing(sqlite3.connect(":memory:")) as db:
        db.executescript("CREATE TABLE t (region TEXT, tier REAL, day TEXT, vip)")
        db.executemany("INSERT INTO t VALUES (?, ?, ?, ?)", product(*CELLS.values()))
        yield db


@pytest.fixture(scope="module", params=["by enumeration", "by z3"], autouse=True)
def either_way(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "by z3":
            patch.setattr(solver, "MOST_COMBINATIONS", 0)
        for cached in vars(comparing).values():
            getattr(cached, "cache_clear", int)()
        yield


def _where(filters):
    clauses = (" OR ".join(f"({c})" for own, c in filters if own == category) for category in dict(filters))
    return " AND ".join(f"({clause})" for clause in clauses) or "1"


def _check(db, before, after):
    sides = [rows_of(Filter(name="f", category=k, condition=c) for k, c in side) for side in (before, after)]
    change = compare(*sides, Warehouse("sqlite"))
    saw, sees = (set(db.execute(f"SELECT rowid FROM t WHERE {_where(side)}")) for side in (before, after))
    assert set(db.execute(f"SELECT rowid FROM t WHERE {as_sql(sides[1])}")) == sees
    if change.example is not None:
        row = f"SELECT {', '.join(f'? AS {column}' for column in CELLS)}"
        cells = [change.example.get(column) for column in CELLS]
        visible = [
            db.execute(f"SELECT count(*) FROM ({row}) WHERE {_where(s)}", cells).fetchone()
            for s in (before, after)
        ]
        assert visible == [(0,), (1,)]
    truth = {(0, 0): "same", (1, 0): "wider", (0, 1): "narrower", (1, 1): "mixed"}[
        bool(sees - saw), bool(saw - sees)
    ]
    return change, truth


@settings(max_examples=len(cases(100)))
@given(_people(PLAIN), _people(PLAIN))
@pytest.mark.slow
def test_verdicts_are_exact_for_the_supported_sql(db, before, after):
    change, truth = _check(db, before, after)
    assert change.verdict == truth
    assert (change.example_text is not None) == (truth in ("wider", "mixed"))


@settings(max_examples=len(cases(60)))
@given(_people(PLAIN | OPAQUE), _people(PLAIN | OPAQUE))
def test_opaque_terms_never_make_a_verdict_wrong(db, before, after):
    change, truth = _check(db, before, after)
    # `narrower` says that nothing new shows. Whether anything is really lost may be hidden.
    assert change.verdict in (truth, "unknown") or (change.verdict, truth) == ("narrower", "same")


def test_a_solver_that_gives_up_leads_to_unknown(monkeypatch):
    import z3

    monkeypatch.setattr(solver, "MOST_COMBINATIONS", 0)
    monkeypatch.setattr(z3.Solver, "check", lambda *arguments: z3.unknown)
    assert compare(rows_where("slow > 1"), rows_where("slow > 2"), Warehouse()).verdict == "unknown"
