"""Someone whose move has no safe order is parked, or else waits. Either way they hold up nobody."""

import shutil
import signal
import subprocess
from pathlib import Path

import pytest

import grantline
from tests.support import faults
from tests.support.cli import COMMAND, cli, commit, data, git, policy
from tests.support.gate import changed
from tests.support.oracle import Watch, access_in
from tests.support.placement import placed_in
from tests.support.samples import BO, CY, DI
from tests.support.scenes import AUTHORITY
from tests.support.tables import start_from

APPLY = "apply", "--yes"
REF = "refs/applied"
PARKED = {"invite_as": "Holding"}
MOVE = [
    f"add {BO} to group NA",
    f"remove {BO} from group EMEA",
    f"add {BO} to group support",
    f"remove {BO} from group sales",
]


def move(site, both=None, after=None, **settings):
    """Bo goes from EMEA's sales to NA's support. `both` edits the files before that and after."""
    start_from(site, before := changed(placed_in("EMEA", "sales"), both or {}))
    policy(before, **settings)
    git("update-ref", REF, commit())
    policy(changed(changed(placed_in("NA", "support"), both or {}), after or {}), **settings)
    commit()
    return Watch(site)


def groups_of(site, person):
    return [group for group in site.names("groups") if person in site.members_of(group)]


def test_the_mover_is_parked_and_the_plan_says_so(site):
    watch = move(site, **PARKED)
    assert f"{BO} will lose access for a moment" in cli("plan").exits(0).text
    assert data("diff", "--base", REF).exits(0).codes == ["parked"]
    steps = data(*APPLY).exits(0).workspace["steps"]
    assert steps == [f"park {BO} in the role Holding", *MOVE, f"give {BO} the role Analyst"]
    assert (watch.too_much(), watch.too_little(), site.is_clean()) == (set(), {BO}, True)


def test_they_come_out_in_their_new_role_and_only_once_all_else_is_ready(site):
    more = {"roles/Lead": {"permissions": ["syncs.read"]}, f"members/{BO}": "Lead", f"members/{CY}": "member"}
    move(site, after=more, **PARKED)
    steps = data(*APPLY).exits(0).workspace["steps"]
    assert steps[-6:] == [f"park {BO} in the role Holding", *MOVE, f"give {BO} the role Lead"]


def test_two_movers_share_their_joins_and_one_who_cannot_be_parked_waits(site):
    power = {"permissions": ["syncs.read"], "members": [DI]}
    before, after = (placed_in(*places) for places in (("EMEA", "sales"), ("NA", "support")))
    for files in (before, after):
        files["members"][DI] = "Analyst"
        files["groups"] = {
            n: g | {"members": [BO, CY, DI] * len(g["members"])} for n, g in files["groups"].items()
        }
        files["groups"]["Power"] = power
    start_from(site, before)
    policy(after, **PARKED)
    watch, ran = Watch(site), data(*APPLY).exits(2)
    assert [groups_of(site, p) for p in (BO, CY, DI)] == [
        *[["NA", "support"]] * 2,
        ["EMEA", "Power", "sales"],
    ]
    assert f"add {BO} and {CY} to group NA" in ran.workspace["steps"]
    assert ([hold["people"] for hold in ran.workspace["holds"]], watch.too_much()) == ([[DI]], set())
    assert watch.too_little() == {BO, CY}


def test_someone_with_no_permission_is_just_moved(site):
    move(site, {f"members/{BO}": "Holding"})
    ran = data(*APPLY).exits(0)
    assert (ran.workspace["steps"], ran.codes) == (MOVE, [])


@pytest.mark.parametrize("writes", range(6))
@pytest.mark.parametrize("memory", ["none", "journal", "ref"])
@pytest.mark.slow
def test_a_run_that_stops_half_way_is_finished_by_the_next(site, writes, memory):
    watch = move(site, **PARKED)
    flags = {"none": [], "journal": ["--base", REF], "ref": ["--base", REF, "--record", REF]}[memory]
    site.faults = [faults.on(faults.WRITE, faults.answer(422), after=writes)]
    assert ("Still parked" in cli(*APPLY, *flags).exits(1).text) == bool(writes)
    assert site.role_of(BO) == ("Holding" if writes else "Analyst")
    site.faults = []
    if memory != "journal":
        Path(".grantline/journal.jsonl").unlink()
    cli(*APPLY, *flags).exits(0)
    assert (site.is_clean(), watch.too_much()) == (True, set())

    site.set_role(BO, "Holding")  # that is a demotion by hand, and no longer parking
    assert "not-given-back" in data(*APPLY, "--base", REF).exits(2).codes


def test_parking_that_did_not_happen_is_not_remembered(site):
    move(site, **PARKED)
    site.faults = [faults.on(faults.WRITE, faults.answer(422))]
    cli(*APPLY, "--base", REF, "--record", REF).exits(1)
    site.faults = []
    site.set_role(BO, "Holding")
    assert "not-given-back" in data(*APPLY, "--base", REF).exits(2).codes
    assert site.role_of(BO) == "Holding"


def test_the_ref_names_each_person_just_before_they_are_parked(site):
    move(site, after={"groups/NA/members": [BO, CY], "groups/support/members": [BO, CY]}, **PARKED)
    site.join("EMEA", CY)
    site.join("sales", CY)
    seen = []
    site.watchers.append(
        lambda: seen.append(git("for-each-ref", "--format=%(contents:body)", REF).count("Parked"))
    )
    cli(*APPLY, "--record", REF).exits(0)
    assert (seen[:2], git("rev-parse", REF)) == ([1, 2], git("rev-parse", "HEAD"))


def test_a_role_that_was_put_back_by_hand_ends_the_parking(site):
    move(site, **PARKED)
    site.faults = [faults.on(faults.WRITE, faults.answer(422), after=5)]
    cli(*APPLY, *(flags := ["--base", REF, "--record", REF])).exits(1)
    site.faults = []
    site.set_role(BO, "Analyst")
    cli(*APPLY, *flags).exits(0)
    site.set_role(BO, "Holding")
    assert "not-given-back" in data(*APPLY, *flags).exits(2).codes


def test_a_demotion_by_hand_to_the_same_role_stays_while_the_merged_move_is_made(site):
    move(site, **PARKED)
    site.set_role(BO, "Holding")
    assert "not-given-back" in data(*APPLY, "--base", REF).exits(2).codes
    assert access_in(site.store)[BO] == (set(), frozenset())


def test_another_persons_removal_by_hand_does_not_keep_a_mover_from_being_parked(site):
    move(site, **PARKED)
    site.by_hand("DELETE", f"members/{site.id('members', CY)}")
    watch = Watch(site)
    assert [change["name"] for change in data(*APPLY, "--base", REF).exits(2).workspace["held_back"]] == [CY]
    assert (groups_of(site, BO), site.role_of(BO), watch.too_much()) == (["NA", "support"], "Analyst", set())


def test_someone_whose_own_role_is_held_back_is_not_parked(site):
    """If that run died, the next would give them the role that was taken away by hand."""
    lead = {"roles/Lead": {"permissions": ["audiences.read", "syncs.read"]}, f"members/{BO}": "Lead"}
    move(site, lead, **PARKED)
    site.set_role(BO, "Analyst")
    assert ("transient-access" in data(*APPLY, "--base", REF).exits(2).codes, site.writes) == (True, [])


def bos_role(*permissions):
    return {"roles/Bot": {"permissions": list(permissions)}, f"members/{BO}": "Bot"}


@pytest.mark.parametrize(
    ("both", "settings", "advice"),
    [
        ({}, {}, "Set `workspace.invite_as`"),
        ({"roles/Holding/permissions": ["syncs.read"]}, PARKED, "to a role with no permissions"),
        ({"groups/All": {"permissions": ["syncs.read"], "members": [BO]}}, PARKED, "cannot be parked"),
        (bos_role("settings.manage"), PARKED, "in two applies"),
        (bos_role(*AUTHORITY), PARKED | {"acts_as": BO}, "in two applies"),
    ],
    ids=["no such role", "it has permissions", "a group gives some", "may hold the token", "holds it"],
)
def test_otherwise_only_their_move_waits(site, both, settings, advice):
    others = {f"members/{CY}": "member", f"members/{DI}": "member", "groups/New": {"members": [CY]}}
    watch = move(site, both, others, **settings)
    ran = data(*APPLY).exits(2)
    assert ran.workspace["steps"] == [
        "create group New",
        f"give {CY} the role member",
        f"add {CY} to group New",
        f"invite {DI} as member",
    ]
    (hold,) = ran.workspace["holds"]
    assert (hold["people"], advice in hold["reasons"][0]["hint"]) == ([BO], True)
    assert [change["name"] for change in ran.workspace["held_back"]] == ["EMEA", "NA", "sales", "support"]
    assert {state[BO] == watch.states[0][BO] for state in watch.states} == {True}


def test_whoever_waits_still_loses_what_they_are_to_lose_and_gains_no_role(site):
    both = {"groups/Ops": {"permissions": ["sources.delete"], "members": [BO]}}
    after = {"groups/Ops/members": [], f"members/{BO}": "member"}
    move(site, both, after)
    assert data(*APPLY).exits(2).workspace["steps"] == [f"remove {BO} from group Ops"]


def test_whoever_waits_does_not_hold_up_a_change_to_a_role_that_they_share(site):
    move(site, after={"roles/Analyst/permissions": ["audiences.read", "syncs.read"]})
    assert data(*APPLY).exits(2).workspace["steps"] == ["set the permissions of role Analyst"]


def test_a_commit_whose_move_is_held_back_is_not_recorded_as_applied(site):
    move(site)
    cli(*APPLY, "--base", REF, "--record", REF).exits(2)
    assert git("rev-parse", REF) == git("rev-parse", "HEAD~1")


def test_allowing_transient_access_parks_nobody(site):
    move(site, **PARKED)
    assert sorted(data(*APPLY, "--allow-transient-access").exits(0).workspace["steps"]) == sorted(MOVE)


def test_only_a_saved_plan_and_the_api_park_too(site):
    watch = move(site, **PARKED)
    plan = grantline.make_plan(grantline.load_policy(), only=BO)
    cli("plan", "--only", BO, "--out", "plan.json").exits(0)
    assert ([finding.code for finding in plan.findings], plan.partial) == (["parked"], False)
    cli("apply", "--plan", "plan.json").exits(0)
    assert (site.is_clean(), watch.too_much()) == (True, set())


def test_only_says_so_if_the_role_to_park_in_is_yet_to_be_made(site):
    move(site, **PARKED)
    site.by_hand("DELETE", f"roles/{site.id('roles', 'Holding')}")
    assert "Run a full apply, which makes" in cli(*APPLY, "--only", BO).exits(2).text
    cli(*APPLY).exits(0)


@pytest.mark.integration
@pytest.mark.parametrize("write", range(6))
@pytest.mark.parametrize("flags", [[], ["--record", REF]], ids=["by the journal", "by the ref"])
def test_a_job_that_is_killed_while_someone_is_parked_is_finished_by_the_next(site, write, flags):
    watch, command = move(site, **PARKED), [*APPLY, "--base", REF, *flags]
    site.watchers.append(lambda: len(site.writes) == write + 1 and job.kill())
    with subprocess.Popen([*COMMAND, *command], stdout=subprocess.DEVNULL) as job:
        assert job.wait(timeout=60) == -signal.SIGKILL
    if flags:  # the next job has another runner
        shutil.rmtree(".grantline")
    cli(*command).exits(0)
    assert (site.is_clean(), watch.too_much()) == (True, set())
    site.set_role(BO, "Holding")
    assert "not-given-back" in data(*APPLY, "--base", "HEAD").exits(2).codes
