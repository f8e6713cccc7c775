"""`log` and `--at` tell what the ledger saw in force, and not only what the files declared."""

import csv
import io
import re
from datetime import UTC, datetime

from tests.support.cli import cli, commit, data, git
from tests.support.origin import APPLY, LEDGER
from tests.support.samples import BO, CY, DI, FUTURE, PAST, regional

FILES = regional() | {"members": {BO: "Analyst", CY: "Analyst", DI: "admin"}}
LEAVES = {f"members/{CY}": None, "groups/America/members": []}
EVE = "eve@example.com"


def now():
    return datetime.now(UTC).isoformat()


def events(*arguments):
    return data("log", *arguments).exits(0).workspace["events"]


def table(*arguments):
    return list(csv.DictReader(io.StringIO(cli(*arguments, "--format", "csv").exits(0).out)))


def test_each_event_says_what_became_of_it(site, origin):
    origin.start(FILES, invite_as="Holding")
    for entry in ("member", "admin", {"role": "admin", "until": FUTURE}):
        origin.edit({f"members/{DI}": entry})
        commit()
    origin.merge(
        LEAVES | {f"members/{EVE}": "Analyst", "groups/Europe/members": [EVE], f"members/{BO}": "Holding"}
    )
    renamed = origin.files["groups"]["Europe"] | {"previously": ["Europe"]}
    origin.merge({"groups/Europe": None, "groups/EU": renamed})
    cli(*APPLY).exits(0)

    found, write = events(), origin.events("write")[0]
    assert {who: [own["status"] for own in found if own["person"] == who] for who in (BO, DI, EVE)} == {
        BO: ["applied", "before-ledger"],
        DI: ["no-write", "already", "never", "before-ledger"],
        EVE: ["applied", "invited"],
    }
    left = next(own for own in found if own["person"] == CY)
    assert (left["applied"] >= write["time"][:19], left["applied_by"]) == (True, write["by"])
    assert {row["applied"] for row in table("log", DI) if row["status"] == "never"} == {""}


def test_what_is_late_or_made_by_hand_is_in_force_until_it_is_undone(site, origin, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("GIT_COMMITTER_DATE", "2020-01-01T00:00Z")
        origin.start(FILES).merge(
            LEAVES | {f"members/{DI}": {"role": "admin", "until": PAST, "then": "member"}}
        )
    site.set_role(BO, "admin")
    cli("drift").exits(2)
    then = now()
    assert re.search("NOT undone.* NOT applied yet, and .* overdue", cli("log").text)
    cli(*APPLY).exits(0)

    assert re.search(r"by-hand .* Undone .* Applied .* days.* late", cli("log").text)
    assert events("--since", then) == []
    assert f"{DI} role admin (still in force: had expired)" in cli("who-can", "*.delete", "--at", then).text
    assert data("explain", CY, "--at", then).workspace["still_in_force"]["causes"] == ["unapplied"]
    marks = {
        row["email"]: row["still_in_force"] for row in table("report", "--at", then) if row["still_in_force"]
    }
    assert marks == {BO: "by-hand", CY: "unapplied", DI: "expired"}
    page = cli("report", "--at", then, "--since", "2020-01-02").out
    assert ("still in force: merged away" in page, '"label":"by-hand"' in page) == (True, True)


def test_it_reads_the_whole_ledger_or_says_that_it_cannot(origin):
    origin.start(FILES).merge(LEAVES)
    cli(*APPLY).exits(0)
    (path,) = origin.git("ls-tree", "-r", "--name-only", LEDGER, "main/events").split()
    origin.merge({f"members/{DI}": "member"})
    origin.rewrite(path, lambda text: '{"time": \n')
    with origin.clone("--depth=3"):
        git("fetch", "-q", "--depth=1", "origin", LEDGER)
        assert [event["status"] for event in events()][:2] == ["unknown", "applied"]
        with origin.down():
            assert re.search("Applied .* last fetched.* 1 line that cannot be read", cli("log", CY).text)
    origin.rewrite("main/state.json", lambda text: text[:50])
    assert "cannot tell what was in force" in cli("who-can", "*.delete", "--at", now()).text
