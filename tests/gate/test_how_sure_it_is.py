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
        (
            {f"members/{BO}": "admin", "workspace/admins_exempt_from_filters": False},
            OPAQUE | {f"members/{BO}": "owner"},
            "widens",
        ),
    ],
)
def test_a_gain_that_is_neither_proved_nor_ruled_out_may_widen(base, edits, said):
    assert objections(gate(changed(regional(), base), edits)) == [f"This {said} the access of {BO}."]


def test_one_persons_widening_today_hides_nobodys_later_one():
    def timed(person, until):
        return {"permissions": ["syncs.trigger"], "members": [{"email": person, "until": until}]}

    base = changed(regional(), {"groups/Ops": timed(CY, "2099-02-28")})
    ran = gate(base, {"groups/New": timed(BO, "2099-01-31"), "groups/Ops": timed(CY, "2099-03-31")})
    assert any(f"From then on, this change means that {CY}" in reason for reason in objections(ran))


def test_a_group_that_is_opened_gives_something_only_to_those_who_are_added_later():
    base = {"groups": {"Ops": {"permissions": ["syncs.read"], "members": []}}}
    assert objections(gate(base, {"groups/Ops/members": "unmanaged"})) == [
        "Whoever is added on the platform to group 'Ops' gains syncs.read."
    ]
