"""`apply --base` where one hand edit both takes access away and gives some, or meets a merged change."""

from pathlib import Path

import pytest

from tests.support.cli import cli, commit, data, git, policy
from tests.support.oracle import access_in
from tests.support.samples import BO, CY, DI, PAST, regional

REF = "refs/applied"
APPLY = "apply", "--yes", "--base", REF, "--record", REF


@pytest.fixture
def files(site):
    files = regional()
    files["roles"] |= {
        "Ops": {"permissions": ["syncs.read", "syncs.delete"]},
        "Low": {"permissions": ["syncs.read"]},
    }
    files["members"][DI] = "Ops"
    site.settle(files)
    commit()
    git("update-ref", REF, "HEAD")
    return files


def move_to_another_role(site):
    site.by_hand("POST", "roles", {"name": "Odd", "permissions": ["settings.manage"]})
    site.set_role(DI, "Odd")


def is_recorded():
    return git("rev-parse", f"{REF}^{{commit}}") == git("rev-parse", "HEAD")


def test_what_a_move_by_hand_gave_is_said_first(site, files):
    move_to_another_role(site)
    commit()
    ran = cli(*APPLY).exits(2)
    assert ran.text.startswith(
        f"Workspace main More than the files give: warning[keeps-more]: {DI} will keep settings.manage,"
    )
    assert "as `drift --base --adopt` does. To give it back, apply without --base." in ran.text
    assert is_recorded()


@pytest.mark.parametrize(
    ("condition", "rows"), [("region <> 'NA'", "rows such as region = 'EMEA'"), ("is_vip(id)", "other rows,")]
)
def test_so_are_the_rows_of_a_filter_that_was_turned_round(site, files, condition, rows):
    site.by_hand("PUT", f"subsets/{site.id('subsets', 'NA')}", {"condition": condition})
    assert f"will keep {rows}" in cli(*APPLY).exits(2).text


@pytest.mark.parametrize("entry", ["Low", {"role": "Ops", "until": PAST, "then": "Low"}])
def test_a_demotion_that_is_held_back_is_neither_recorded_nor_adopted_over(site, files, entry):
    move_to_another_role(site)
    files["members"][DI] = entry
    policy(files)
    commit()
    assert "keeps-more" in data(*APPLY).exits(2).codes
    assert not is_recorded()
    cli("drift", "--base", REF, "--adopt")
    assert "settings.manage" not in cli("explain", DI).out


def test_a_new_name_for_a_role_does_not_bring_a_permission_back(site, files):
    site.by_hand("PUT", f"roles/{site.id('roles', 'Ops')}", {"permissions": ["syncs.read"]})
    before = access_in(site.store)
    files["roles"]["Operators"] = files["roles"].pop("Ops")
    files["members"][DI] = "Operators"
    policy(files)
    assert "not-given-back" in data(*APPLY).exits(2).codes
    assert access_in(site.store) == before


def make_stray_groups(site):
    for number in range(9):
        site.by_hand("POST", "groups", {"name": f"Stray {number}"})


def test_things_made_by_hand_do_not_use_up_a_leavers_removal(site, files):
    make_stray_groups(site)
    site.set_role(BO, "admin")  # undoing this waits with the other edits by hand
    del files["members"][DI]
    policy(files)
    cli("apply", "--yes").exits(3)  # with no base, the files may just be incomplete
    ran = data(*APPLY).exits(2)
    assert (ran.changes, ran.codes) == ([("delete", "member", DI)], ["removal-limit"])
    assert DI not in access_in(site.store)


def test_a_merge_that_is_over_the_limit_by_itself_is_still_refused(site, files):
    make_stray_groups(site)
    policy({"members": {}, "safeguards": {"max_removals": 2}})
    cli(*APPLY).exits(3)
    assert {BO, CY, DI} <= access_in(site.store).keys()


def test_a_ref_that_cannot_be_moved_does_not_hide_the_writes(site, files):
    Path(".git/refs/applied.lock").touch()
    del files["members"][DI]
    policy(files)
    commit()
    ran = cli(*APPLY).exits(1)
    assert f"done: remove {DI}" in ran.text
    assert "refs/applied could not be moved" in ran.text
