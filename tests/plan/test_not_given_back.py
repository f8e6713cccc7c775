"""Where `apply --base` draws the line between undoing an edit and giving back what was taken away."""

import pytest

from tests.support.cli import OWNER, commit, data, policy
from tests.support.placement import placed_in
from tests.support.samples import BO, CY, DI, regional
from tests.support.tables import start_from

READ = "syncs.read"


def bo_in(role="Analyst", **groups):
    files = regional()
    files["roles"]["Reader"] = {"permissions": [READ]}
    groups = {name: {"members": [BO]} | group for name, group in groups.items()}
    return files | {"members": {OWNER: "owner", BO: role}, "groups": groups}


def apply(site, applied, by_hand, code, merged=None):
    """The files were last applied as `applied`, and the workspace has since become `by_hand`."""
    policy(applied)
    commit()
    start_from(site, by_hand)
    policy(merged or applied)
    return data("apply", "--yes", "--base", "HEAD").exits(code).workspace["steps"]


@pytest.mark.parametrize(
    ("group", "by_hand"),
    [
        ({"filters": ["EMEA"], "role": "Reader"}, {"members": []}),
        ({"filters": ["EMEA"], "permissions": [READ]}, {"members": []}),
        ({}, {"members": []}),
        ({"role": "Reader"}, {"role": None}),
        ({"permissions": [READ]}, {"permissions": []}),
    ],
)
def test_a_grant_stays_away_even_if_it_gives_an_admin_nothing_today(site, group, by_hand):
    assert apply(site, bo_in("admin", G=group), bo_in("admin", G=group | by_hand), 2) == []


def test_an_admin_is_put_back_in_a_group_that_only_filters(site):
    group = {"filters": ["EMEA"]}
    steps = apply(site, bo_in("admin", G=group), bo_in("admin", G=group | {"members": []}), 0)
    assert steps == [f"add {BO} to group G"]


def test_being_in_every_other_group_is_no_sign_of_a_rename(site):
    applied = bo_in("admin", A={}, G={"role": "Reader"})
    by_hand = bo_in("admin", A={}, G={"role": "Reader", "members": []})
    assert apply(site, applied, by_hand, 2) == []


def test_ownership_is_not_given_back(site):
    assert apply(site, bo_in("owner"), bo_in("admin"), 2) == []


def test_a_role_that_was_raised_by_hand_is_lowered_for_an_owner_and_for_a_group(site):
    applied, by_hand = bo_in("admin", G={"role": "Reader"}), bo_in("owner", G={"role": "admin"})
    applied["members"][CY] = by_hand["members"][CY] = "Holding"
    applied["groups"]["G"]["members"] = by_hand["groups"]["G"]["members"] = [CY]
    assert sorted(apply(site, applied, by_hand, 0)) == [
        f"give {BO} the role admin",
        "set the role of group G",
    ]


def test_a_filter_narrowed_by_hand_stays_so_although_the_files_changed_it_too(site):
    applied, by_hand, merged = (bo_in(G={"filters": ["EMEA"]}) for _ in range(3))
    by_hand["filters"]["EMEA"]["condition"] = "region = 'EMEA' AND tier = 1"
    merged["filters"]["EMEA"]["condition"] = "region IN ('EMEA', 'APAC')"
    assert apply(site, applied, by_hand, 2, merged) == []


@pytest.mark.parametrize(("members", "code"), [([BO], 2), ("unmanaged", 2), ([], 0)])
def test_a_deleted_group_is_made_again_only_if_it_is_meant_to_be_empty(site, members, code):
    apply(site, bo_in(G={"role": "Reader", "members": members}), bo_in(), code)
    assert site.names("groups") == ([] if code else ["G"])


def test_someone_removed_by_hand_is_not_invited_again_even_to_an_empty_role(site):
    assert apply(site, bo_in("Holding"), bo_in() | {"members": {}}, 2) == []


def test_a_partial_plan_shows_what_a_new_invitee_gets_on_accepting(site):
    applied, merged = bo_in(G={"role": "Reader"}), bo_in(G={"role": "Reader", "members": [BO, CY]})
    merged["members"][CY] = "Holding"
    policy(applied)
    commit()
    start_from(site, bo_in(G={"role": "Reader", "members": []}))
    policy(merged)
    accepting = data("apply", "--yes", "--base", "HEAD").exits(2).workspace["access_on_accepting"]
    assert [(entry["person"], entry["gained"]) for entry in accepting] == [(CY, [READ])]


def test_only_the_leaver_goes_if_the_rest_has_no_safe_order_without_what_stays_away(site):
    def files(region, department, in_all, **members):
        found = placed_in(region, department)
        found["groups"]["All"] = {"filters": list(found["filters"]), "members": [BO] * in_all}
        return found | {"members": found["members"] | members}

    applied, by_hand = (files("EMEA", "sales", in_all, **{DI: "member"}) for in_all in (True, False))
    assert apply(site, applied, by_hand, 2, files("NA", "support", True)) == [f"remove {DI}"]


def test_a_description_that_was_edited_by_hand_is_put_back(site):
    assert apply(site, bo_in(G={"description": "Ours"}), bo_in(G={}), 0) == ["set the description of group G"]


def test_a_merged_change_of_address_is_not_taken_for_a_removal_by_hand(site):
    merged = bo_in() | {"members": {DI: {"role": "Analyst", "previously": [BO]}}}
    assert apply(site, bo_in(), bo_in(), 0, merged) == [f"remove {BO}", f"invite {DI} as Analyst"]


def test_whoever_was_made_the_only_owner_by_hand_is_said_to_keep_that(site):
    policy({"members": {OWNER: "owner", BO: "admin"}})
    commit()
    start_from(site, {"members": {OWNER: "admin", BO: "owner"}})
    findings = data("apply", "--yes", "--base", "HEAD").exits(2).workspace["findings"]
    assert [f["message"] for f in findings if f["code"] == "keeps-more"] == [
        f"{BO} will keep ownership, which the files do not give."
    ]


def test_a_fault_on_the_platform_does_not_keep_a_promotion_by_hand_in_place(site):
    stale = bo_in(Stale={"members": ["sso-gone@example.com"]}) | {"unmanaged": {"members": ["sso-*"]}}
    assert apply(site, bo_in(), bo_in("admin"), 2, stale) == [f"give {BO} the role Analyst"]
