"""Verdicts and example rows, checked against engines that run the same conditions on typed columns."""

import random
from collections import Counter

import pytest

from grantline.model import Warehouse
from grantline.rows.compare import compare
from grantline.rows.sets import rows_where
from tests.support import warehouses
from tests.support.cli import cases
from tests.support.conditions import pair

GAINED, LOST = (0, 1), (1, 0)
RULED_OUT = {"same": {GAINED, LOST}, "narrower": {GAINED}, "wider": {LOST}, "mixed": set(), "unknown": set()}
#: With no types given, an example assumes plain text and room between any two numbers or days.
PLAIN = {"region", "score", "price", "vip", "seen", "sent"}


def settings_for(engine, names):
    types = frozenset((name, engine.columns[name].type) for name in names)
    # REAL is documented as needing its type given.
    choices = [types] if "ratio" in names else [types, frozenset()]
    return [Warehouse(dialect, columns) for dialect in (engine.dialect, None) for columns in choices]


def faults_in(engine, seed, tally):
    names, before, after = pair(random.Random(seed), engine.columns)
    outcomes = engine.outcomes(names, before, after)
    for warehouse in settings_for(engine, names) if outcomes else ():
        change = compare(rows_where(before), rows_where(after), warehouse)
        tally[change.verdict] += 1
        case = f"seed {seed}, {warehouse.dialect}, typed {bool(warehouse.columns)}: {before!r} to {after!r}"
        if outcomes & RULED_OUT[change.verdict]:
            yield f"{case} is not {change.verdict}"
        if change.example is not None and (warehouse.columns or PLAIN.issuperset(names)):
            tally["examples"] += 1
            if engine.outcome_of(names, change.example, before, after) != {GAINED}:
                yield f"{case} does not gain {change.example}"


@pytest.mark.parametrize(
    ("start", "pairs"),
    [
        (warehouses.duck, 500),
        (warehouses.sqlite, 400),
        pytest.param(warehouses.postgres, 10_000, marks=pytest.mark.integration),
    ],
    ids=["duckdb", "sqlite", "postgres"],
)
@pytest.mark.slow
def test_no_verdict_is_wrong_and_every_example_is_real(start, pairs):
    tally = Counter()
    with start() as engine:
        faults = [fault for seed in cases(pairs) for fault in faults_in(engine, seed, tally)]
    print(engine.dialect, dict(tally), *faults, sep="\n")
    assert faults == []
    assert all(tally[outcome] > len(cases(pairs)) / 20 for outcome in (*RULED_OUT, "examples"))
