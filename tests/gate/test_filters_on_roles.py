"""The gate where filters are bound to roles, and the files leave some people, groups or filters out.

No listed person's diff widens in any of these. What differs is what the files cannot see.
"""

import pytest

from tests.support.cli import commit, data
from tests.support.gate import GATE, changed, objections
from tests.support.in_memory import FILES, write
from tests.support.installs import DATA, DATASETS
from tests.support.samples import BO, CY, FUTURE

CUSTOMERS, ORDERS = DATASETS
GUEST = "guest@other.example"


def on(role, condition, category=None):
    named = {"category": category} if category else {}
    return {"condition": condition, "datasets": [CUSTOMERS], "roles": [role], **named}


#: Nobody in the files has the roles NA and Spare.
BASE = changed(
    FILES,
    {
        "roles/NA": {"permissions": []},
        "roles/Spare": {"permissions": []},
        "filters/NA only": on("NA", "region IN ('NA', 'LATAM')", "Region"),
    },
)
PEOPLE = {"unmanaged/members": ["*@other.example"]}
FILTERS = {"unmanaged/filters": ["ext-*"]}
GROUPS = {"unmanaged/groups": ["sso-*"]}
GOLD, SILVER = "tier = 'gold'", "tier = 'silver'"


def open_group(*roles):
    return {"groups/Open": {"roles": list(roles), "members": "unmanaged"}}


def cy(*roles):
    return {f"members/{CY}": {"roles": list(roles)}}


def gate(base, edits):
    write(files := changed(BASE, base))
    commit()
    write(changed(files, edits))
    return data("diff", *GATE)


#: What the files leave out, what else they start with, and the edit.
UNSEEN_GAINS = {
    "a wider condition": (PEOPLE, {}, {"filters/NA only/condition": "region <> 'EMEA'"}),
    "a deleted filter": (PEOPLE, {}, {"filters/NA only": None}),
    "another dataset": (PEOPLE, {}, {"filters/NA only/datasets": [ORDERS]}),
    "another role": (PEOPLE, {}, {"filters/NA only/roles": ["Spare"]}),
    "an alternative": (PEOPLE, {}, {"filters/APAC": on("Spare", "region = 'APAC'", "Region")}),
    "two categories become one": (
        PEOPLE,
        {"filters/Gold": on("NA", GOLD, "Tier")},
        {"filters/Gold/category": "Region"},
    ),
    "two filters get a category": (
        PEOPLE,
        {"filters/Gold": on("NA", GOLD), "filters/Silver": on("NA", SILVER)},
        {"filters/Gold/category": "Tier", "filters/Silver/category": "Tier"},
    ),
    "an exception": (
        PEOPLE,
        {"filters/Gold": {"condition": GOLD, "datasets": [CUSTOMERS], "except_roles": ["Admin"]}},
        {"filters/Gold/except_roles": ["Admin", "Spare"]},
    ),
    "an alternative to an unmanaged filter": (
        FILTERS,
        {f"members/{BO}/roles": ["Data", "Gamma"]},
        {"filters/Gold": on("Data", GOLD, "Tier")},
    ),
    "a lost role may have an unmanaged filter": (FILTERS, cy("Data", "Gamma", "Spare"), cy("Data", "Gamma")),
    "an unmanaged group's filter": (GROUPS, {}, {"filters/NA only/condition": "region <> 'EMEA'"}),
    "an open group's filter": (open_group("NA"), {}, {"filters/NA only/condition": "region <> 'EMEA'"}),
    "an open group may give the data": (open_group("Data", "Gamma"), cy("NA", "Spare"), cy("Spare")),
    "an open group may bring the alternative": (
        open_group("NA"),
        cy("Data", "Gamma"),
        {"groups/Europe/members": [BO, CY]},
    ),
}


@pytest.mark.parametrize(("unseen", "base", "edits"), UNSEEN_GAINS.values(), ids=UNSEEN_GAINS)
def test_an_edit_is_refused_only_where_something_unseen_may_gain_by_it(unseen, base, edits):
    gate(base, edits).exits(0)
    assert any("may see more rows of" in reason for reason in objections(gate(unseen | base, edits)))


@pytest.mark.parametrize(
    "unseen", [PEOPLE, FILTERS, GROUPS, open_group("NA"), PEOPLE | FILTERS | open_group("NA")]
)
@pytest.mark.parametrize(
    "edits",
    [
        {"filters/NA only/description": "The Americas"},
        {"filters/NA only/condition": "region = 'NA'"},
        {"filters/Gold": on("NA", GOLD), "filters/Silver": on("Data", SILVER)},
    ],
    ids=["a description", "a narrower condition", "filters with no category"],
)
def test_a_harmless_edit_passes(unseen, edits):
    gate(unseen | {"filters/Plain": on("NA", "tier <> 'tin'")}, edits).exits(0)


@pytest.mark.parametrize(
    ("base", "edits"),
    [
        ({}, {"filters/Gold": on("Data", GOLD, "Tier")}),
        (cy("NA", "Spare"), cy("Spare")),
        (cy("Data", "Gamma"), {"groups/Europe/members": [BO, CY]}),
    ],
    ids=["a new category", "someone with no permission", "a first filter"],
)
def test_unmanaged_people_do_not_make_a_listed_persons_roles_unknown(base, edits):
    gate(PEOPLE | base, edits).exits(0)


def test_an_unmanaged_persons_own_role_may_bring_the_alternative():
    base = PEOPLE | {"groups/Spare": {"roles": ["Spare"], "members": [GUEST]}}
    reasons = objections(gate(base, {"groups/Europe/members": [BO, GUEST]}))
    assert any(GUEST in reason and "may see more rows of" in reason for reason in reasons)


def test_taking_over_an_unmanaged_filter_may_widen_it():
    reasons = objections(gate(FILTERS, {"filters/ext-gold": on("Spare", GOLD)}))
    assert any("any dataset that has an unmanaged filter" in reason for reason in reasons)


def test_a_group_that_stops_being_unmanaged_may_take_a_filtered_role_with_it():
    """Bo would only lose an alternative to his own filter."""
    reasons = objections(gate(GROUPS | cy("Data", "Gamma"), {"unmanaged/groups": ["azure-*"]}))
    (gain,) = (reason for reason in reasons if "may see more rows of" in reason)
    assert (CY in gain, BO in gain) == (True, False)


def test_a_timed_role_keeps_its_end_through_a_rename():
    def timed(role, until):
        return {f"members/{BO}/roles": ["Data", "Gamma", {"role": role, "until": until}]}

    base = {"roles/Orders": {"permissions": DATA[1:2]}} | timed("Orders", FUTURE)
    renamed = {"roles/Orders": None, "roles/Sales": {"permissions": DATA[1:2], "previously": ["Orders"]}}
    gate(base, renamed | timed("Sales", FUTURE)).exits(0)
    assert objections(gate(base, renamed | timed("Sales", "2099-02-28")))


@pytest.mark.parametrize(
    ("was", "now", "code"),
    [([], [CUSTOMERS], 3), (DATASETS, [CUSTOMERS], 3), ([CUSTOMERS], DATASETS, 0), ([CUSTOMERS], [], 0)],
)
def test_a_rule_on_rows_may_cover_more_datasets_but_not_fewer(was, now, code):
    def rule(datasets):
        named = {"datasets": datasets} if datasets else {}
        return {"rules/R": {"for": {"email": BO}, "rows_within": "region = 'EMEA'", **named}}

    gate(rule(was), rule(now)).exits(code)


def test_a_role_may_not_be_dropped_from_the_catalogue():
    reasons = objections(gate({"catalogue/roles": {"Extra": ["can_put on User"]}}, {"catalogue/roles": {}}))
    assert any("`catalogue` changes for the role extra" in reason for reason in reasons)
