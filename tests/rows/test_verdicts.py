"""The verdict on one edit of each kind in `verdicts.txt`, and on long conditions."""

from pathlib import Path

import pytest

from grantline.model import Warehouse
from grantline.rows.compare import compare
from grantline.rows.sets import rows_where
from tests.support.cli import shared

LINES = Path(__file__).with_name("verdicts.txt").read_text(encoding="utf-8").splitlines()


def verdict(before, after, dialect="any", *columns):
    types = frozenset(tuple(column.split(":")) for column in columns)
    warehouse = Warehouse(None if dialect == "any" else dialect, types)
    return compare(rows_where(before), rows_where(after), warehouse).verdict


def test_each_listed_edit_has_its_verdict():
    edits = [line.split(" | ") for line in LINES if line and not line.startswith("#")]
    found = [[settings, a, b, verdict(a, b, *settings.split())] for settings, a, b, _ in edits]
    assert "\n".join(" | ".join(edit) for edit in found if edit not in edits) == ""


@pytest.mark.parametrize("item", ["{}", "'c{}'", "'{}'", "{}000000000000000001"])
@pytest.mark.parametrize("rest", ["", " AND id > {}"])
@pytest.mark.slow
def test_an_item_more_or_less_in_a_long_list(item, rest):
    short, long = (", ".join(item.format(n) for n in range(1, end)) for end in (3000, 3001))
    short, long = (f"id IN ({items}){rest.format(item.format(1))}" for items in (short, long))
    assert verdict(long, short, "bigquery") == "narrower"
    assert verdict(short, long, "bigquery") in (("wider", "unknown") if rest else ("wider",))


def test_many_ranges():
    ranges = " OR ".join(f"n BETWEEN {n} AND {n + 10}" for n in range(0, 1000, 10))
    assert verdict(ranges, "n BETWEEN 0 AND 1000") == "same"


def test_no_pair_from_real_engines_is_wrongly_called_safe():
    lines = shared("../cases/rows/pairs.tsv").read_text(encoding="utf-8").splitlines()[1:]
    for dialect, before, after, right, tag in (line.replace("⏎", "\n").split("\t") for line in lines):
        if not tag.startswith("assumed"):
            assert {verdict(before, after), verdict(before, after, dialect)} <= {right, "unknown"}, tag
