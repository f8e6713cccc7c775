"""`--at` a past date and `log` answer from the branch's first-parent history."""

import csv
import io
import random
import shutil
from contextlib import chdir
from pathlib import Path

import pytest

from tests.support import worlds
from tests.support.cli import OWNER, cases, cli, data, git, policy, put
from tests.support.oracle import rows_where
from tests.support.past import commit_on, day, merge_on, on
from tests.support.samples import BO, CY, HOSTILE


def members(ago, entries, message="Change access", author="Kim", folder="policies", **more):
    policy({"members": entries, **more}, folder)
    return commit_on(ago, message, author)


def admins_at(ago, *flags):
    ran = data("who-can", "settings.manage", "--at", day(ago), *flags).exits(0)
    return set(ran.workspace["permissions"]["settings.manage"]) - {OWNER}


def grants(*arguments):
    events = data("log", *arguments).exits(0).workspace["events"]
    return [
        (e["time"][:10], e["cause"], g["change"], g["name"], g["until"])
        for e in events
        for g in e["grants"]
        if e["person"] != OWNER
    ]


def test_a_past_date_has_the_files_and_the_expiries_of_that_moment():
    members(60, {BO: {"role": "admin", "until": day(40), "then": "member"}})
    members(20, {CY: "admin"})
    policy({"members": {BO: "admin"}})
    assert [admins_at(ago) for ago in (50, 30, 20, 10, 0)] == [{BO}, set(), set(), {CY}, {BO}]


def test_a_change_counts_from_its_merge_and_not_from_when_it_was_written():
    members(60, {})
    git("switch", "-qc", "side")
    members(50, {BO: {"role": "admin", "reason": "INC-7"}}, "Make Bo an admin", "Lee")
    git("switch", "-q", "main")
    merge = merge_on(
        30, "side", "Merge pull request #12 from acme/side\n\nApproved-by: Ann <ann@example.com>"
    )
    assert (admins_at(40), admins_at(20)) == (set(), {BO})
    (event,) = data("log", BO).workspace["events"]
    assert (event["time"][:10], event["commit"], event["grants"][0]["reason"]) == (day(30), merge, "INC-7")
    assert (event["authors"], event["merged_by"][:3]) == (["Lee <lee@example.com>"], "Max")
    assert (event["pull_request"], event["approvers"]) == ("#12", ["Ann <ann@example.com>"])


@pytest.mark.parametrize(
    ("message", "number"),
    [
        ("Add Bo (#7)\n\nCloses (#9)", "#7"),
        ("Merge branch 'x' into 'main'\n\nAdd Bo\n\nSee merge request acme/access!34", "!34"),
        ("Merged in x (pull request #5)", "#5"),
        ("Merge pull request 'Undo (#2)' (#3) from x into main\n\nReviewed-on: pulls/3", "#3"),
        ("Merged PR 88: Add Bo", "#88"),
        ("Add Bo\n\nAs asked in (#9)", None),
    ],
)
def test_the_pull_request_is_as_the_message_records_it(message, number):
    members(5, {BO: "member"}, message)
    assert data("log", BO).workspace["events"][0]["pull_request"] == number


def test_extensions_expiries_and_reverted_widenings_are_events():
    members(60, {BO: {"role": "member", "until": day(45)}})
    members(50, {BO: {"role": "member", "until": day(11)}, CY: "member"})
    members(40, {BO: {"role": "member", "until": day(11)}, CY: "admin"})
    with on(39):
        git("revert", "--no-edit", "HEAD")
    assert grants("--since", day(55)) == [
        (day(10), "expiry", "lost", "member", day(11)),
        (day(39), "commit", "gained", "member", None),
        (day(39), "commit", "lost", "admin", None),
        (day(40), "commit", "gained", "admin", None),
        (day(40), "commit", "lost", "member", None),
        (day(50), "commit", "changed", "member", day(11)),
        (day(50), "commit", "gained", "member", None),
    ]
    assert f"role member; now until {day(11)}, not until {day(45)}" in cli("log", BO).text
    assert len(grants("--since", day(40), "--until", day(40))) == 2
    assert grants("--since", "HEAD~1") == grants("--since", day(39))


def test_invalid_files_leave_the_last_valid_ones_in_force():
    members(60, {BO: {"role": "admin", "until": day(31)}})
    policy("broken: [")
    commit_on(50)
    assert (admins_at(40), admins_at(20)) == ({BO}, set())
    assert [e["cause"] for e in data("log", BO).exits(0).workspace["events"]] == [
        "expiry",
        "invalid",
        "commit",
    ]


@pytest.mark.parametrize("way", ["at once", "copied first", "deleted first", "into a subfolder"])
def test_history_survives_moving_the_folder(way):
    members(60, {BO: "admin"}, folder="old")
    new = "policies/prod" if way == "into a subfolder" else "policies"
    files = {path.name: path.read_bytes() for path in Path("old").iterdir()}
    if way == "deleted first":
        shutil.rmtree("old")
        commit_on(41)
    for name, content in files.items():
        put(f"{new}/{name}", content)
    if way == "copied first":
        commit_on(41)
    shutil.rmtree("old", ignore_errors=True)
    commit_on(40)
    members(20, {BO: "member"}, folder=new)
    assert admins_at(50) == {BO}
    assert [entry[0] for entry in grants()] == [day(20)] * 2 + [day(40), day(41)] * (
        way == "deleted first"
    ) + [day(60)]


def test_a_workspace_that_has_gone_is_still_in_the_past():
    policy({}, "policies/eu", name="eu")
    policy({"members": {BO: "admin"}}, "policies/us", name="us", id="w2")
    commit_on(60)
    shutil.rmtree("policies/us")
    commit_on(20)
    assert [w["name"] for w in data("explain", BO, "--at", day(30)).exits(0).json["workspaces"]] == ["us"]


def test_a_commit_cannot_be_dated_before_its_parent():
    members(30, {})
    members(60, {BO: "admin"})
    assert (grants()[0][0], cli("explain", BO, "--at", day(45)).code) == (day(30), 1)


def test_where_history_cannot_answer_it_says_so(tmp_path):
    def asked(ago):
        return cli("explain", OWNER, "--at", day(ago)).exits(1).text

    policy({})
    assert "not in a git repository" in asked(5)
    commit_on(60)
    assert "before the first commit" in asked(70)
    members(20, {BO: "member"})
    git("clone", "-q", "--depth", "1", tmp_path.as_uri(), "cut")
    with chdir("cut"):
        assert "This clone is shallow" in asked(30)
        assert admins_at(10) == set()
        log = data("log").exits(0).workspace
        assert (log["events"], log["unknown_before"][:10]) == ([], day(20))


@pytest.mark.parametrize("command", [["report"], ["explain", OWNER], ["who-can", "*"]])
def test_a_live_read_is_never_dated_in_the_past(site, command):
    members(60, {})
    assert "shows only the present" in cli(*command, "--live", "--at", day(5)).exits(1).text
    assert site.requests == []


def test_the_csv_has_a_line_for_each_thing_and_no_formula():
    members(5, {BO: {"role": "member", "reason": HOSTILE[5]}}, "=cmd (#3)")
    rows = list(csv.DictReader(io.StringIO(cli("log", BO, "--format", "csv").exits(0).out)))
    assert {row["kind"] for row in rows} == {"workspace", "role", "permission", "rows"}
    assert [(r["reason"], r["subject"], r["pull_request"]) for r in rows if r["kind"] == "role"] == [
        ("'=1+1;'@SUM(A1)", "'=cmd (#3)", "#3")
    ]


def test_what_unlisted_people_gain_is_an_event_and_who_can_names_their_group():
    def files(ago, *permissions):
        groups = {"Staff": {"permissions": permissions, "members": "unmanaged"}}
        members(
            ago, {}, groups=groups, roles={"R": {"permissions": permissions}}, unmanaged={"members": ["x*"]}
        )

    files(60, "sources.read")
    files(20, "sources.read", "settings.manage")
    events = data("log", "--since", day(30)).workspace["events"]
    assert {e["unlisted"]: e["access"]["gained"] for e in events} == {
        "whoever is in group Staff": ["settings.manage"],
        "anyone unmanaged with role R": ["settings.manage"],
    }
    for form in ("text", "csv"):
        assert "whoever is in group Staff" in cli("log", OWNER, "--since", day(30), "--format", form).text
    assert "and whoever is in group Staff" in cli("who-can", "settings.manage").text
    assert data("who-can", "settings.*").workspace["open_groups"] == {"settings.manage": ["Staff"]}


def test_an_earlier_address_leads_to_the_whole_history():
    members(60, {CY: "member"})
    members(40, {BO: {"role": "member", "previously": [CY]}})
    members(20, {BO: {"role": "admin", "previously": [CY]}})
    assert grants(CY) == grants(BO)
    assert f"earlier address of {BO}" in cli("explain", CY).exits(1).text
    members(10, {BO: "admin"})
    assert f"goes from {CY} to {BO}" in cli("log", CY).text


def test_a_leaver_who_stayed_out_has_an_empty_log_and_a_typing_mistake_has_none():
    members(60, {BO: "member"})
    members(40, {})
    assert "Nothing changed" in cli("log", BO, "--since", day(30)).exits(0).out
    cli("log", CY, "--since", day(30)).exits(1)


def test_a_deleted_workspace_is_in_the_log_and_a_moved_one_is_there_once():
    policy({}, "policies/eu", name="eu")
    policy({"members": {BO: "admin"}}, "policies/us", name="us", id="w2")
    commit_on(60)
    shutil.rmtree("policies")
    policy({}, "policies/europe", name="europe")
    commit_on(20)
    assert [w["name"] for w in data("log").json["workspaces"]] == ["europe", "us"]
    assert [entry[:3] for entry in grants("-w", "us")] == [
        (day(20), "commit", "lost"),
        (day(60), "commit", "gained"),
    ]
    assert data("log", "--since", day(10)).workspace["name"] == "europe"


def test_a_grant_from_an_invalid_commit_names_that_commit():
    members(60, {})
    put("policies/broken.yaml", "x: [")
    invalid = members(40, {BO: "admin"}, "Make Bo an admin (#50)")
    Path("policies/broken.yaml").unlink()
    commit_on(20, "Fix a typo (#51)")
    assert data("log", BO, "--since", day(30)).workspace["events"][0]["includes_invalid"] == [invalid]
    assert f"with the changes of {invalid[:10]} #50" in cli("log", BO, "--format", "csv").out


def test_a_wrong_clock_is_passed_over_or_pointed_out():
    members(60, {})
    commit_on(-300)
    members(40, {BO: "admin"})
    assert admins_at(30) == {BO}
    commit_on(5)
    late = members(20, {CY: "admin"})
    assert f"This leaves out {late[:10]}" in cli("who-can", "settings.manage", "--at", day(10)).err
    assert f"dated {day(20)}, which is out of order" in cli("log", CY).text


def _timed(rng, world):
    """The world with some grants that end."""
    own = {
        person: {"role": role, "until": day(rng.randrange(-20, 90)), **rng.choice([{}, {"then": "member"}])}
        for person, role in world["members"].items()
        if person != OWNER and rng.random() < 0.3
    }
    groups = {
        name: group
        | {
            "members": [
                {"email": p, "until": day(rng.randrange(-20, 90))} if rng.random() < 0.3 else p
                for p in group["members"]
            ]
        }
        for name, group in world["groups"].items()
    }
    return world | {"members": world["members"] | own, "groups": groups}


def _state_at(ago):
    people = data("report", "--at", day(ago)).exits(0).workspace["people"]
    return {
        p["person"]: {
            "role": set(p["roles"]),
            "group": set(p["groups"]),
            "can": set(p["permissions"]),
            "rows": p["rows"],
        }
        for p in people
    }


def _replay(state, event):
    if event["membership"] == "joined":
        state[event["person"]] = {"role": set(), "group": set(), "can": set(), "rows": "FALSE"}
    own, access = state[event["person"]], event["access"] or {"gained": [], "lost": [], "rows": "same"}
    changes = [(g["change"], g["kind"], g["name"]) for g in event["grants"] if g["change"] != "changed"]
    for change, kind, name in changes + [
        (side, "can", p) for side in ("gained", "lost") for p in access[side]
    ]:
        assert (name in own[kind]) == (change == "lost")
        own[kind] ^= {name}
    own["rows"] = own["rows"] if access["rows"] == "same" else access["rows_after"]
    if event["membership"] == "left":
        del state[event["person"]]
        assert not any(own[kind] for kind in ("role", "group", "can"))


@pytest.mark.parametrize("seed", cases(5))
def test_replaying_the_log_from_any_date_gives_any_later_one(seed):
    rng = random.Random(seed)
    world = worlds.world(rng)
    policy(_timed(rng, world))
    commit_on(90)
    for number, ago in enumerate(sorted(rng.sample(range(2, 88), 6), reverse=True)):
        way = rng.choice(["commit", "commit", "merge", "merge", "revert", "invalid"])
        if way == "revert" and number:
            git("checkout", "-q", "HEAD~1", "--", ".")
        elif way == "merge":
            git("switch", "-qc", f"side{number}")
            for _ in range(2):
                policy(_timed(rng, worlds.world(rng)))
                commit_on(rng.randrange(ago, 95))
            git("switch", "-q", "main")
            merge_on(ago, f"side{number}", "Merge")
            continue
        else:
            policy("broken: [" if way == "invalid" else _timed(rng, rng.choice([world, worlds.world(rng)])))
        commit_on(ago)
    for _ in range(2):
        late, early = sorted(rng.sample(range(1, 89), 2))
        state = _state_at(early)
        events = data("log", "--since", day(early), "--until", day(late + 1)).exits(0).workspace["events"]
        for event in reversed([event for event in events if event["cause"] != "invalid"]):
            _replay(state, event)
        assert _by_meaning(state) == _by_meaning(_state_at(late))


@pytest.mark.parametrize("seed", cases(3))
def test_a_history_read_in_batches_is_the_same_as_one_read_whole(seed, monkeypatch):
    rng = random.Random(seed)
    members(95, {"old@example.com": "admin"})
    members(92, {BO: {"role": "admin", "previously": ["old@example.com"]}})
    for ago in sorted(rng.choices(range(2, 90, 11), k=8), reverse=True):
        timed = {"role": "admin", "until": day(rng.randrange(3, 91, 11)), "then": "member"}
        policy(rng.choice(["broken: [", {"members": {BO: timed}}, {"members": {BO: "member", CY: timed}}]))
        commit_on(ago)
    questions = [["--until", day(1)], [BO, "--until", day(30)], ["--since", "HEAD~5", "--until", day(1)]]
    whole = [cli("log", *question, "--format", "csv").exits(0).out for question in questions]
    assert "old@example.com" in whole[1]
    monkeypatch.setattr("grantline.app.audit.history.BATCH", seed % 3 + 1)
    for number, question in enumerate(questions):
        monkeypatch.setattr("grantline.app.audit.parallel.WORTH_SECONDS", 0 if seed == number == 1 else 99)
        assert cli("log", *question, "--format", "csv").exits(0).out == whole[number]


def _by_meaning(state):
    return {person: own | {"rows": rows_where(own["rows"])} for person, own in state.items()}


def test_a_log_that_ends_early_does_not_speak_for_all_time():
    members(10, {BO: "member"})
    assert "Nothing changed in that period." in cli("log", "--until", day(20)).exits(0).out
