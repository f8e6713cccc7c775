"""Laws 2 and 6: what the ledger holds, and what happens when it cannot be used or two runs meet."""

import json
from datetime import UTC, datetime, timedelta

import pytest

import grantline
from grantline.app.reconcile.ledger import book, notes
from grantline.gitops.ledger import branch
from tests.support import faults
from tests.support.cli import OWNER, cli, commit, data, git, policy, process
from tests.support.origin import APPLY, DUE, LEDGER
from tests.support.samples import BO, CY, DI, PAST, regional

LEAVES = {f"members/{CY}": None, "groups/America/members": []}
HIRED = {f"members/{DI}": "admin"}


def test_it_records_each_write_with_its_outcome_commit_and_author(site, origin, monkeypatch):
    tip = origin.start().merge(LEAVES | HIRED)
    ci = {"RUN_ID": "7", "SERVER_URL": "https://forge.example", "REPOSITORY": "a/b", "ACTOR": "kim"}
    for name, value in ci.items():
        monkeypatch.setenv(f"GITHUB_{name}", value)
    site.faults = [faults.on("POST .*", faults.answer(403, {"error": "Bearer sandbox"}))]
    origin.job().exits(1)
    writes = origin.events("write")
    assert [(e["summary"], e["outcome"]) for e in writes] == [
        (f"remove {CY}", "done"),
        (f"invite {DI} as admin", "failed"),
    ]
    assert {(e["commit"], e["by"]) for e in writes} == {
        (tip, "https://forge.example/a/b/actions/runs/7 (kim)")
    }
    assert "sandbox" not in origin.git("log", "-p", LEDGER)


def test_an_idle_run_adds_one_commit_a_day_and_the_tip_keeps_a_week(site, origin, monkeypatch):
    class Later(datetime):
        days = 0

        @classmethod
        def now(cls, zone):
            return datetime.now(UTC) + timedelta(days=cls.days)

    origin.start()
    for module in (notes, branch):
        monkeypatch.setattr(module, "datetime", Later)
    lengths = []
    for Later.days in (0, 1, 1, 9):
        cli(*DUE).exits(0)
        lengths.append(origin.length)
    assert (lengths, len(origin.events("started", "alive"))) == ([1, 2, 2, 3], 1)
    with origin.clone():
        cli(*DUE).exits(0)
        assert git("rev-list", "--count", f"origin/{LEDGER}") == "1"


def test_if_it_cannot_be_pushed_revocations_go_and_grants_wait(site, origin):
    origin.start().merge(LEAVES | HIRED)
    with origin.refusing_pushes():
        assert {"ledger", "not-recorded"} <= set(data(*APPLY).exits(1).codes)
        assert (site.names("members"), site.names("invites")) == ([OWNER, BO], [])
        outcomes = grantline.apply_plan(grantline.make_plan(grantline.load_policy()))
        assert [outcome.status for outcome in outcomes] == ["skipped", "failed"]
    cli(*DUE).exits(0)
    assert (site.names("invites"), origin.events("by-hand"), len(origin.events("found"))) == ([DI], [], 1)


def test_if_origin_cannot_be_read_only_expiries_and_emergencies_go(site, origin):
    origin.start().merge(LEAVES | {f"members/{BO}": {"role": "Analyst", "until": PAST, "then": "Holding"}})
    with origin.down():
        assert data("plan").exits(2).changes == data(*APPLY).exits(1).changes == [("update", "member", BO)]
        cli("drift", "--adopt").exits(2)
        assert (site.role_of(BO), site.role_of(CY), git("status", "--porcelain")) == (
            "Holding",
            "Analyst",
            "",
        )
        cli(*APPLY, "--only", CY).exits(1)
    assert site.names("members") == [OWNER, BO]
    cli(*APPLY).exits(0)


@pytest.mark.parametrize(
    ("path", "change"),
    [
        ("main/state.json", lambda text: text.replace("analyst", "admin")),
        ("main/state.json", lambda text: None),
        ("index.json", lambda text: text[:20]),
    ],
    ids=["edited", "deleted", "cut off"],
)
def test_a_damaged_ledger_lets_only_revocations_through(site, origin, path, change):
    origin.start().merge(LEAVES | HIRED)
    origin.rewrite(path, change)
    assert "is damaged" in cli(*DUE).exits(2).text
    cli(*APPLY).exits(2)
    assert (site.names("members"), site.names("invites"), len(origin.events("write"))) == ([OWNER, BO], [], 1)
    cli(*APPLY, "--give-back", "*").exits(0)
    cli(*APPLY).exits(0)


def test_a_ledger_of_a_later_format_is_not_written_to(site, origin):
    origin.start().merge(HIRED)
    origin.rewrite("index.json", lambda text: json.dumps(json.loads(text) | {"format_version": 2}))
    length = origin.length
    assert "later grantline" in cli(*APPLY, "--give-back", "*").exits(2).text
    assert (origin.length, site.writes) == (length, [])


def test_it_starts_from_the_last_applied_refs(site, origin):
    old, files = "refs/grantline/applied/*", regional()
    site.settle(files, invite_as="Holding")
    files["members"][DI], files["groups"]["Europe"]["members"] = "Analyst", [BO, DI]
    policy(files, invite_as="Holding")
    commit()
    cli(*APPLY, "--record", old).exits(0)
    git("push", "-q", "origin", "main", f"{old}:{old}")
    site.store.accept()
    site.by_hand("DELETE", f"members/{site.id('members', CY)}")
    origin.files, origin.settings["invite_as"] = files, "Holding"
    origin.merge()
    assert "plain" not in origin.job().exits(2).text
    assert (site.members_of("Europe"), site.names("invites")) == ([BO, DI], [])


@pytest.mark.integration
@pytest.mark.parametrize("is_killed", [False, True])
def test_a_grant_that_lands_after_its_revert_is_taken_away_again(site, origin, monkeypatch, is_killed):
    origin.start().merge({f"members/{BO}": "admin"})

    def revert_and_apply():
        origin.merge({f"members/{BO}": "Analyst"})
        process(*APPLY).exits(0)
        if is_killed:
            monkeypatch.setattr(book, "_append", lambda *_, **__: True)

    site.faults = [faults.on(faults.WRITE, faults.meanwhile(revert_and_apply), times=1)]
    assert "has newer files" in cli(*APPLY).exits(2).text
    assert site.role_of(BO) == "admin"
    process(*DUE).exits(0)
    assert (site.role_of(BO), origin.events("by-hand")) == ("Analyst", [])


@pytest.mark.integration
def test_the_newer_of_two_runs_takes_over(site, origin, monkeypatch):
    monkeypatch.setattr(book, "LOOK_EVERY", 0)
    origin.start().merge({f"members/{BO}": "admin", f"members/{CY}": "admin"})
    site.faults = [faults.on(faults.WRITE, faults.meanwhile(lambda: process(*DUE).exits(0)), times=1)]
    assert "Another run has taken over" in cli(*APPLY).exits(1).text
    assert (len(site.writes), site.is_clean()) == (3, True)


@pytest.mark.integration
def test_a_run_that_was_passed_while_it_read_reads_again(site, origin):
    origin.start().merge(HIRED)
    site.faults = [faults.on("GET subsets", faults.meanwhile(lambda: process(*DUE).exits(0)), times=1)]
    cli(*APPLY).exits(0)
    assert (len(site.writes), origin.events("by-hand")) == (1, [])


def test_an_invitation_is_lowered_whole_while_origin_cannot_be_read(site, origin):
    origin.start().merge(HIRED)
    cli(*APPLY).exits(0)
    origin.merge({f"members/{DI}": {"role": "admin", "until": PAST, "then": "Analyst"}})
    with origin.down():
        assert [outcome["status"] for outcome in data(*DUE).exits(1).workspace["outcomes"]] == ["done"] * 2
    cli(*APPLY).exits(0)
