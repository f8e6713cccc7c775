"""The gate says "widens" only of what it has shown."""

import pytest

from tests.support.gate import changed, gate, objections
from tests.support.samples import BO, CY, regional

OPAQUE = {"filters/EMEA/condition": "region IN (SELECT region FROM allowed)"}


@pytest.mark.parametrize(
    ("base", "edits", "said"),
    [
        ({}, OPAQUE, "may widen"),
        ({}, OPAQUE | {"groups/America/members": [], f"members/{CY}": None}, "may widen"),
        ({}, OPAQUE | {"groups/Europe/permissions": ["syncs.read"]}, "widens"),
        ({}, {"filters/EMEA/condition": "region <> 'NA'"}, "widens"),
        ({f"members/{BO}": "admin"}, {f"members/{BO}": "owner"}, "widens"),
    ],
)
def test_a_gain_that_is_neither_proved_nor_ruled_out_may_widen(base, edits, said):
    assert objections(gate(changed(regional(), base), edits)) == [f"This {said} the access of {BO}."]
