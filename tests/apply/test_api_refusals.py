"""The Python API refuses what the command line refuses, until its caller lifts that."""

import pytest

import grantline
from tests.support.cli import OWNER, policy
from tests.support.placement import placed_in
from tests.support.samples import BO, crowd


def plan(**allowed):
    return grantline.make_plan(grantline.load_policy(), **allowed)


def test_too_many_removals_are_refused_until_that_many_are_allowed(site):
    for person in crowd(4):
        site.add_member(person)
    policy({})
    for allowed in ({}, {"allow_removals": 3}, {"allow_transient_access": True}):
        refused = plan(**allowed)
        assert [finding.code for finding in refused.findings] == ["removal-limit"]
        with pytest.raises(grantline.RefusedError, match="4 removals"):
            grantline.apply_plan(refused)
    assert site.writes == []
    grantline.apply_plan(plan(allow_removals=4))
    assert site.names("members") == [OWNER]


def test_a_change_with_no_safe_order_is_held_back_until_that_is_allowed(site):
    site.settle(placed_in("EMEA", "sales"))
    policy(placed_in("NA", "support"))
    for allowed in ({}, {"allow_removals": 100}):
        held = plan(**allowed)
        assert (held.partial, f"{BO} would briefly" in held.findings[0].message) == (True, True)
        assert {outcome.status for outcome in grantline.apply_plan(held)} == {"skipped"}
    assert site.writes == []
    grantline.apply_plan(plan(allow_transient_access=True))
    assert site.is_clean()
