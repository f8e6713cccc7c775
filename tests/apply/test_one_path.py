"""Every mode is a scope or an option of one planner, so they agree."""

import random

import pytest

from tests.support import histories
from tests.support.cli import OWNER, cases, cli, commit, data, policy
from tests.support.gate import changed
from tests.support.oracle import Watch, contents
from tests.support.samples import BO, CY, DI, FUTURE, PAST, regional
from tests.support.tables import start_from

APPLY = "apply", "--yes"
STALE = {"unmanaged/members": ["sso-*"], "groups/Stale": {"members": ["sso-gone@example.com"]}}
#: These hold back one person, and not every grant.
PERSONAL = "transient-access", "keeps-more"
NOTHING = set(), frozenset()


def gains(first, last):
    """For each person who gains anything: the permissions and the rows."""
    both = ((person, zip(has, first.get(person, NOTHING), strict=True)) for person, has in last.items())
    gained = {person: [set(now - was) for now, was in sides] for person, sides in both}
    return {person: sides for person, sides in gained.items() if any(sides) or person not in first}


@pytest.mark.parametrize("seed", cases(12))
@pytest.mark.slow
def test_a_part_does_no_more_than_the_whole_and_a_plan_is_what_apply_does(site, seed):
    history = histories.stage(rng := random.Random(seed))
    base, gate = ["--base", histories.APPLIED] * rng.randrange(2), ["--fail-on", "widening"] * (seed % 5 == 0)

    def run(*flags):
        history.restore(site)
        planned = None if "--base" in flags else data("plan", *flags)
        start, watch = contents(site.store), Watch(site)
        ran = data(*APPLY, *flags)
        done = [outcome["step"] for outcome in ran.workspace.get("outcomes", ())]
        assert (ran.code in (0, 2, 3), len(done), watch.too_much()) == (True, len(site.writes), set()), flags
        assert ran.code != 3 or contents(site.store) == start
        assert ran.code == 3 or (ran.code == 2) == bool(ran.workspace["holds"]), flags
        if planned and planned.code in (0, 2):
            assert (planned.code, sorted(planned.workspace["steps"])) == (ran.code, sorted(done)), flags
            assert planned.workspace["held_back"] == ran.workspace["held_back"], flags
        elif planned:
            assert (done, ran.code != 0) == ([], True), flags
        return ran, watch.states[0], watch.states[-1]

    whole, first, last = run(*base)
    if gate:
        run(*base, *gate)
    is_blocked = any(
        f["severity"] == "error" and f["code"] not in PERSONAL for f in whole.workspace["findings"]
    )
    only = [part for person in history.chosen for part in ("--only", person)]
    for flags in only, ["--due"], ["--expired-only"], ["--leavers", "--base", histories.APPLIED]:
        _, _, end = run(*flags, *gate, *base * ("--leavers" not in flags and "--expired-only" not in flags))
        for person, sides in gains(first, end).items():
            assert not is_blocked, (flags, person)
            assert all(map(set.issubset, sides, last.get(person, NOTHING))), (flags, person)


@pytest.mark.parametrize(
    ("fault", "flags"),
    [
        (STALE, []),
        (
            {
                "rules/Later": {"for": {"email": CY}, "never": ["*.manage"]},
                f"members/{CY}": {"role": "Analyst", "until": FUTURE, "then": "admin"},
            },
            [],
        ),
        ({"safeguards/max_removals": 0, "groups/America": None}, ["--allow-removals", 1]),
    ],
    ids=["on the platform", "in the files", "in the change"],
)
def test_due_places_nobody_while_the_full_plan_is_stopped_and_still_ends_a_grant(site, fault, flags):
    start_from(site, changed(regional(), {f"members/{BO}": "admin", f"members/{DI}": "Holding"}))
    edits = {f"members/{BO}": {"role": "admin", "until": PAST, "then": "Analyst"}}
    edits |= {f"members/{DI}": "Analyst", "groups/Europe/members": [BO, DI]}
    policy(changed(regional(), edits | fault), invite_as="Holding")
    ran = data(*APPLY, "--due").exits(2)
    assert [site.role_of(person) for person in (BO, DI)] == ["Analyst", "Holding"]
    assert [hold["people"] for hold in ran.workspace["holds"]] == [[DI]]
    assert data("plan", "--due").exits(2).workspace["steps"] == []
    if flags:
        cli(*APPLY, "--due", *flags).exits(0)
        assert site.role_of(DI) == "Analyst"


def test_a_fault_elsewhere_holds_back_a_hire_and_is_not_mentioned_for_a_demotion(site):
    start_from(site, changed(regional(), {f"members/{BO}": "admin"}))
    lower = {"roles/Low": {"permissions": ["syncs.read"]}, f"members/{BO}": "Low"}
    policy(changed(regional(), STALE | lower | {f"members/{DI}": "member"}))
    assert data("plan", "--only", BO).exits(0).codes == []
    assert (data(*APPLY, "--only", DI).exits(2).codes, site.writes) == (["unknown-reference"], [])


@pytest.mark.parametrize("base", [[], ["--base", "HEAD"]])
def test_the_gate_gives_one_verdict_with_a_base_and_without(site, base):
    start_from(site, files := changed(regional(), {f"members/{DI}": "member"}))
    policy(changed(files, STALE))
    commit()
    policy(changed(regional(), STALE | {f"members/{BO}": "admin"}))
    assert ("widening" in data(*APPLY, "--fail-on", "widening", *base).exits(3).codes, site.writes) == (
        True,
        [],
    )


def test_leavers_lists_the_owner_whom_it_holds_back(site):
    start_from(site, files := {"members": {BO: "member", CY: "admin"}})
    policy(files)
    commit()
    policy({"members": {BO: "owner"}})
    ran = data(*APPLY, "--leavers", "--base", "HEAD").exits(2)
    assert [(c["action"], c["name"]) for c in ran.workspace["held_back"]] == [("delete", OWNER)]
    assert (ran.workspace["holds"][0]["people"], ran.workspace["steps"]) == ([OWNER], [f"remove {CY}"])


@pytest.mark.parametrize(
    "flags", ["--due --only a@b", "--due --out p.json", "--expired-only --base main", "--due --expired-only"]
)
def test_plan_refuses_a_scope_that_it_cannot_combine(flags):
    assert "Usage:" in cli("plan", *flags.split()).exits(1).text
