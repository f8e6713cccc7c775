"""`includes`, `without`, a member's `groups`, and a member's earlier addresses."""

from pathlib import Path

import pytest

from tests.support.cli import OWNER, cli, commit, data, policy
from tests.support.gate import GATE, changed, gate, objections, write
from tests.support.samples import BO, CY, DI, FUTURE, PAST, row_filter
from tests.support.scim_stand_in import Vendor, open_stand_in

LATER, NEW = "2199-01-31", "new@example.com"
FILES = {
    "roles": {
        "Careful": {"includes": ["member"], "without": ["*.delete"]},
        "Lead": {"includes": ["Careful"], "permissions": ["sources.test"]},
    },
    "filters": {"EMEA": row_filter("region = 'EMEA'")},
    "members": {BO: "Lead", CY: {"role": "Careful", "groups": ["Vienna"]}, DI: "Careful"},
    "groups": {
        "Berlin": {"members": [{"email": BO, "until": FUTURE}]},
        "Vienna": {"members": []},
        "DACH": {"includes": ["Berlin", "Vienna"]},
        "Europe": {
            "includes": ["DACH"],
            "members": [DI],
            "filters": ["EMEA"],
            "permissions": ["events.manage"],
        },
    },
}
RENAMED = {
    f"members/{DI}": None,
    f"members/{NEW}": {"role": "Careful", "previously": [DI]},
    "groups/Europe/members": [NEW],
}


def test_they_are_flattened_for_the_platform(site):
    site.settle(FILES)
    assert (site.members_of("DACH"), site.members_of("Europe")) == ([BO, CY], [BO, CY, DI])
    held = site.by_hand("GET", f"roles/{site.id('roles', 'Lead')}")["permissions"]
    assert ({"models.update", "sources.test"} <= set(held), "models.delete" in held) == (True, False)


def test_explain_and_the_diff_show_the_path():
    write(FILES)
    explained = cli("explain", BO).exits(0).text
    assert "Groups: Berlin, DACH via Berlin, Europe via DACH via Berlin" in explained
    assert "models.read role Lead via Careful via member" in explained
    commit()
    write(changed(FILES, {"groups/DACH/includes": ["Berlin"]}))
    shown = cli("diff", "--base", "main").text
    assert "(loses filter EMEA of group Europe via DACH via Vienna)" in shown
    assert "loses events.manage from group Europe via DACH via Vienna" in shown


@pytest.mark.parametrize(
    ("edits", "until"),
    [
        ({}, FUTURE),
        ({"groups/Vienna/members": [{"email": BO, "until": LATER}]}, LATER),
        ({"groups/Vienna/members": [{"email": BO, "until": PAST}]}, FUTURE),
        ({f"members/{BO}": {"role": "Lead", "groups": [{"group": "DACH", "until": LATER}]}}, LATER),
        ({f"members/{BO}": {"role": "Lead", "groups": ["Vienna"]}}, None),
    ],
)
def test_the_route_that_lasts_longest_counts(edits, until):
    write(changed(FILES, edits))
    endings = [text for text in data("explain", BO).workspace["endings"] if "Europe" in text]
    assert endings == [f"leaves group Europe after {until}"] * bool(until)


@pytest.mark.parametrize(
    ("edits", "said"),
    [
        ({"groups/Berlin/includes": ["Europe"]}, "in a cycle: Berlin -> Europe -> DACH -> Berlin"),
        ({"groups/DACH/includes": ["DACH"]}, "in a cycle: DACH -> DACH"),
        ({"roles/Careful/includes": ["Lead"]}, "in a cycle: Careful -> Lead -> Careful"),
        ({"groups/DACH/includes": ["Berln"]}, "Did you mean 'Berlin'?"),
        ({"groups/Berlin/members": "unmanaged"}, "'Berlin' cannot be included"),
        ({"groups/Vienna/members": "unmanaged"}, "so the files cannot add any"),
        ({"groups/Europe/members": "unmanaged"}, "so the files cannot add any"),
        ({"unmanaged/groups": ["idp*"], f"members/{CY}/groups": ["idp-1"]}, "so the files cannot add any"),
        ({"unmanaged/roles": ["idp*"], "roles/Lead/includes": ["idp-1"]}, "'idp-1' cannot be included"),
        ({"groups/Vienna/members": None}, "`members` is missing from group 'Vienna'"),
        ({f"members/{CY}/groups": ["Vienna", "vienna"]}, "listed twice"),
        ({f"members/{CY}/previously": [BO]}, "the files still use it"),
    ],
)
def test_what_cannot_be_flattened_is_an_error(edits, said):
    write(changed(FILES, edits))
    assert said in cli("validate").exits(1).text


def test_leaving_out_what_a_role_lacks_is_a_warning():
    write(changed(FILES, {"roles/Careful/without": ["sources.delete"]}))
    assert "without-unused" in data("validate").exits(0).codes


def test_a_broken_rule_points_at_the_line_that_places_the_person():
    write(FILES | {"rules": {"R": {"for": {"email": CY}, "never": ["events.manage"]}}})
    finding = data("validate").exits(3).workspace["findings"][0]
    line = Path("policies/policy.yaml").read_text().splitlines()[finding["line"] - 1]
    assert line.strip() == '"Vienna"'


def test_where_no_address_can_be_changed_the_plan_says_that_they_are_invited_anew(site):
    site.settle(FILES)
    write(changed(FILES, RENAMED))
    ran = cli("apply", "--yes").exits(0)
    assert f"Zeotap cannot change an address. {DI} is removed, and {NEW} will be invited anew" in ran.text
    assert (DI in site.names("members"), site.names("invites")) == (False, [NEW])


@pytest.fixture
def service(monkeypatch):
    with open_stand_in(monkeypatch, Vendor()) as service:
        service.groups.clear()
        service.add_group(
            "Team", service.add_user(BO, "admin", emails=[{"value": BO}, {"value": "b@home.example"}])
        )
        files = {
            "members": {NEW: {"role": "member", "previously": [BO]}},
            "groups": {"Team": {"members": [NEW]}},
        }
        policy(files, provider="scim")
        yield service


def test_where_one_can_the_account_is_renamed_in_the_write_that_sets_its_role(service):
    identifier = service.user(BO)["id"]
    ran = data("apply", "--yes").exits(0)
    assert ran.workspace["steps"] == [f"change the address {BO} to {NEW}, and give {NEW} the role member"]
    user = service.user(NEW)
    assert (user["id"], [email["value"] for email in user["emails"]]) == (identifier, [NEW, "b@home.example"])
    assert data("plan").exits(0).changes == []


def test_an_old_account_beside_the_new_one_is_removed(service):
    service.add_user(NEW, "member")
    cli("apply", "--yes").exits(0)
    assert not service.user(BO)["active"]


def test_adopting_leaves_a_change_of_address_to_apply(service):
    cli("drift", "--adopt").exits(2)
    assert f'"{NEW}"' in Path("policies/policy.yaml").read_text()


def test_taking_over_an_account_trips_the_gate():
    base = {"workspace": {"provider": "scim"}, "members": {BO: "admin"}}
    ran = gate(base, {"members": {NEW: {"role": "admin", "previously": [BO]}}})
    assert f"{NEW} takes over the account of {BO}" in objections(ran)[0]
    assert "member bo@example.com -> new@example.com" in cli("diff", *GATE).text


def test_log_follows_a_change_of_address_even_once_the_entry_is_tidied_away():
    for number, edits in enumerate([{}, RENAMED, RENAMED | {f"members/{NEW}": "Lead"}]):
        write(changed(FILES, edits))
        commit(f"Change {number}")
    events = data("log", NEW).workspace["events"]
    assert [(c["subject"], c["earlier_address"], bool(c["access"])) for c in events] == [
        ("Change 2", None, True),
        ("Change 1", DI, False),
        ("Change 0", None, True),
    ]


def test_renaming_the_owner_group_makes_no_owner():
    base = {"workspace": {"provider": "scim", "owner_group": "Old"}, "groups": {"Old": {"members": [OWNER]}}}
    ran = gate(
        base, {"workspace/owner_group": "New", "groups": {"New": {"previously": ["Old"], "members": [OWNER]}}}
    )
    assert (ran.exits(0).access, ran.codes) == ({}, [])


def _set_permissions(site, role, change):
    path = f"roles/{site.id('roles', role)}"
    whole = site.by_hand("GET", path)
    site.by_hand("PUT", path, whole | {"permissions": sorted(set(whole["permissions"]) ^ change)})


@pytest.mark.parametrize(
    "by_hand",
    [
        lambda site: _set_permissions(site, "Lead", {"models.read", "sources.create"}),
        lambda site: _set_permissions(site, "Careful", {"models.delete", "syncs.read"}),
        lambda site: site.join("DACH", DI),
        lambda site: site.set_role(CY, "Lead"),
        lambda site: [site.leave(group, CY) for group in ("Vienna", "DACH", "Europe")],
        lambda site: site.by_hand("DELETE", f"members/{site.id('members', CY)}"),
    ],
)
def test_hand_edits_are_adopted_and_the_includes_stay(site, by_hand):
    site.settle(FILES)
    by_hand(site)
    cli("drift", "--adopt").exits(0)
    assert (site.is_clean(), Path("policies/policy.yaml").read_text().count("includes")) == (True, 4)


@pytest.mark.parametrize(
    "by_hand", [lambda site: site.leave("DACH", BO), lambda site: site.join("Berlin", DI)]
)
def test_one_that_an_include_contradicts_is_refused(site, by_hand):
    site.settle(FILES)
    before = Path("policies/policy.yaml").read_bytes()
    by_hand(site)
    assert "but not in DACH. With `includes`, the files cannot" in cli("drift", "--adopt").exits(1).text
    assert Path("policies/policy.yaml").read_bytes() == before
