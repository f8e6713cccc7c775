"""`--base`: what was removed by hand is not given back, and what is only merged is not adopted."""

import copy
import json
import random
from pathlib import Path

import pytest

import grantline
from tests.support import worlds
from tests.support.cli import cases, cli, commit, data, git, policy, put
from tests.support.oracle import Watch, access_in
from tests.support.samples import BO, CY, DI, FUTURE, PAST, regional

ED, HIRE = "ed@example.com", "hire@example.com"
REFS = "refs/grantline/applied/*"
APPLY = "apply", "--yes", "--base", "HEAD"


def company():
    files = regional()
    files["members"] |= {DI: "admin", ED: "member"}
    files["roles"]["Syncs"] = {"permissions": ["syncs.delete"]}
    files["groups"]["Ops"] = {"role": "Syncs", "permissions": ["sources.delete"], "members": [BO, DI]}
    files["groups"]["Sales"] = {"filters": ["EMEA"], "members": []}
    return files


@pytest.fixture
def files(site):
    site.settle(files := company())
    commit()
    return files


def put_group(site, name, /, **fields):
    site.by_hand("PUT", f"groups/{site.id('groups', name)}", fields)


def quarantine(site):
    deny = site.by_hand("POST", "subsets", {"name": "Deny", "category": "Deny", "condition": "tier > 99"})
    site.by_hand("POST", "groups", {"name": "Quarantine"})
    put_group(site, "Quarantine", subset_ids=[deny["id"]])
    site.join("Quarantine", CY)


REMOVALS = {
    "a person": lambda site: site.by_hand("DELETE", f"members/{site.id('members', DI)}"),
    "a role": lambda site: site.set_role(DI, "member"),
    "a membership": lambda site: site.leave("Ops", BO),
    "an admin's membership": lambda site: site.leave("Ops", DI),
    "a group": lambda site: site.by_hand("DELETE", f"groups/{site.id('groups', 'Ops')}"),
    "a group's role": lambda site: put_group(site, "Ops", role_id=None),
    "a group's permission": lambda site: site.by_hand(
        "PUT", f"groups/{site.id('groups', 'Ops')}/permissions", {"permissions": []}
    ),
    "a role's permission": lambda site: site.by_hand(
        "PUT", f"roles/{site.id('roles', 'Syncs')}", {"permissions": []}
    ),
    "rows, by a condition": lambda site: site.by_hand(
        "PUT", f"subsets/{site.id('subsets', 'NA')}", {"condition": "region = 'NA' AND tier = 1"}
    ),
    "rows, by a filtered group": lambda site: site.join("Sales", ED),
    "rows, by a new group": quarantine,
}


@pytest.mark.parametrize("removal", REMOVALS)
def test_an_unrelated_merge_gives_nothing_back(site, files, removal):
    REMOVALS[removal](site)
    taken = access_in(site.store)
    files["members"][HIRE] = "member"
    policy(files)
    ran = data(*APPLY).exits(2)
    assert ran.workspace["steps"] == [f"invite {HIRE} as member"]
    assert (bool(ran.workspace["held_back"]), ran.codes) == (True, ["not-given-back"])
    assert {person: held for person, held in access_in(site.store).items() if person != HIRE} == taken
    cli("apply", "--yes").exits(0)
    assert site.is_clean()


ADDITIONS = {
    "an intruder": lambda site: site.add_member("intruder@example.com", "admin"),
    "a promotion": lambda site: site.set_role(ED, "admin"),
    "a membership": lambda site: site.join("Ops", CY),
    "a filter taken off": lambda site: put_group(site, "Europe", subset_ids=[]),
    "a filtered group left": lambda site: site.leave("America", CY),
    "a filtered group deleted": lambda site: site.by_hand("DELETE", f"groups/{site.id('groups', 'America')}"),
    "a group renamed": lambda site: put_group(site, "Ops", name="Operations"),
    "a description": lambda site: put_group(site, "Ops", description="By hand"),
}


@pytest.mark.parametrize("addition", ADDITIONS)
def test_other_hand_edits_are_undone_as_ever(site, files, addition):
    ADDITIONS[addition](site)
    cli(*APPLY).exits(0)
    assert site.is_clean()


def test_a_change_of_role_does_not_bring_someone_back_but_a_promotion_is_made(site, files):
    REMOVALS["a person"](site)
    site.set_role(CY, "member")
    files["members"] |= {DI: "member", CY: "admin"}
    policy(files)
    assert data(*APPLY).exits(2).workspace["steps"] == [f"give {CY} the role admin"]


def test_a_merged_change_that_relies_on_a_held_one_is_held_too(site):
    files = regional()
    files["groups"]["Second"] = {"filters": ["EMEA"], "permissions": ["syncs.read"], "members": [BO]}
    site.settle(files)
    commit()
    site.leave("Second", BO)
    files["groups"]["Europe"]["members"] = []
    policy(files)
    assert (len(data(*APPLY).exits(2).workspace["held_back"]), site.writes) == (2, [])


def test_an_expiry_and_a_lapsed_invitation_are_not_hand_edits(site):
    files = regional()
    files["groups"]["Europe"]["members"] = [{"email": BO, "until": FUTURE}]
    site.settle(files)
    files["members"][HIRE] = "member"
    policy(files)
    cli("apply", "--yes").exits(0)
    site.store.rows("UPDATE invites SET expires_at = '2020-01-01T00:00:00Z'")
    files["groups"]["Europe"]["members"] = [{"email": BO, "until": PAST}]
    policy(files)
    commit()
    assert (len(data(*APPLY).exits(0).workspace["steps"]), site.is_clean()) == (2, True)


@pytest.mark.parametrize("settings", [{}, {"invite_as": "Holding"}])
@pytest.mark.parametrize("base", ["HEAD", REFS])
def test_a_newcomer_is_placed_once_and_not_again_after_a_removal_by_hand(site, settings, base):
    files = regional()
    files["groups"]["Europe"]["permissions"] = ["syncs.read"]
    policy(files, **settings)
    commit()

    def apply():
        if base == REFS:  # as on a fresh runner, where the ref is all that is known
            Path(".grantline/journal.jsonl").unlink(missing_ok=True)
        return cli("apply", "--yes", "--base", base, "--record", REFS)

    cli("apply", "--yes", "--record", REFS).exits(0)
    site.store.accept()
    apply().exits(0)
    assert site.is_clean()
    site.leave("Europe", BO)
    site.set_role(BO, "Holding" if settings else "Analyst")
    apply().exits(2)
    assert "syncs.read" not in access_in(site.store)[BO][0]


def recorded():
    return git("for-each-ref", "--format=%(refname) %(objectname)", "refs/grantline")


def test_the_commit_is_recorded_only_once_it_is_applied(site):
    policy({})
    first = commit()
    command = "apply", "--yes", "--base", REFS, "--record", REFS
    assert "No earlier apply is known" in cli(*command).exits(0).text
    assert recorded() == f"refs/grantline/applied/main {first}"

    policy({"groups": {"G": {"members": []}}})
    assert "differ from HEAD" in cli(*command).exits(0).text
    for content, code in (
        ({"unmanaged": {"members": ["sso-*"]}, "groups": {"G": {"members": ["sso-a@b.c"]}}}, 2),
        ({"safeguards": {"min_owners": 2}}, 3),
    ):
        policy(content)
        commit()
        cli(*command).exits(code)
    assert recorded() == f"refs/grantline/applied/main {first}"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--record", "main"], "a ref of its own"),
        (["--record", "refs/heads/main"], "a ref of its own"),
        (["--record", "refs/a..b"], "not a name that git takes"),
        (["--record", REFS, "--expired-only"], "cannot go with --record"),
        (["--base", "nowhere"], "git has no commit 'nowhere'"),
    ],
)
def test_a_bad_ref_stops_it_before_any_write(site, flags, words):
    policy({"members": {BO: "member"}})
    commit()
    assert (words in cli("apply", "--yes", *flags).exits(1).text, site.writes) == (True, [])


def test_with_an_invalid_base_only_revocations_go_ahead_and_nothing_is_adopted(site, files):
    put("policies/broken.yaml", "a: [")
    commit()
    Path("policies/broken.yaml").unlink()
    files["members"][HIRE] = files["members"].pop(ED)
    policy(files)
    assert "There is nothing to adopt" in cli("drift", "--base", "HEAD", "--adopt").exits(2).text
    ran = data(*APPLY).exits(2)
    assert (ran.workspace["steps"], ran.codes) == ([f"remove {ED}"], ["base-invalid"])


def test_a_saved_plan_and_the_api_give_nothing_back_either(site, files):
    REMOVALS["a person"](site)
    cli("plan", "--base", "HEAD", "--out", "plan.json").exits(0)
    cli("apply", "--plan", "plan.json", "--base", "HEAD").exits(2)
    outcomes = grantline.apply_plan(grantline.make_plan(grantline.load_policy()), base="HEAD")
    assert ([(o.summary, o.status) for o in outcomes], site.writes) == (
        [(f"create member {DI}", "skipped")],
        [],
    )


def test_drift_tells_hand_edits_from_merges_and_adopts_only_the_first(site, files):
    site.by_hand("POST", "groups", {"name": "Made"})
    site.join("Made", ED)
    site.join("Ops", CY)
    site.by_hand("PUT", f"roles/{site.id('roles', 'Syncs')}", {"permissions": ["syncs.delete", "syncs.read"]})
    del files["members"][ED]
    files["groups"]["Ops"]["members"].remove(BO)
    files["roles"]["Syncs"]["permissions"] = ["models.read"]
    policy(files)
    changes = data("drift", "--base", "HEAD").exits(2).workspace["changes"]
    both = ["edited", "unapplied"]
    assert {c["name"]: c["causes"] for c in changes} == {
        "Made": ["edited"],
        "Ops": both,
        "Syncs": both,
        ED: ["unapplied"],
    }
    by_hand, merged = (
        cli("drift", "--base", "HEAD").text.split("Changed by hand:")[1].split("Merged, not yet applied")
    )
    for sentence in (
        "group Made was created",
        f"{CY} was added to group Ops",
        "role Syncs was given syncs.read",
    ):
        assert sentence in by_hand
    assert (BO in by_hand, BO in merged) == (False, True)

    cli("drift", "--base", "HEAD", "--adopt").exits(2)
    adopted = json.loads(Path("policies/policy.yaml").read_text())
    assert (ED in adopted["members"], adopted["groups"]["Made"]) == (False, {"members": []})
    assert adopted["groups"]["Ops"]["members"] == [DI, CY]
    assert adopted["roles"]["Syncs"]["permissions"] == ["models.read", "syncs.read"]


def test_a_leaver_whose_expired_entry_was_tidied_away_is_not_adopted(site, files):
    policy(files | {"members": files["members"] | {ED: {"role": "member", "until": PAST}}})
    commit()
    del files["members"][ED]
    policy(files)
    assert "There is nothing to adopt" in cli("drift", "--base", "HEAD", "--adopt").exits(2).text


@pytest.mark.parametrize(
    ("edit", "sentence"),
    [
        (REMOVALS["a person"], f"{DI} was removed"),
        (REMOVALS["a role"], f"the role of {DI} was changed from admin to member"),
        (REMOVALS["a group"], "group Ops was deleted"),
        (REMOVALS["a group's role"], "the role of group Ops was cleared"),
        (ADDITIONS["an intruder"], "intruder@example.com was added as admin"),
        (ADDITIONS["a filter taken off"], "group Europe lost the filter EMEA"),
        (ADDITIONS["a filtered group left"], f"{CY} was removed from group America"),
    ],
)
def test_drift_says_what_happened(site, files, edit, sentence):
    edit(site)
    assert sentence in cli("drift", "--base", "HEAD").exits(2).text


@pytest.mark.slow
def test_whatever_was_done_by_hand_nobody_regains_and_every_leaver_goes(site):
    held_back = 0
    for seed in (seeds := cases(25)):
        rng = random.Random(seed)
        base = worlds.world(rng)
        site.load(base)
        given = access_in(site.store)
        policy(base)
        commit()
        git("update-ref", "refs/grantline/applied/main", "HEAD")
        head = worlds.edited(rng, base, seed % 3)
        site.load(head)
        wanted = access_in(site.store)
        site.load(worlds.edited(rng, copy.deepcopy(base), 3))
        policy(head)
        watch = Watch(site)
        ran = data("apply", "--yes", "--base", REFS, "--allow-removals", 1000)
        assert (ran.code == 2) == bool(ran.workspace["held_back"]) == bool(data("plan").changes), seed
        assert set(site.names("members")) <= set(head["members"]), seed
        assert set(site.names("invites")).isdisjoint(base["members"]), seed
        for person in site.names("members"):
            had, has = watch.states[0][person], watch.states[-1][person]
            for now, was, goal, old in zip(has, had, wanted[person], given.get(person, had), strict=True):
                assert now <= was | goal, (seed, person)
                assert head != base or not (now - was) & old, (seed, person)
        assert watch.too_much() == set(), seed
        held_back += ran.code == 2
    assert held_back > len(seeds) / 4
