import json
from pathlib import Path

import pytest

from tests.support.cli import cli, policy, put
from tests.support.samples import BO, CY, DI, regional


@pytest.fixture
def files(site):
    site.settle(files := regional())
    files["groups"]["Europe"]["members"].append(CY)
    policy(files)
    cli("plan", "--out", "plan.json").exits(0)
    return files


def stale(site):
    ran = cli("apply", "--plan", "plan.json").exits(3)
    assert site.writes == []
    return ran.text


def test_the_writes_are_exactly_the_saved_steps(site, files):
    cli("apply", "--plan", "plan.json").exits(0)
    assert site.writes == [f"POST groups/{site.id('groups', 'Europe')}/members"]
    site.requests.clear()
    assert "It would no longer add" in stale(site)


def test_a_group_made_by_hand_makes_it_stale(site, files):
    site.by_hand("POST", "groups", {"name": "By hand"})
    assert "the workspace changed. It would now delete group By hand." in stale(site)


def test_edited_files_make_it_stale(site, files):
    policy(files | {"members": files["members"] | {DI: "admin"}})
    assert f"the files changed. It would now invite {DI} as admin." in stale(site)


def test_the_same_steps_with_another_effect_are_stale(site, files):
    files["filters"]["EMEA"]["condition"] = "region IS NOT NULL"
    policy(files)
    site.by_hand("PUT", f"subsets/{site.id('subsets', 'EMEA')}", {"condition": "region IS NOT NULL"})
    assert f"the files and the workspace changed. The effect differs for {CY}." in stale(site)


def test_another_target_makes_it_stale(site, files, monkeypatch):
    monkeypatch.setenv("GRANTLINE_URL", site.url.replace("127.0.0.1", "localhost"))
    assert "its target was http://127.0.0.1" in stale(site)
    policy(files, name="other")
    assert "stale" in stale(site)


def test_an_edited_plan_cannot_do_what_the_policy_does_not_say(site, files):
    put("plan.json", Path("plan.json").read_text().replace(CY, BO))
    assert "the plan file itself changed" in stale(site)


@pytest.mark.parametrize(
    "content",
    ["", "[]", "{", '{"kind": "grantline-plan", "format_version": 1, "workspaces": [{"name": "main"}]}'],
)
def test_a_damaged_plan_is_a_clear_error(site, files, content):
    put("plan.json", content)
    assert "not a saved plan" in cli("apply", "--plan", "plan.json").exits(1).text


def test_a_plan_from_a_later_version_is_not_guessed_at(site, files):
    put("plan.json", json.loads(Path("plan.json").read_text()) | {"format_version": 2})
    assert "later grantline" in cli("apply", "--plan", "plan.json").exits(1).text
