"""The smallest examples of what the seeded histories have found."""

import pytest

from tests.support.cli import data
from tests.support.origin import APPLY, DUE
from tests.support.placement import placed_in
from tests.support.samples import BO, CY, DI, PAST, regional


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


def test_plan_and_apply_list_the_same_changes_for_a_leaver(site, origin):
    origin.start().merge({f"members/{CY}": None, "groups/America/members": []})
    assert data("plan").changes == data(*APPLY).changes


def test_a_new_grant_reaches_someone_whom_a_hand_let_in_after_their_end(site, origin):
    origin.start(invite_as="Holding").merge({f"members/{CY}": {"role": "member", "until": PAST}})
    origin.job().exits(0)
    site.add_member(CY, "Analyst")
    origin.job("drift").exits(2)
    origin.merge({f"members/{CY}": "admin"})
    origin.job(*DUE).exits(0)
    assert site.role_of(CY) == "admin"
