"""Changes that have few safe orders, or none."""

import pytest

from tests.support.cli import OWNER, data, policy
from tests.support.oracle import Watch
from tests.support.placement import placed_in
from tests.support.samples import BO, CY, DI
from tests.support.tables import start_from

READ = "syncs.read"
PEOPLE = {"bo": BO, "cy": CY}


def groups(role="Analyst", **contents):
    """Each group is given as words: its filters, its permission and its members."""
    files = placed_in("EMEA", "sales") | {"members": {BO: role, CY: role}}
    files["groups"] = {
        name: {
            "filters": [word for word in words.split() if word in files["filters"]],
            "permissions": [word for word in words.split() if word == READ],
            "members": [PEOPLE[word] for word in words.split() if word in PEOPLE],
        }
        for name, words in contents.items()
    }
    return files


def plan(site, before, after, code=0, **settings):
    start_from(site, before)
    policy(after, **settings)
    return data("plan").exits(code)


#: Before, after, and who cannot be spared a brief loss.
TIGHT = {
    "a filter is swapped after one is left": (
        groups(A="sales cy", B=f"sales {READ} cy"),
        groups(A="support cy", B=f"sales {READ}"),
        set(),
    ),
    "a filter is dropped after it is had elsewhere": (
        groups(B="EMEA sales", C="EMEA NA bo"),
        groups(B="EMEA sales bo", C="NA bo"),
        set(),
    ),
    "filters are dropped one by one": (
        groups(B="EMEA sales", C="NA sales support bo"),
        groups(B="EMEA sales bo", C="NA bo"),
        set(),
    ),
    "one joins before the other": (
        groups("Holding", A=f"NA {READ}", B=f"EMEA {READ} bo") | {"members": {BO: "Holding", CY: "Analyst"}},
        groups("Holding", A=f"NA {READ} bo cy", B="EMEA bo cy") | {"members": {BO: "Holding", CY: "Analyst"}},
        {CY},
    ),
    "nobody can join without a loss": (
        groups(B="sales", C="bo cy"),
        groups(B="sales bo cy", C="support bo cy"),
        {BO, CY},
    ),
    "one leaves before the group goes": (
        groups("Holding", A="support bo cy", B="bo cy", C="EMEA sales cy"),
        groups("Holding", B="NA bo cy", C="EMEA sales cy"),
        set(),
    ),
    "one leaves a group that the other still needs": (
        groups(A="EMEA NA bo cy", B=READ, C="NA sales bo"),
        groups(B="bo cy", C="NA sales support bo cy"),
        set(),
    ),
    "a bystander joins before the group narrows": (
        groups(A="cy", B="EMEA support", C=""),
        groups(A=f"EMEA NA sales {READ} bo cy", B="EMEA cy", C=f"NA sales support {READ} cy"),
        {CY},
    ),
    "whoever holds up the others loses first": (
        groups(A="support cy", B=f"NA support {READ}", C=""),
        groups(A="EMEA bo cy", B="NA sales support cy", C="NA sales"),
        {CY},
    ),
    "half an update would give a bystander more": (
        groups(A="sales bo cy", B="support bo"),
        groups(A="EMEA sales support cy"),
        {BO},
    ),
}


@pytest.mark.parametrize("name", TIGHT)
def test_nobody_gets_more_and_few_get_less(site, name):
    before, after, losing = TIGHT[name]
    start_from(site, before)
    policy(after)
    watch = Watch(site)
    data("apply", "--yes").exits(0)
    assert (watch.too_much(), watch.too_little()) == (set(), losing)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (
            groups("Holding", A=f"{READ} support", B="", C="sales cy"),
            groups("Holding", A=f"{READ} support cy", B="sales support", C="sales"),
        ),
        (
            groups("Holding", A="NA support", B="EMEA bo cy", C="sales cy"),
            groups("Holding", A="NA support cy", C="sales cy"),
        ),
    ],
    ids=["beside an update in parts", "beside a deletion"],
)
def test_someone_with_no_permission_is_moved_and_sees_nothing_on_the_way(site, before, after):
    start_from(site, before)
    policy(after)
    watch = Watch(site)
    data("apply", "--yes").exits(0)
    assert (watch.too_much(), site.members_of("A")) == (set(), [CY])


def test_a_manager_gives_up_a_role_before_it_grows(site):
    def files(role, *more):
        return {"roles": {"Ops": {"permissions": ["settings.manage", *more]}}, "members": {BO: role}}

    steps = plan(site, files("Ops"), files("member", "sources.delete")).workspace["steps"]
    assert steps == [f"give {BO} the role member", "set the permissions of role Ops"]


def test_whoever_may_hold_the_token_goes_last_and_an_owner_last_of_all(site):
    before = {"members": {OWNER: "owner", BO: "owner", CY: "admin", DI: "admin", "ed@example.com": "admin"}}
    after = {"members": {OWNER: "owner", BO: "member", DI: "member", "ed@example.com": "owner"}}
    assert plan(site, before, after | {"groups": {"G": {"members": [DI]}}}).workspace["steps"] == [
        "create group G",
        "give ed@example.com the role owner",
        f"add {DI} to group G",
        f"give {DI} the role member",
        f"remove {CY}",
        f"give {BO} the role member",
    ]


def test_another_owner_is_removed_first_once_the_caller_is_known(site):
    before, after = {"members": {OWNER: "owner", BO: "owner"}}, {"groups": {"G": {"members": []}}}
    assert plan(site, before, after, acts_as=OWNER).workspace["steps"] == [f"remove {BO}", "create group G"]


@pytest.mark.parametrize(("selector", "code"), [({"group": "Open"}, 2), ({"email": CY}, 0)])
def test_a_rule_keeps_permissions_apart_for_those_it_binds_at_either_end(site, selector, code):
    def files(**members):
        found = groups(**members)
        found["groups"]["Open"]["permissions"] = ["sources.read"]
        return found

    rules = {"rules": {"Apart": {"for": selector, "never_together": [READ, "sources.read"]}}}
    plan(
        site,
        files(Open="EMEA bo", Feed=f"EMEA {READ}"),
        files(Open="EMEA", Feed=f"EMEA {READ} bo") | rules,
        code,
    )


def test_a_group_gets_its_filter_early_where_sparing_everyone_a_loss_leads_nowhere(site):
    start_from(site, groups("Holding", A="bo", B="cy", C="support cy"))
    policy(groups("Holding", A=f"sales {READ} cy", C="EMEA NA cy"))
    watch = Watch(site)
    data("apply", "--yes").exits(0)
    assert watch.too_much() == set()


def test_a_managers_demotion_is_checked_like_any_other_step(site):
    """His new role may not go with his old group, nor his new group with his old role."""

    def files(role, **members):
        found = groups(role, **members) | {"members": {BO: role}}
        found["roles"]["Ops"] = {"permissions": ["settings.manage"]}
        found["groups"]["New"]["permissions"] = ["sources.read"]
        return found

    pairs = {"One": ["audiences.read", READ], "Two": ["settings.manage", "sources.read"]}
    rules = {name: {"for": {"email": BO}, "never_together": pair} for name, pair in pairs.items()}
    before = files("Ops", Old=f"EMEA {READ} bo", New="EMEA")
    after = files("Analyst", Old=f"EMEA {READ}", New="EMEA bo") | {"rules": rules}
    assert "transient-access" in plan(site, before, after, 2).codes


def test_the_groups_of_someone_who_waits_are_not_changed_to_show_them_more(site):
    before = groups(A="bo", B="sales cy", C="NA support cy")
    after = groups(B="EMEA sales cy", C=f"EMEA NA support {READ}")
    ran = plan(site, before, after, 2)
    assert (ran.workspace["steps"], ran.codes) == (["delete group A"], ["transient-access"])
