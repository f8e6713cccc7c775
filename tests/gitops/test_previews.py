from pathlib import Path

import pytest

from tests.support.cli import OWNER, cli, commit, data, git, policy
from tests.support.samples import BO, CY, DI, FUTURE, crowd, regional


def diff(*flags):
    return data("diff", "--base", "main", *flags)


def test_diff_compares_the_working_tree_with_the_merge_base():
    policy(files := regional())
    commit()
    git("branch", "feature")
    policy(files | {"members": files["members"] | {DI: "admin"}})
    commit("Moves on")
    git("switch", "-q", "feature")
    files["groups"]["Europe"]["permissions"] = ["syncs.delete"]
    policy(files)
    ran = diff().exits(0)
    assert (ran.changes, ran.access[BO]["gained"]) == ([("update", "group", "Europe")], ["syncs.delete"])
    diff("--fail-on", "widening").exits(3)


def test_a_new_person_is_shown_with_the_access_that_they_will_end_up_with():
    policy(files := regional(), invite_as="Holding")
    commit()
    files["members"][DI] = "Analyst"
    files["groups"]["Europe"]["members"].append(DI)
    policy(files, invite_as="Holding")
    entry = diff().exits(0).access[DI]
    assert (entry["gained"], entry["rows_after"]) == (["audiences.read"], "region = 'EMEA'")


def test_a_change_to_its_own_guards_is_called_out_at_the_top():
    rules = {"Gone": {"at_most": 9}, "Kept": {"never": ["settings.manage"], "except": [OWNER]}}
    policy({"rules": rules, "groups": {"G": {"members": []}}, "members": {BO: "member"}})
    commit()
    rules = {"Kept": rules["Kept"] | {"except": [OWNER, BO]}, "New": {"at_most": 9}}
    files = {
        "rules": rules,
        "safeguards": {"max_removals": 999},
        "unmanaged": {"members": ["*"]},
        "members": {BO: "admin"},
    }
    policy(files | {"groups": {"G": {"members": "unmanaged"}}}, id="w2")
    assert diff().exits(0).codes == ["guard-change"] * 7
    for form in ("text", "markdown"):
        text = cli("diff", "--base", "main", "--format", form).out
        marks = [
            "max_removals",
            "unmanaged.members",
            "workspace.id",
            "'Gone' is removed",
            "`except` goes from",
        ]
        assert max(map(text.index, marks)) < text.index("gains")


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("admin", "was to end after 2099-01-31. From then on"),
        ({"role": "admin", "until": "2099-12-31"}, "ends after 2099-12-31"),
        ({"role": "admin", "until": FUTURE, "then": "member"}, "bo@example.com gains agent.read"),
    ],
)
def test_extending_a_grant_counts_as_widening(entry, words):
    policy({"members": {BO: {"role": "admin", "until": FUTURE}}})
    commit()
    policy({"members": {BO: entry}})
    assert words in cli("diff", "--base", "main", "--fail-on", "widening").exits(3).text


def test_an_expiry_that_widens_fails_the_gate_only_in_the_change_that_adds_it():
    policy(files := regional())
    commit()
    files["groups"]["Europe"]["members"] = [{"email": BO, "until": FUTURE}]
    policy(files)
    assert (
        f"in group Europe ends after {FUTURE}"
        in cli("diff", "--base", "main", "--fail-on", "widening").exits(3).text
    )
    commit()
    assert diff("--fail-on", "widening").exits(0).codes == ["expiry-widens"]


def test_what_a_flag_can_lift_is_only_a_warning_in_a_preview():
    policy({"members": crowd(30)})
    commit()
    policy({})
    assert diff().exits(0).codes == ["removal-limit"]


def test_unmanaged_things_stand_on_both_sides():
    files = {"unmanaged": {"members": ["*@vendor.example"], "roles": ["idp-*"], "filters": ["idp-*"]}}
    policy(files)
    commit()
    policy(
        files
        | {"groups": {"G": {"members": ["v@vendor.example", OWNER], "role": "idp-r", "filters": ["idp-f"]}}}
    )
    ran = diff("--fail-on", "widening").exits(3)
    assert (ran.changes, ran.access["v@vendor.example"]["unknown_roles_gained"]) == (
        [("create", "group", "G")],
        ["idp-r"],
    )


@pytest.mark.parametrize(
    ("base", "words"), [(None, "no such policy at main"), ("a: [", "at main is invalid")]
)
def test_a_base_with_no_or_invalid_policy_makes_everything_new(base, words):
    if base:
        policy(base)
    commit()
    policy(regional())
    assert words in cli("diff", "--base", "main").exits(0).text
    assert len(diff().changes) == 9


def test_a_missing_ref_or_repository_is_a_clear_error():
    policy({})
    assert "not in a git repository" in diff().exits(1).text
    commit()
    for ref in ("origin/main", "--output=made"):
        assert "git has no commit" in cli("diff", f"--base={ref}").exits(1).text
    assert not Path("made").exists()


def test_a_shallow_clone_says_how_to_deepen_it(tmp_path, monkeypatch):
    policy({})
    commit()
    git("switch", "-qc", "feature")
    commit("One")
    git("clone", "-q", "--depth=1", "--no-single-branch", tmp_path.as_uri(), "shallow")
    monkeypatch.chdir("shallow")
    assert "git fetch --unshallow" in cli("diff", "--base", "origin/main").exits(1).text
    assert "shallow" in cli("log", OWNER).exits(0).err


def test_plan_keeps_this_change_apart_from_earlier_drift(site):
    site.settle(files := regional())
    commit()
    site.join("Europe", OWNER)
    site.set_role(BO, "member")
    files["groups"]["Europe"]["members"].append(CY)
    policy(files)
    text = (
        cli("plan", "--base", "main", "--write", "json=out.json", "--write", "markdown=out.md").exits(0).text
    )
    own, earlier = text.split("This change:")[1].split("Drift that was already there")
    assert (CY in own, OWNER in own, OWNER in earlier, BO in earlier, CY in earlier) == (
        True,
        False,
        True,
        True,
        False,
    )
    assert f"{BO} (from earlier drift)" in text
    assert [r.target for r in site.requests].count(site.requests[0].target) == 1
    assert "Drift that was already there" in Path("out.md").read_text()
    assert [c["causes"] for c in data("plan", "--base", "main").workspace["changes"]] == [
        ["this-change", "earlier-drift"],
        ["earlier-drift"],
    ]


def test_log_finds_changes_through_roles_groups_and_filters():
    files = regional()

    def change(subject, author="Kim"):
        policy(files)
        commit(subject, author)

    change("Start")
    files["members"][DI] = "member"
    change("Someone else")
    git("switch", "-qc", "side")
    files["roles"]["Analyst"]["permissions"].append("syncs.read")
    change("Through a role", "Lee")
    git("switch", "-q", "main")
    git("merge", "-q", "--no-ff", "side", "-m", "Merge")
    assert "No commit has changed" in cli("log", "nobody@example.com").text
    policy("broken: [")
    commit("Broken")
    files["filters"]["EMEA"]["condition"] = "region IN ('EMEA', 'APAC')"
    change("Through a filter")
    commits = data("log", BO.upper()).exits(0).workspace["commits"]
    assert [(c["subject"], c["author"][:3], c["access"] and c["access"]["rows"]) for c in commits] == [
        ("Through a filter", "Kim", "wider"),
        ("Broken", "Kim", None),
        ("Through a role", "Lee", "same"),
        ("Start", "Kim", "wider"),
    ]
    assert "gains syncs.read through role Analyst" in cli("log", BO).text
