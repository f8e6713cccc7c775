"""The laws, where filters are bound to roles and rows are in datasets."""

import copy
import random

import pytest

from grantline.model import Member
from tests.support import installs
from tests.support.cli import cases, cli, commit, data
from tests.support.gate import GATE
from tests.support.in_memory import InMemory, sight_in, workspace_of, write
from tests.support.installs import DATASETS

APPLY = "apply", "--yes", "--allow-removals", 99


def change(seed, monkeypatch, edits=5):
    rng = random.Random(seed)
    before = installs.install(rng)
    after = installs.edited(rng, before, edits)
    write(after)
    return rng, before, after, InMemory(monkeypatch, before)


def verdict(was, now):
    return {(0, 0): "same", (1, 0): "wider", (0, 1): "narrower", (1, 1): "mixed"}[
        bool(now - was), bool(was - now)
    ]


@pytest.mark.parametrize("seed", cases(25))
def test_an_apply_gives_nobody_too_much_converges_and_does_what_its_plan_says(seed, monkeypatch):
    *_, platform = change(seed, monkeypatch)
    ran = data(*APPLY)
    if "transient-access" in ran.codes:
        assert (ran.code, platform.too_much()) == (2, set())
        return
    ran.exits(0)
    assert not platform.too_much()
    assert data("plan").exits(0).changes == []
    for person in {*platform.sights[0], *platform.sights[-1]}:
        was, now = (sight.get(person, set()) for sight in (platform.sights[0], platform.sights[-1]))
        entry = ran.access.get(person, {"datasets": [], "rows": "same", "widens": False})
        said = {own["dataset"]: own["rows"] for own in entry["datasets"]}
        for name in DATASETS:
            assert said.get(name, "same") == verdict(*({x for x in s if x[0] == name} for s in (was, now)))
        assert entry["rows"] == verdict(*({x for x in side if isinstance(x, tuple)} for side in (was, now)))
        assert entry["widens"] or not now - was


@pytest.mark.parametrize("seed", cases(12))
def test_a_write_that_fails_lets_nobody_in(seed, monkeypatch):
    rng, _, after, platform = change(seed, monkeypatch, 7)
    platform.refuses = lambda step: rng.random() < 0.3
    cli(*APPLY)
    assert not platform.too_much(last=sight_in(workspace_of(after)))


@pytest.mark.parametrize("seed", cases(12))
def test_a_fault_on_the_platform_lets_revocations_through_and_nothing_else(seed, monkeypatch):
    _, _, after, platform = change(seed, monkeypatch, 7)
    rule = {"for": {"email": "*@other.example"}, "never": ["can_read on Chart"]}
    write(after | {"unmanaged": {"members": ["*@other.example"]}, "rules": {"No charts": rule}})
    platform.state = platform.state.put(
        "member", "x@other.example", Member(name="x@other.example", role="gamma")
    )
    platform.watch()
    assert cli(*APPLY).code in (2, 3)
    assert not platform.too_much(last=platform.sights[0])
    assert set(platform.state.members) <= {*after["members"], "x@other.example"}


@pytest.mark.parametrize("seed", cases(12))
def test_adopted_hand_edits_leave_an_empty_plan(seed, monkeypatch):
    change(seed, monkeypatch)
    assert cli("drift", "--adopt").code == 0
    assert data("plan").changes == []


@pytest.mark.parametrize("seed", cases(12))
def test_what_was_taken_by_hand_is_not_given_back(seed, monkeypatch):
    rng, before, after, platform = change(seed, monkeypatch, 2)
    write(before)
    base = commit()
    write(after)
    commit()
    platform.state = workspace_of(installs.edited(rng, before, 2))
    platform.watch()
    cli(*APPLY, "--base", base)
    given, first = sight_in(workspace_of(before)), platform.sights[0]
    for person, has in platform.sights[-1].items():
        assert not has & (given.get(person, set()) - first.get(person, set()))
    assert not platform.too_much(last=sight_in(workspace_of(after)))


def _without(files, outside, open_groups):
    """The files as they are written when some things are left to the platform."""
    shown = {
        section: {n: copy.deepcopy(e) for n, e in own.items() if n not in outside}
        for section, own in files.items()
    }
    for name in open_groups & shown["groups"].keys():
        shown["groups"][name]["members"] = "unmanaged"
    unmanaged = {section: sorted(outside & own.keys()) for section, own in files.items()}
    return shown | {"unmanaged": {section: names for section, names in unmanaged.items() if names}}


@pytest.mark.parametrize("seed", cases(25))
def test_if_the_gate_passes_nobody_gets_more_whatever_the_files_leave_out(seed):
    rng = random.Random(seed)
    before = installs.install(rng, people=8)
    outside = set(rng.sample(["p0@example.com", "p1@example.com", "G0", "F0", "R0"], rng.randint(0, 2)))
    open_groups = {"G1"} if rng.random() < 0.4 else set()
    write(_without(before, outside, open_groups))
    commit()
    was = sight_in(workspace_of(before))
    for _ in range(3):
        after = installs.edited(rng, before, rng.randint(1, 2), keep=outside)
        for name in open_groups & after["groups"].keys():
            inside = before["groups"][name]["members"]
            after["groups"][name]["members"] = [person for person in inside if person in after["members"]]
        gainers = [p for p, has in sight_in(workspace_of(after)).items() if not has <= was.get(p, set())]
        if gainers:
            write(_without(after, outside, open_groups))
            assert "widening" in data("diff", *GATE).exits(3).codes, gainers
