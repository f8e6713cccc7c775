"""Several roles, filters that are bound to roles, and rows for each dataset."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from grantline.model import Dataset
from grantline.providers.superset.platform import PLATFORM
from tests.support.cli import OWNER, cli, commit, data, policy
from tests.support.gate import GATE, changed, objections
from tests.support.in_memory import CATALOGUE, FILES, InMemory, write
from tests.support.installs import ADMIN, DATA, DATASETS
from tests.support.samples import BO, CY

CUSTOMERS, ORDERS = DATASETS
PAST, FUTURE = "2020-01-31", "2999-01-31"
DENY = {"category": "Region", "condition": "1 = 0", "datasets": [CUSTOMERS], "except_roles": ["Admin"]}


def diff(edits, base=None, *flags):
    write(files := changed(FILES, base or {}))
    commit()
    write(changed(files, edits))
    return data("diff", *(flags or ("--base", "main")))


def verdicts(ran, person=BO):
    return {own["dataset"]: own["rows"] for own in ran.access[person]["datasets"]}


@pytest.fixture
def platform(monkeypatch):
    write(FILES)
    return InMemory(monkeypatch, FILES)


def test_only_datasets_that_the_person_may_query_count():
    ran = diff({"groups/Europe/members": []})
    assert verdicts(ran) == {CUSTOMERS: "wider"}
    assert ran.access[BO]["example_row"] == ran.access[BO]["datasets"][0]["example_row"] != {"region": "EMEA"}
    assert diff({"filters/EMEA only/datasets": [CUSTOMERS]}).access == {}


def test_the_verdict_is_over_all_datasets():
    ran = diff({"roles/Data/permissions": DATA[1:2]})
    assert (ran.access[BO]["rows"], verdicts(ran)) == ("mixed", {ORDERS: "wider", CUSTOMERS: "narrower"})


def test_a_dataset_does_not_vanish_with_its_last_filter():
    assert verdicts(diff({"filters": {}})) == {CUSTOMERS: "wider"}


def test_a_default_that_denies_makes_leaving_narrower_and_draws_no_warning():
    ran = diff({"groups/Europe/members": []}, {"filters/Deny": DENY}, *GATE).exits(0)
    assert (verdicts(ran), ran.codes) == ({CUSTOMERS: "narrower"}, [])


@pytest.mark.parametrize(
    ("category", "verdict"), [("Region", "wider"), ("region", "narrower"), (None, "narrower")]
)
def test_only_the_very_same_category_is_an_alternative(category, verdict):
    more = {"condition": "tier = 1", "datasets": [CUSTOMERS], "roles": ["Gamma"]}
    ran = diff({"filters/More": more | ({"category": category} if category else {})})
    assert verdicts(ran) == {CUSTOMERS: verdict}


def test_a_permission_implies_those_under_it():
    ran = diff({"roles/Data/permissions": DATA[:1]}, {"roles/Data/permissions": DATA[2:3]}, *GATE).exits(0)
    assert (ran.access[BO]["gained"], ran.access[BO]["lost"]) == ([], DATA[2:3])
    write(changed(FILES, {f"members/{CY}": "Alpha", "rules/R": {"for": {"email": CY}, "never": DATA[:1]}}))
    assert "through role Alpha" in cli("validate").exits(3).text
    assert set(data("who-can", DATA[0]).workspace["permissions"][DATA[0]]) == {ADMIN, BO, CY}


@pytest.mark.parametrize("condition", ["region = '{{ 1 }}'", "{%if x%} a = 1 {%else%} a = 2 {%endif%}"])
def test_a_template_is_opaque_and_no_fault(condition):
    path = "filters/EMEA only/condition"
    ran = diff({path: f"{condition} AND tier = 1"}, {path: condition}).exits(0)
    assert (verdicts(ran), ran.codes) == ({CUSTOMERS: "unknown"}, [])


def test_a_template_that_reads_roles_changes_with_them():
    template = {"filters/EMEA only/condition": "region IN {{ current_user_roles() | where_in }}"}
    ran = diff({"roles/NA": {"permissions": []}, "groups/Europe/roles": ["EMEA", "NA"]}, template)
    assert verdicts(ran) == {CUSTOMERS: "unknown"}


def test_a_virtual_dataset_and_an_owner_count():
    own = "datasource_access on [shop].[recent]"
    datasets = {
        CUSTOMERS: {"permissions": DATA[:1]},
        ORDERS: {"permissions": DATA[1:2], "owners": [BO]},
        "shop.main.recent": {"permissions": [own], "reads": [CUSTOMERS]},
    }
    base = {"catalogue": {"roles": {}, "datasets": datasets}, "roles/Data/permissions": [own]}
    ran = diff({"groups/Europe/members": []}, base)
    assert verdicts(ran) == {ORDERS: "wider", f"shop.main.recent (from {CUSTOMERS})": "wider"}


@pytest.mark.parametrize("roles", [["Data", "Gamma", "sql_lab"], ["Data", "sql_lab"]])
def test_a_filtered_person_with_sql_lab_gets_a_warning(roles):
    write(changed(FILES, {f"members/{BO}/roles": roles}))
    assert data("validate").exits(0).codes == ["filter-bypass"]


def test_a_rule_on_rows_is_for_every_dataset_unless_it_names_some():
    rule = {"for": {"email": BO}, "rows_within": "region = 'EMEA'"}
    files = changed(FILES, {"roles/Data/permissions": DATA[:2], "filters/EMEA only/datasets": [CUSTOMERS]})
    catalogue = {
        "roles": {},
        "datasets": {name: {"permissions": [DATA[n]]} for n, name in enumerate(DATASETS)},
    }
    write(files | {"rules": {"R": rule}, "catalogue": catalogue})
    assert f"sees rows of {ORDERS} outside" in cli("validate").exits(3).text
    write(files | {"rules": {"R": rule | {"datasets": [CUSTOMERS]}}, "catalogue": catalogue})
    cli("validate").exits(0)


@pytest.mark.parametrize(
    ("edits", "code"),
    [
        ({"groups/Admins": {"roles": ["Admin"], "members": [BO]}}, 0),
        ({"groups/Admins": {"roles": ["Admin"], "members": [{"email": BO, "until": FUTURE}]}}, 3),
        ({f"members/{BO}/roles": ["Gamma", {"role": "Admin", "until": FUTURE}]}, 3),
        ({f"members/{BO}/roles": ["Admin", {"role": "Gamma", "until": FUTURE}]}, 0),
    ],
)
def test_an_owner_lasts_by_any_route_that_does_not_end(edits, code):
    write(changed(FILES, {f"members/{ADMIN}": None, **edits}))
    assert ("last-owner" in data("validate").exits(code).codes) == bool(code)


@pytest.mark.parametrize(
    ("edits", "code"),
    [
        ({"groups/Open": {"roles": ["Admin"], "members": "unmanaged"}}, 0),
        ({"groups/Open": {"roles": ["Gamma"], "members": "unmanaged"}}, 3),
        ({"unmanaged/groups": ["okta-*"]}, 0),
    ],
)
def test_files_with_no_owner_pass_validation_only_if_an_unmanaged_group_may_hold_one(edits, code):
    write(changed(FILES, {f"members/{ADMIN}": None, **edits}))
    assert "last-owner" in data("validate").exits(code).codes


def test_one_role_ends_and_the_others_stay(platform):
    platform.edit("member", BO, roles=frozenset({"data", "gamma", "alpha", "public"}))
    write(changed(FILES, {f"members/{BO}/roles": ["Data", "Gamma", {"role": "Alpha", "until": PAST}]}))
    assert data("drift").exits(2).workspace["changes"][0]["causes"] == ["edited", "ended"]
    cli("apply", "--yes", "--expired-only").exits(0)
    assert platform.state.members[BO].roles == {"data", "gamma", "public"}


def test_a_filter_role_that_ends_alone_is_a_widening_to_come():
    edits = {"groups": {}, f"members/{BO}/roles": ["Data", "Gamma", {"role": "EMEA", "until": FUTURE}]}
    ran = diff(edits, None, *GATE)
    assert "expiry-widens" in ran.exits(3).codes
    assert [(e["role"], e["then"]) for e in ran.workspace["expiries"]] == [("EMEA", None)]


@pytest.mark.parametrize("flags", [(), ("--expired-only",)])
def test_someone_whose_last_grant_ends_is_removed(platform, flags):
    platform.edit("member", BO, roles=frozenset())
    write(
        changed(FILES, {f"members/{BO}/roles": [], "groups/Europe/members": [{"email": BO, "until": PAST}]})
    )
    cli("apply", "--yes", *flags).exits(0)
    assert BO not in platform.state.members
    assert data("plan").changes == []


def test_an_unmanaged_person_who_loses_their_last_group_stays(platform):
    platform.edit("member", BO, roles=frozenset())
    write(changed(FILES, {f"members/{BO}": None, "groups/Europe/members": [], "unmanaged/members": [BO]}))
    assert data("apply", "--yes").exits(0).workspace["steps"] == [f"remove {BO} from group Europe"]


def test_a_new_person_is_made_with_their_groups_in_one_write(platform):
    write(changed(FILES, {f"members/{CY}": {"roles": ["Data", "Gamma"]}, "groups/Europe/members": [BO, CY]}))
    assert data("apply", "--yes").exits(0).workspace["steps"] == [f"add {CY} as Data + Gamma in group Europe"]


def test_renaming_a_role_keeps_its_filters(platform):
    renamed = {"roles/EMEA": None, "roles/Europe": {"permissions": [], "previously": ["EMEA"]}}
    write(
        changed(FILES, renamed | {"groups/Europe/roles": ["Europe"], "filters/EMEA only/roles": ["Europe"]})
    )
    ran = data("plan").exits(0)
    assert (ran.workspace["steps"], ran.access) == (["set the name of role Europe"], {})


def test_a_new_filter_goes_ahead_as_a_revocation(platform):
    gold = {"condition": "tier = 1", "datasets": [CUSTOMERS], "roles": ["Data"]}
    write(
        changed(FILES, {"filters/Gold": gold, "roles/New": {"permissions": ["datasource_access on [a].[b]"]}})
    )
    ran = data("apply", "--yes").exits(2)
    assert (ran.workspace["steps"], ran.codes) == (["create filter Gold"], ["unknown-reference"])


def test_sql_lab_and_data_are_never_held_together_on_the_way(platform):
    files = changed(
        FILES,
        {"roles/Lab": {"permissions": ["can_execute_sql_query on SQLLab"]}, "roles/Data/permissions": []},
    )
    files["groups"]["Europe"]["roles"].append("Lab")
    write(files)
    steps = data("apply", "--yes").exits(0).workspace["steps"]
    assert steps.index("set the permissions of role Data") < steps.index("set the roles of group Europe")


def test_a_changed_built_in_role_is_drift_and_adopting_records_it(platform):
    gamma = CATALOGUE.roles["Gamma"] | {DATA[1]}
    platform.state = replace(
        platform.state, catalogue=replace(CATALOGUE, roles={**CATALOGUE.roles, "Gamma": gamma})
    )
    platform.edit("role", "gamma", permissions=gamma)
    assert data("drift").exits(2).codes == ["catalogue-outdated"]
    cli("drift", "--adopt").exits(0)
    assert Path("policies/catalogue.yaml").exists()
    assert list(data("explain", BO).workspace["datasets"]) == DATASETS
    cli("drift").exits(0)


def test_a_change_cannot_edit_the_catalogue_to_hide_what_it_gives():
    ran = diff(
        {"catalogue": {"roles": {"Alpha": []}}, f"members/{BO}/roles": ["Data", "Gamma", "Alpha"]},
        None,
        *GATE,
    )
    assert any("`catalogue` changes for the role alpha" in message for message in objections(ran))


@pytest.mark.parametrize(
    "edits",
    [
        {"catalogue/datasets/a.b": {"permissions": ["can_put on User", "can_read on Chart"]}},
        {"catalogue/roles/Public": ["can_put on User"]},
    ],
)
def test_nor_to_claim_that_people_have_something_already(edits):
    ran = diff(edits, {"catalogue": {"roles": {}, "permissions": ["can_put on User"]}}, *GATE)
    assert "`catalogue` changes for the" in objections(ran)[0]


def _with_a_query(**more):
    own = "datasource_access on [shop].[v]"
    datasets = {name: {"permissions": [DATA[n]]} for n, name in enumerate(DATASETS)}
    datasets["shop.main.v"] = {"permissions": [own], "reads": [CUSTOMERS], **more}
    return {"catalogue": {"roles": {}, "datasets": datasets}, "roles/Data/permissions": [own]}


def test_a_virtual_dataset_shows_the_rows_that_it_inherits_and_keeps_a_rule_by_them():
    write(
        changed(
            FILES, _with_a_query() | {"rules/R": {"for": {"email": BO}, "rows_within": "region = 'EMEA'"}}
        )
    )
    cli("validate").exits(0)
    assert data("explain", BO).workspace["datasets"] == {f"shop.main.v (from {CUSTOMERS})": "region = 'EMEA'"}


@pytest.mark.parametrize(("inverts", "verdict"), [(False, "narrower"), (True, "unknown")])
def test_a_narrower_filter_may_widen_a_query_that_inverts(inverts, verdict):
    ran = diff({"filters/EMEA only/condition": "1 = 0"}, _with_a_query(inverts=inverts))
    assert ran.access[BO]["rows"] == verdict
    assert data("explain", ADMIN).workspace["rows"] == "TRUE"


def test_an_account_that_cannot_see_owners_does_not_call_an_unfiltering_harmless(platform):
    platform.edit("member", BO, roles=frozenset({"gamma"}))
    write(changed(FILES, {f"members/{BO}": "Gamma", "groups/Europe/members": []}))
    cli("plan", "--fail-on", "widening").exits(0)
    platform.state = replace(platform.state, catalogue=replace(CATALOGUE, hides_datasets=True))
    assert "as its owner or through a virtual dataset" in objections(data("plan", "--fail-on", "widening"))[0]


def test_nor_do_files_with_no_catalogue_pass_over_what_may_be_a_virtual_dataset():
    ran = diff({"groups/Europe/members": []}, {"roles/Data/permissions": ["datasource_access on [shop].[v]"]})
    assert ran.codes == ["catalogue-missing"]


def test_a_role_keeps_a_permission_that_has_been_given_a_longer_name(platform):
    longer = "datasource_access on [shop].[main].[customers]"
    datasets = {**CATALOGUE.datasets, CUSTOMERS: Dataset(permissions=(longer,))}
    live = replace(CATALOGUE, permissions=CATALOGUE.permissions - {DATA[0]} | {longer}, datasets=datasets)
    platform.state = replace(platform.state, catalogue=live)
    platform.edit("role", "data", permissions=frozenset({longer}))
    assert ("unknown-reference" in data("apply", "--yes").exits(2).codes, platform.steps) == (True, [])
    cli("drift", "--adopt").exits(0)
    assert data("explain", BO).workspace["permissions"][longer] == ["role Data"]


def test_an_ended_role_that_was_renamed_by_hand_is_reported(platform):
    platform.state = platform.state.put("role", "old", platform.state.roles["data"]).put("role", "data", None)
    platform.edit("member", BO, roles=frozenset({"old", "gamma"}))
    write(changed(FILES, {f"members/{BO}/roles": ["Gamma", {"role": "Data", "until": PAST}]}))
    assert data("apply", "--yes", "--expired-only").exits(2).codes == ["ending-held-back"]


def test_a_filter_that_has_lost_its_last_dataset_can_be_adopted(platform):
    platform.edit("filter", "emea only", datasets=frozenset())
    cli("drift", "--adopt").exits(0)
    assert data("validate").exits(0).codes == ["filter-for-nobody"]


def test_the_caller_keeps_what_their_writes_take(platform):
    needed = sorted({*PLATFORM.read_permissions, *PLATFORM.write_permissions.values()})
    platform.state = replace(platform.state, caller=BO)
    platform.edit("role", "data", permissions=frozenset({*needed, "can_post on User"}))
    write(changed(FILES, {"roles/Data/permissions": needed}))
    assert "would be without can_post on User" in cli("plan").exits(3).text


def test_a_name_beyond_the_recorded_catalogue_is_a_warning_with_a_suggestion():
    catalogue = {"roles": {}, "datasets": {CUSTOMERS: {"permissions": DATA[:1]}}}
    write(changed(FILES, {"catalogue": catalogue, "filters/EMEA only/datasets": ["shop.main.custmers"]}))
    assert f"Did you mean '{CUSTOMERS}'?" in cli("validate").exits(0).text


@pytest.mark.parametrize(
    ("edits", "said"),
    [
        ({"groups/Europe/filters": ["EMEA only"]}, "Superset has no filters on a group"),
        ({"groups/Europe/permissions": DATA[:1]}, "Put them in a role"),
        ({"roles/Data/description": "x"}, "Superset has no description on a role"),
        ({f"roles/{'x' * 65}": {"permissions": []}}, "at most 64 characters"),
        ({f"members/{BO}": "Gamma + Data"}, "write {roles: [Gamma, Data]}"),
        ({f"members/{BO}": ["Gamma", "Data"]}, "write {roles: [...]}"),
        ({"filters/EMEA only/enabled": False}, "To switch it off"),
        ({"filters/EMEA only/datasets": None}, "`datasets` is missing from filter 'EMEA only'"),
        ({"filters/EMEA only/datasets": ["customers"]}, "as in shop.main.customers"),
        ({"filters/EMEA only/roles": None}, "Or add `except_roles`"),
        ({"filters/EMEA only/except_roles": []}, "cannot stand together"),
        ({f"members/{BO}/role": "Gamma"}, "cannot stand together"),
        ({f"members/{BO}/roles": ["Gamma", "gamma"]}, "listed twice"),
        ({f"members/{BO}": {"until": FUTURE}}, "`role` is missing"),
    ],
)
def test_what_superset_lacks_or_needs_is_an_error_that_says_why(edits, said):
    write(changed(FILES, edits))
    assert said in cli("validate").exits(1).text


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"members": {BO: {"roles": ["member", "admin"]}}}, "no way to give a member several roles"),
        ({"groups": {"G": {"roles": ["member"], "members": []}}}, "no way to give a group several roles"),
        ({"filters": {"F": {"category": "c", "condition": "a = 1", "roles": ["member"]}}}, "bound to roles"),
        ({"filters": {"F": {"category": "c", "condition": "a = 1", "datasets": ["a.b"]}}}, "no datasets"),
        ({"filters": {"F": {"condition": "a = 1"}}}, "`category` is missing from filter 'F'"),
        ({"catalogue": {"roles": {}}}, "no catalogue"),
    ],
)
def test_so_is_what_zeotap_lacks_or_needs(files, said):
    policy(files)
    assert said in cli("validate").exits(1).text


def test_the_workflows_pass_on_a_user_name_and_a_password():
    write(FILES)
    commit()
    cli("init", "--ci", "github").exits(0)
    assert "secrets.GRANTLINE_PASSWORD" in Path(".github/workflows/access-apply.yml").read_text()


@pytest.mark.parametrize(("end", "code"), [(") OR (tier = 'gold'", 1), (" AND ({{ f(1) }} = 1)", 0)])
def test_a_template_cannot_leave_its_brackets(end, code):
    own = {"condition": "name = '{{ current_username() }}'" + end, "datasets": ["a.b.c"], "roles": ["Gamma"]}
    policy(json.dumps({"members": {OWNER: "Admin"}, "filters": {"Own": own}}), provider="superset")
    assert ("brackets do not match" in cli("validate").exits(code).text) == bool(code)
