"""A SCIM user's roles are a set. Files may list them, or spell them as `a + b`."""

from pathlib import Path

import pytest

from tests.support.cli import OWNER, cli, data, policy
from tests.support.samples import BO
from tests.support.scim_stand_in import Vendor, open_stand_in

ROLES = ["owner", "admin", "member", "billing"]


@pytest.fixture
def service(monkeypatch):
    with open_stand_in(monkeypatch, Vendor()) as service:
        service.groups.clear()
        service.add_user(BO, roles=[{"value": "billing"}, {"value": "admin"}])
        yield service


def held(service):
    return sorted(role["value"] for role in service.user(BO)["roles"])


@pytest.mark.parametrize(
    ("entry", "roles"),
    [
        ({"roles": ["billing", "admin"]}, ROLES),
        ("billing + admin", ROLES),
        ("admin + billing", ["owner", "admin + billing"]),
        ({"role": "admin + billing", "until": "2999-01-01", "then": "billing + member"}, ROLES),
    ],
)
def test_each_spelling_matches_the_service(service, entry, roles):
    policy({"members": {BO: entry}}, provider="scim", roles=roles)
    assert data("plan").exits(0).changes == []
    assert data("explain", BO).workspace["role"] == "admin + billing"


def test_import_lists_them(service):
    cli("import", "--provider", "scim", "--id", "w1").exits(0)
    assert f"{BO}: {{roles: [admin, billing]}}" in Path("policies/members.yaml").read_text()
    assert data("plan").exits(0).changes == []


def test_a_set_that_nobody_holds_yet_is_sent_as_separate_values(service):
    policy({"members": {BO: "billing + member"}}, provider="scim", roles=ROLES)
    cli("apply", "--yes").exits(0)
    assert held(service) == ["billing", "member"]


def test_one_of_them_can_end(service):
    policy(
        {"members": {BO: {"roles": ["billing", {"role": "admin", "until": "2020-01-01"}]}}},
        provider="scim",
        roles=ROLES,
    )
    cli("apply", "--yes", "--expired-only").exits(0)
    assert held(service) == ["billing"]


def test_an_owner_with_a_second_role_is_an_owner_and_a_rule_for_either_binds_them():
    files = {"members": {OWNER: "billing + owner", BO: "owner"}}
    policy(files, provider="scim", roles=ROLES)
    assert data("report").workspace["summary"]["owners"] == [OWNER, BO]
    for role, people in ("billing", 1), ("billing + owner", 1), ("owner", 2):
        policy(files | {"rules": {"R": {"for": {"role": role}, "at_most": 0}}}, provider="scim", roles=ROLES)
        assert f"covers {people} " in cli("validate").exits(3).text


@pytest.mark.parametrize("name", ["R + D", "D + R"])
def test_one_value_that_holds_a_plus_is_imported_as_one_role(service, name):
    service.user(BO)["roles"] = [{"value": name}]
    cli("import", "--provider", "scim", "--id", "w1").exits(0)
    assert (data("plan").exits(0).changes, data("explain", BO).workspace["roles"]) == ([], [name.lower()])


def test_a_listed_name_that_was_never_a_set_is_sent_whole(service):
    policy({"members": {BO: "Read + Admin"}}, provider="scim", roles=["owner", "Admin", "Read + Admin"])
    cli("apply", "--yes").exits(0)
    assert held(service) == ["Read + Admin"]


def test_one_that_may_be_a_set_is_written_back_as_the_service_has_it(service):
    service.user(BO)["roles"] = [{"value": "D + R"}]
    policy({"members": {BO: "D + R + member"}}, provider="scim", roles=["owner", "member", "D + R"])
    cli("apply", "--yes").exits(0)
    assert held(service) == ["D + R", "member"]
