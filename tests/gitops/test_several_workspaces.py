import shutil

import pytest

from tests.support.cli import OWNER, cli, commit, data, policy, put
from tests.support.samples import BO


@pytest.fixture(autouse=True)
def two(site):
    site.store.found("w2", "eu", {OWNER: "owner"})
    put("policies/common/roles.yaml", "roles:\n  Shared:\n    permissions: [syncs.read]\n")
    policy({"members": {BO: "Shared"}}, "policies/us", name="us", include=["../common"])
    policy({}, "policies/eu", name="eu-west", id="w2", include=["../common"])


def test_each_has_the_shared_files_and_its_own_credentials(site, monkeypatch):
    monkeypatch.setenv("GRANTLINE_URL_EU_WEST", site.url)
    monkeypatch.setenv("GRANTLINE_TOKEN_EU_WEST", f"sandbox:{OWNER}")
    cli("apply", "--yes").exits(0)
    used = {
        (request.headers["x-workspace-id"], request.headers["authorization"]) for request in site.requests
    }
    assert used == {("w1", "Bearer sandbox"), ("w2", f"Bearer sandbox:{OWNER}")}
    assert len(site.store.rows("SELECT 1 FROM roles WHERE name = 'Shared'")) == 2


def test_all_are_checked_before_any_is_written(site):
    put("policies/us/more.yaml", {"safeguards": {"min_owners": 2}})
    cli("apply", "--yes").exits(3)
    put("policies/us/more.yaml", "mistake: 1")
    cli("apply", "--yes").exits(1)
    assert site.writes == []
    cli("apply", "--yes", "-w", "EU-West").exits(0)


def test_the_list_feeds_a_matrix():
    assert [(w["name"], w["variable_suffix"]) for w in data("workspaces").exits(0).json] == [
        ("eu-west", "EU_WEST"),
        ("us", "US"),
    ]
    assert "Did you mean 'eu-west'?" in cli("plan", "-w", "eu-wset").exits(1).text


def test_two_that_would_share_a_token_or_a_target_are_an_error():
    policy({}, "policies/other", name="EU west", id="w3")
    assert "have the same name" in cli("validate").exits(1).text
    policy({}, "policies/other", name="other", id="w2")
    assert "would undo each other" in cli("plan").exits(1).text


def test_a_file_in_no_workspace_and_a_workspace_taken_out_are_pointed_out():
    commit()
    shutil.rmtree("policies/eu")
    put("policies/stray.yaml", "members: {}")
    assert data("diff", "--base", "main").exits(0).codes == ["guard-change", "stray-file"]


def test_drift_in_a_shared_file_is_not_adopted_for_one_workspace_alone(site):
    cli("apply", "--yes").exits(0)
    site.by_hand("PUT", f"roles/{site.id('roles', 'Shared')}", {"permissions": []})
    assert "shares, and would change that too" in cli("drift", "--adopt", "-w", "us").exits(1).text
    assert "No file was changed" in cli("drift", "--adopt").exits(1).text
