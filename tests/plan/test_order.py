import pytest

from tests.support import faults
from tests.support.cli import cli, commit, data, policy
from tests.support.oracle import Watch
from tests.support.samples import BO, CY, DI, crowd, regional, row_filter


def applied(site, files, *flags, **settings):
    policy(files, **settings)
    watch = Watch(site)
    steps = data("apply", "--yes", *flags).exits(0).workspace["steps"]
    assert site.is_clean()
    return watch, steps


def test_holders_move_before_their_role_is_deleted(site):
    site.settle({"roles": {"A": {"permissions": ["syncs.read"]}}, "members": {BO: "A"}})
    watch, steps = applied(site, {"roles": {"B": {"permissions": ["models.read"]}}, "members": {BO: "B"}})
    assert steps == ["create role B", f"give {BO} the role B", "delete role A"]
    assert not watch.too_much()


def _swap_filter(files):
    files["filters"]["APAC"] = row_filter("region = 'APAC'")
    del files["filters"]["EMEA"]
    files["groups"]["Europe"]["filters"] = ["APAC"]


def _swap_groups(files):
    files["groups"]["Europe"]["members"], files["groups"]["America"]["members"] = [CY], [BO]


def _move_a_grant_to_a_group(files):
    files["roles"]["Analyst"]["permissions"] = []
    files["groups"]["All"] = {"permissions": ["audiences.read"], "members": [BO, CY]}


def _join_a_group_whose_grants_change(files):
    files["groups"]["Power"] = {"permissions": ["models.read"], "members": [BO]}


def _demote_an_admin_into_a_filtered_group(files):
    files["members"][DI] = "Analyst"
    files["groups"]["Europe"]["members"].append(DI)


@pytest.mark.parametrize(
    "edit",
    [
        _swap_filter,
        _swap_groups,
        _move_a_grant_to_a_group,
        _join_a_group_whose_grants_change,
        _demote_an_admin_into_a_filtered_group,
    ],
)
def test_a_swap_gives_nobody_more_and_nobody_less(site, edit):
    files = regional()
    files["members"][DI] = "admin"
    files["groups"]["Power"] = {"permissions": ["syncs.delete"], "members": [CY]}
    site.settle(files)
    edit(files)
    watch, _ = applied(site, files)
    assert (watch.too_much(), watch.too_little()) == (set(), set())


def crossed():
    """Bo's region and department both change, through separate groups."""
    files = regional()
    files["filters"] |= {d: row_filter(f"dept = '{d}'", "Department") for d in ("sales", "support")}
    files["groups"] |= {
        "Sales": {"filters": ["sales"], "members": [BO]},
        "Support": {"filters": ["support"], "members": []},
    }
    moved = {"Europe": [], "America": [CY, BO], "Sales": [], "Support": [BO]}
    return files, files | {
        "groups": {name: files["groups"][name] | {"members": moved[name]} for name in moved}
    }


def test_with_no_safe_order_the_plan_says_who_gets_what_and_needs_the_flag(site):
    before, after = crossed()
    site.settle(before)
    policy(after)
    ran = cli("apply", "--yes").exits(2)
    assert f"{BO} would briefly see rows such as dept = 'sales', region = 'NA'" in ran.text
    assert ("--allow-transient-access" in ran.text, site.writes) == (True, [])
    watch, _ = applied(site, after, "--allow-transient-access")
    assert watch.too_much() == {BO}


def test_an_invitee_who_is_to_be_filtered_waits_in_the_holding_role(site):
    files = regional()
    files["members"][DI] = "member"
    policy(files, invite_as="Holding")
    assert "invitee-unfiltered" not in data("apply", "--yes").exits(0).codes
    site.store.accept()
    assert [site.role_of(person) for person in (BO, DI)] == ["Holding", "member"]
    watch, steps = applied(site, files, invite_as="Holding")
    assert steps.index(f"add {BO} to group Europe") < steps.index(f"give {BO} the role Analyst")
    assert not watch.too_much()


def test_without_a_holding_role_the_plan_warns_and_a_rule_refuses(site):
    files = regional()
    policy(files)
    assert data("plan").exits(0).codes == ["invitee-unfiltered"]
    policy(files | {"rules": {"R": {"for": {"group": "Europe"}, "rows_within": "region = 'EMEA'"}}})
    assert "from accepting the invitation until the next apply" in cli("plan").exits(3).text
    policy(files, invite_as="member")
    assert "Take every permission out" in cli("plan").exits(0).text


def test_additions_to_a_group_are_one_write(site):
    people = crowd(150)
    for person in people:
        site.add_member(person)
    applied(site, {"members": people, "groups": {"G": {"members": list(people)}}})
    assert site.writes == ["POST groups", f"POST groups/{site.id('groups', 'G')}/members"]


def test_a_group_is_not_deleted_under_someone_who_failed_to_leave_it_first(site):
    files = regional()
    files["roles"]["Ops"] = {"permissions": ["settings.manage"]}
    files["members"][CY] = "Ops"
    files["groups"] = {"Old": {"filters": ["EMEA"], "permissions": ["sources.test"], "members": [BO, CY]}}
    site.settle(files)
    files["members"][CY] = "admin"
    policy(files | {"groups": {"New": {"filters": ["EMEA"], "members": [BO]}}})
    watch, site.faults = Watch(site), [faults.on("POST groups/.*/members", faults.answer(422))]
    assert "skipped: delete group Old" in cli("apply", "--yes").exits(1).text
    assert {state[BO][1] for state in watch.states} == {watch.states[0][BO][1]}


def test_permissions_that_a_rule_keeps_apart_are_never_held_together(site):
    def files(home, **more):
        held = {"Open": "destinations.create", "Feed": "syncs.trigger"}
        groups = {
            name: {"permissions": [held[name]], "members": [BO] * (name == home), **more} for name in held
        }
        rules = {"Apart": {"for": {"email": BO}, "never_together": list(held.values())}}
        return regional() | {"groups": groups, "rules": rules}

    site.settle(files("Open"))
    policy(files("Feed"))
    site.faults = [faults.on("DELETE .*", faults.answer(422))]
    assert f"skipped: add {BO} to group Feed" in cli("apply", "--yes").exits(1).text
    site.faults = []
    site.settle(files("Open", filters=["EMEA"]))
    policy(files("Feed", filters=["EMEA"]))
    assert "would briefly break the rule 'Apart'" in cli("plan").exits(2).text


def test_the_plan_shows_and_gates_what_an_invitee_gets_on_accepting(site):
    site.settle(files := regional(), invite_as="Holding")
    files["members"][DI] = "Analyst"
    files["groups"]["Europe"]["members"].append(DI)
    policy(files, invite_as="Holding")
    assert f"after they accept: ! {DI} + now sees rows where region = 'EMEA'" in cli("plan").text
    assert data("plan", "--fail-on", "widening").exits(3).workspace["access_on_accepting"][0]["person"] == DI
    cli("apply", "--yes").exits(0)
    commit()
    cli("plan", "--base", "main", "--fail-on", "widening").exits(0)
    files["groups"]["America"]["members"].append(DI)
    policy(files, invite_as="Holding")
    cli("plan", "--base", "main", "--fail-on", "widening").exits(3)
