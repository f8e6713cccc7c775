"""The smallest examples of what the seeded histories have found."""

import pytest

from tests.support.origin import DUE
from tests.support.placement import placed_in
from tests.support.samples import BO, DI, regional


@pytest.mark.parametrize("dropped_to", [None, "Analyst"])
def test_a_role_that_is_given_anew_is_given_whatever_a_hand_left(site, origin, dropped_to):
    origin.start(regional() | {"members": regional()["members"] | {DI: "admin"}})
    site.set_role(DI, "member")
    origin.merge({f"members/{DI}": dropped_to})
    origin.merge({f"members/{DI}": "admin"})
    origin.job().exits(0)
    assert site.role_of(DI) == "admin"


def test_a_demotion_by_hand_does_not_hold_up_a_move_that_needs_parking(site, origin):
    def files(*groups):
        placed = placed_in(*groups)
        return placed | {"members": placed["members"] | {BO: "member"}}

    origin.start(files("EMEA", "sales"), invite_as="Holding")
    site.set_role(BO, "Analyst")
    origin.merge(files("NA", "support"))
    origin.job(*DUE)
    origin.job().exits(2)
    assert (site.role_of(BO), site.members_of("EMEA"), site.members_of("NA")) == ("Analyst", [], [BO])
