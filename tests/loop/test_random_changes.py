"""With a ledger, `--due` is a full apply until someone edits by hand, and `plan` agrees with both."""

import random

import pytest

from tests.support import installs, worlds
from tests.support.cli import cases, cli, commit, data, git, policy
from tests.support.in_memory import InMemory, write
from tests.support.oracle import Watch, contents
from tests.support.origin import APPLY, LEDGER
from tests.support.samples import BO
from tests.support.scim import open_scim

ANY = "--allow-removals", 99


def has_seen_a_hand_edit():
    return '"by-hand"' in git("log", "-p", LEDGER)


def finish(accept=lambda: None):
    """Returns whether it is all in force."""
    commit()
    for _ in range(2):
        planned, ran = data("plan", "--due", *ANY), data(*APPLY, "--due", *ANY)
        done = [outcome["step"] for outcome in ran.workspace.get("outcomes", ())]
        assert (planned.code, sorted(planned.workspace["steps"])) == (ran.code, sorted(done))
        assert ran.code == 0 or "transient-access" in ran.codes
        if not accept():
            break
    assert not has_seen_a_hand_edit()
    return ran.code == 0


@pytest.mark.parametrize("seed", cases(2))
@pytest.mark.slow
def test_on_zeotap(site, seed):
    before = worlds.world(rng := random.Random(seed))
    site.load(before)
    policy(before, branch="main")
    commit()
    cli(*APPLY).exits(0)
    policy(after := worlds.edited(rng, before), branch="main")
    if not finish(site.store.accept):
        return
    assert site.is_clean()

    site.load(worlds.edited(rng, after, 3))
    edited, watch = contents(site.store), Watch(site)
    cli(*APPLY, "--due").exits(0)
    assert contents(site.store) == edited
    planned, ran = data("plan", *ANY), data(*APPLY, *ANY)
    assert (planned.code, planned.workspace["held_back"]) == (ran.code, ran.workspace["held_back"])
    assert not watch.too_much()
    cli(*APPLY, *ANY, "--give-back", "*", "--allow-transient-access").exits(0)


@pytest.mark.parametrize("seed", cases(2))
@pytest.mark.slow
def test_where_people_have_several_roles(seed, monkeypatch):
    before = installs.install(rng := random.Random(seed))
    platform = InMemory(monkeypatch, before)
    write(before, branch="main")
    commit()
    cli(*APPLY).exits(0)
    write(installs.edited(rng, before, 5), branch="main")
    assert not finish() or data("plan").exits(0).changes == []
    assert not platform.too_much()


@pytest.mark.integration
def test_on_a_real_superset(superset, monkeypatch):
    before = installs.install(rng := random.Random(1), people=3)
    before["members"][BO] = {"roles": ["Alpha", "Gamma"]}
    write(before, branch="main")
    commit()
    cli(*APPLY, "--allow-transient-access").exits(0)
    write(installs.edited(rng, before, 5, keep=[BO]), branch="main")
    assert finish()
    before["members"]["new@example.com"] = {"roles": ["Alpha", "Gamma"]}
    write(before, branch="main")
    assert finish()
    superset.change("user", "new@example.com", roles=superset.ids("role", ["Gamma"]))
    assert "not-given-back" in data(*APPLY).exits(2).codes
    cli(*APPLY, "--give-back", "Alpha").exits(0)


@pytest.mark.integration
def test_on_a_real_scim_server(monkeypatch):
    with open_scim(monkeypatch) as scim:
        for role in ("member", "admin"):
            policy(
                {"members": {BO: role}, "groups": {"Ops": {"members": [BO]}}}, provider="scim", branch="main"
            )
            assert finish()
        scim.patch("Users", BO, "replace", "active", False)
        assert "not-given-back" in data(*APPLY).exits(2).codes
        cli(*APPLY, "--give-back", BO).exits(0)
        cli("drift").exits(0)
