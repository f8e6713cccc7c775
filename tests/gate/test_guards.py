"""A change to `workspace`, `safeguards`, `unmanaged` or `rules` is widening unless it is proved harmless."""

import shutil

import pytest

from tests.support.cli import OWNER, commit, data, policy, put
from tests.support.gate import GATE, changed, gate, objections
from tests.support.samples import BO, CY, DI, FUTURE, regional

BOT, ED = "bot@example.com", "ed@example.com"
COMMON = {
    f"members/{OWNER}": "owner",
    f"members/{DI}": "owner",
    f"members/{ED}": {"role": "owner", "until": FUTURE},
    f"members/{BOT}": "admin",
    "safeguards": {"max_removals": 10},
    "unmanaged": {"members": ["*@vendor.example"], "groups": ["okta-*", "azure-*"]},
    "rules/Few": {"for": {"role": "admin"}, "at_most": 3},
}
ZEOTAP = changed(regional(), COMMON | {"workspace/invite_as": "Holding"})
SCIM = changed(
    {
        "members": {BO: "member", CY: "member"},
        "groups": {"Europe": {"members": [BO]}, "America": {"members": [CY]}},
    },
    COMMON | {"workspace/provider": "scim"},
)
on_each_platform = pytest.mark.parametrize("base", [ZEOTAP, SCIM], ids=["zeotap", "scim"])


def passes_with_a_notice(base, edits):
    assert "guard-change" in gate(base, edits).exits(0).codes


def is_refused(base, edits, sentence):
    assert f"{sentence}. That cannot be proved harmless." in objections(gate(base, edits))


@on_each_platform
@pytest.mark.parametrize(
    "edits",
    [
        {"workspace/name": "MAIN"},
        {"workspace/acts_as": OWNER},
        {"workspace/seats": 50},
        {"workspace/requests_per_minute": 10},
        {"safeguards/max_removals": 5},
        {"safeguards/min_owners": 2},
        {"unmanaged/members": None},
        {"unmanaged/members": ["*-eu@vendor.example"]},
        {"unmanaged/groups": ["okta-*", "okta-eu-*", "azure-*"]},
        {"rules/New": {"at_most": 99}},
        {"rules/Few/at_most": 2},
        {"rules/Few/for/role": ["admin", "member"], "rules/Few/at_most": 3},
        {"rules/Few": None, "rules/Renamed": COMMON["rules/Few"]},
    ],
    ids=str,
)
def test_a_harmless_change_passes(base, edits):
    passes_with_a_notice(base, edits)


@on_each_platform
@pytest.mark.parametrize(
    ("edits", "sentence"),
    [
        ({"workspace/id": "production"}, "`workspace.id` goes from w1 to production"),
        ({"workspace/name": "production"}, "`workspace.name` goes from main to production"),
        ({"workspace/acts_as": BO}, f"`workspace.acts_as` goes from nothing to {BO}"),
        ({"safeguards/max_removals": 11}, "`safeguards.max_removals` goes from 10 to 11"),
        ({"safeguards/min_owners": 3}, "`safeguards.min_owners` goes from 1 to 3"),
        ({"unmanaged/members": ["*"]}, "`unmanaged.members` goes from *@vendor.example to *"),
        (
            {"unmanaged/groups": ["*a-*", "azure-*"]},
            "`unmanaged.groups` goes from azure-* and okta-* to *a-* and azure-*",
        ),
        ({"unmanaged/roles": ["x*"]}, "`unmanaged.roles` goes from nothing to x*"),
        ({"rules/Few": None}, "The rule 'Few' is removed from `rules`"),
        ({"rules/Few/at_most": 4}, "The rule 'Few' changes in `rules`: `at_most` goes from 3 to 4"),
        (
            {"rules/Few/except": [BOT]},
            f"The rule 'Few' changes in `rules`: `except` goes from nothing to {BOT}",
        ),
        (
            {"rules/Few/for/role": "owner"},
            "The rule 'Few' changes in `rules`: `for.role` goes from admin to owner",
        ),
        (
            {"rules/Few/for/group": "Europe"},
            "The rule 'Few' changes in `rules`: `for.group` goes from nothing to Europe",
        ),
    ],
    ids=str,
)
def test_any_other_is_refused(base, edits, sentence):
    is_refused(base, edits, sentence)


@on_each_platform
@pytest.mark.parametrize(
    ("path", "was", "now", "shown"),
    [
        ("safeguards/min_owners", 2, 1, "2 to 1"),
        ("workspace/acts_as", OWNER, None, f"{OWNER} to nothing"),
        ("workspace/acts_as", OWNER, DI, f"{OWNER} to {DI}"),
    ],
)
def test_a_guard_that_is_set_may_not_be_eased(base, path, was, now, shown):
    is_refused(changed(base, {path: was}), {path: now}, f"`{path.replace('/', '.')}` goes from {shown}")


@pytest.mark.parametrize(
    ("edits", "sentence"),
    [
        ({"workspace/invite_as": None}, "`workspace.invite_as` goes from Holding to nothing"),
        ({"workspace/invite_as": "member"}, "`workspace.invite_as` goes from Holding to member"),
        (
            {"workspace/admins_exempt_from_filters": False},
            "`workspace.admins_exempt_from_filters` goes from true to false",
        ),
        ({"unmanaged/filters": ["x*"]}, "`unmanaged.filters` goes from nothing to x*"),
    ],
    ids=str,
)
def test_what_only_zeotap_has_is_guarded_too(edits, sentence):
    is_refused(ZEOTAP, edits, sentence)


def test_invitees_may_be_made_to_wait_in_an_empty_role():
    passes_with_a_notice(changed(ZEOTAP, {"workspace/invite_as": None}), {"workspace/invite_as": "Holding"})


def test_an_extra_permission_passes_unless_a_wildcard_hands_it_out():
    edits = {"workspace/extra_permissions": ["audiences.export"]}
    passes_with_a_notice(ZEOTAP, edits)
    ran = gate(changed(ZEOTAP, {"roles/Analyst/permissions": ["audiences.*"]}), edits)
    assert f"This widens the access of {BO} and {CY}." in objections(ran)


def test_another_provider_is_refused():
    is_refused(
        {"members": {BO: "member"}},
        {"workspace/provider": "scim"},
        "`workspace.provider` goes from zeotap to scim",
    )


def test_a_folder_may_leave_include_but_not_join_it():
    put("common/rules.yaml", {"rules": {}})
    included = changed(ZEOTAP, {"workspace/include": ["../common"]})
    passes_with_a_notice(included, {"workspace/include": None})
    is_refused(
        ZEOTAP, {"workspace/include": ["../common"]}, "`workspace.include` goes from nothing to ../common"
    )


def test_scim_roles_may_be_listed_and_reordered_but_keep_their_ranks_and_their_owner():
    roles = ["owner", "admin", "member", "auditor"]
    passes_with_a_notice(SCIM, {"workspace/roles": roles})
    listed = changed(SCIM, {"workspace/roles": roles})
    assert gate(listed, {"workspace/roles": roles[::-1]}).exits(0).codes == []
    is_refused(listed, {"workspace/owner_role": "admin"}, "`workspace.owner_role` goes from nothing to admin")
    is_refused(
        {"workspace": {"provider": "scim"}},
        {"workspace/roles": ["owner", "admin"]},
        "`workspace.roles` goes from nothing to admin and owner",
    )


def test_a_group_pattern_may_be_dropped_where_no_group_can_have_a_filter():
    passes_with_a_notice(SCIM, {"unmanaged/groups": None})


RULE = {
    "for": {"email": "b*@example.com", "group": "Europe", "permission": "audiences.*"},
    "except": ["bob*@example.com"],
    "never": ["sources.*"],
    "never_together": ["syncs.trigger", "syncs.delete", "models.delete"],
    "rows_within": "region IN ('EMEA', 'APAC')",
}


@pytest.mark.parametrize(
    ("key", "tighter", "looser"),
    [
        ("for/email", "*@example.com", "bo*@example.com"),
        ("for/group", ["Europe", "America"], "America"),
        ("for/permission", "*", "audiences.read"),
        ("except", ["bobby@example.com"], ["bo*@example.com"]),
        ("never", ["sources.*", "events.manage"], ["sources.create"]),
        ("never", ["s*"], None),
        ("never_together", ["syncs.trigger", "syncs.delete"], [*RULE["never_together"], "events.manage"]),
        ("never_together", ["syncs.trigger", "models.delete"], None),
        ("rows_within", "region = 'EMEA'", "region <> 'NA'"),
        ("rows_within", "region = 'APAC' OR region = 'EMEA'", None),
    ],
)
def test_each_part_of_a_rule_may_be_tightened_but_not_loosened(key, tighter, looser):
    base = changed(ZEOTAP, {"rules/R": RULE})
    passes_with_a_notice(base, {f"rules/R/{key}": tighter})
    (objection,) = objections(gate(base, {f"rules/R/{key}": looser}))
    assert objection.startswith(f"The rule 'R' changes in `rules`: `{key.replace('/', '.')}` goes from")


@pytest.mark.parametrize(
    ("base", "rule", "followed"),
    [
        (ZEOTAP, {"for": {"group": "Europe"}, "at_most": 1}, {"rules/R/for/group": "EU"}),
        (SCIM, {"for": {"email": CY}, "never": ["group:Europe"]}, {"rules/R/never": ["group:EU"]}),
    ],
    ids=["zeotap", "scim"],
)
def test_a_rule_must_follow_a_renamed_group(base, rule, followed):
    base = changed(base, {"rules/R": rule, "unmanaged": None})
    renamed = {"groups/EU": base["groups"]["Europe"] | {"previously": ["Europe"]}}
    gate(base, renamed | {"groups/Europe": None} | followed).exits(0)
    sentence = "The rule 'R' no longer applies to a group or role that is renamed"
    is_refused(base, renamed | {"groups/Europe": {"members": []}}, sentence)


def test_the_letter_case_of_a_rules_name_is_no_change():
    assert gate(ZEOTAP, {"rules/Few": None, "rules/FEW": COMMON["rules/Few"]}).exits(0).codes == []


def test_a_change_of_columns_names_them_and_points_at_the_setting():
    ran = gate(ZEOTAP, {"workspace/columns": {"region": "text"}}).exits(3)
    (finding,) = [finding for finding in ran.workspace["findings"] if finding["code"] == "widening"]
    assert finding["message"].startswith("`workspace.columns` changes for region.")
    assert finding["file"] == "workspace.yaml"


def test_pointing_staging_at_production_is_refused():
    policy({"members": {BO: "admin"}}, "policies/staging", name="staging", id="w2")
    commit()
    policy({"members": {BO: "admin"}}, "policies/staging", name="staging", id="w1")
    ran = data("diff", *GATE)
    assert ran.access == {}
    assert objections(ran) == ["`workspace.id` goes from w2 to w1. That cannot be proved harmless."]


def test_taking_a_workspace_out_is_refused():
    policy(regional(), "policies/main")
    policy(regional(), "policies/staging", name="staging", id="w2")
    commit()
    shutil.rmtree("policies/staging")
    (objection,) = objections(data("diff", *GATE))
    assert objection.startswith("The workspace 'staging' is taken out of the files.")
    assert data("diff", "--base", "main").exits(0).codes == ["guard-change"]


#: Nobody is declared, so nobody's diff can trip the gate.
NOBODY = {"members": {}, "unmanaged": {"members": ["*"]}, "roles": {"R": {"permissions": []}}}


def test_an_invalid_base_proves_nothing():
    policy({"members": {BO: "no such role"}})
    commit()
    put("policies/policy.yaml", NOBODY)
    (objection,) = objections(data("diff", *GATE))
    assert objection.startswith("The policy at main is invalid, so there is nothing to compare with.")


def test_a_missing_base_proves_nothing():
    commit()
    policy({})
    put("policies/policy.yaml", NOBODY)
    assert objections(data("diff", *GATE)) == [
        "The workspace is not at main. That cannot be proved harmless."
    ]
