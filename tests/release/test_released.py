"""Today's code opens, applies and runs what each release made. `make_samples.py` says how that was made.

A failure here is a broken promise: mend the code, not the sample. Use only the CLI and the public API.
"""

import csv
import io
import json
import os
import re
import runpy
import shlex
import shutil
from pathlib import Path

import jsonschema
import pytest
from ruamel.yaml import YAML

from tests.release.stage import (
    PLUG_IN_POLICIES,
    RELEASES,
    last_applied,
    output_file,
    restore,
    stage,
    with_plug_ins,
)
from tests.support.cli import cli, data, git, process, put
from tests.support.scim import open_scim

LIVE = "-p", "zeotap", "--sandbox"

#: Fields whose wording may change.
PROSE = {"message", "hint", "detail", "notes", "next_step"}
#: Lists that may gain entries. The last two are SARIF's findings.
OPEN_LISTS = {"findings", "checks", "results", "rules"}
#: Objects whose keys are data, so that one more key is a different answer and not a new field.
MAPS = {"permissions", "sources", "example_row", "datasets", "roles written"}


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def each(file):
    return [
        pytest.param(release, name, entry, id=f"{release.name}-{name or 'grantline'}")
        for release in RELEASES
        for name, entry in read(release / "made" / file).items()
    ]


def having(file):
    """Runs a test that takes `made` for only those releases that have the file."""
    releases = [release for release in RELEASES if (release / file).exists()]
    assert releases, file
    return pytest.mark.parametrize("made", releases, indirect=True, ids=lambda release: release.name)


def may_change(parent, key, value):
    """Wording, and what names grantline's version: SARIF's driver, and doctor's lines for a bug report."""
    is_bug_report = key == "summary" and isinstance(value, list)
    return key in PROSE or (parent, key) == ("driver", "version") or is_bug_report


def departures(old, new, path=("output",)):
    """Each place where `new` does not have what `old` had."""
    name = path[-1]
    if isinstance(old, dict) and isinstance(new, dict) and name not in MAPS:
        for key in old:
            if key not in new:
                yield f"{'.'.join(path)}.{key} is gone"
            elif not may_change(name, key, old[key]):
                yield from departures(old[key], new[key], (*path, key))
    elif isinstance(old, list) and isinstance(new, list) and name in OPEN_LISTS:
        unmatched = list(new)
        for entry in old:
            if alike := [other for other in unmatched if not any(departures(entry, other))]:
                unmatched.remove(alike[0])
            else:
                yield f"{'.'.join(path)} has lost {entry}"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from departures(*pair, (*path, str(index)))
    elif comparable(old) != comparable(new):
        yield f"{'.'.join(path)} was {old!r}, and is {new!r}"


def comparable(value):
    """As JSON, in which true is not 1, and without the sandbox's port."""
    return re.sub(r"127\.0\.0\.1:\d+", "127.0.0.1", json.dumps(value, sort_keys=True))


def assert_kept(sample, now):
    assert list(departures(read(sample), now)) == []


@pytest.fixture(scope="module")
def projects(tmp_path_factory):
    folders = {release: tmp_path_factory.mktemp("release") for release in RELEASES}
    for release, folder in folders.items():
        stage(release, folder)
        restore(release, folder)
    return folders


@pytest.fixture
def enter(projects):
    """Puts a release's project in the test's own folder, and gives the folder of what the release made."""

    def enter(release):
        shutil.copytree(projects[release], ".", dirs_exist_ok=True)
        return release / "made"

    return enter


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def made(request, enter):
    return enter(request.param)


@pytest.mark.parametrize(("release", "name", "run"), each("runs.json"))
def test_a_command_gives_the_exit_code_and_output_that_it_gave(enter, release, name, run):
    made, arguments = enter(release), run["line"].split()
    # Plug-ins are found once in a process.
    is_built_in = PLUG_IN_POLICIES.isdisjoint(arguments)
    ran = cli(*arguments) if is_built_in else process(*arguments, env=with_plug_ins(os.environ))
    ran.exits(run["exit"])
    file = output_file(name, arguments)
    if file and file.endswith("csv"):
        released = (made / file).read_text(encoding="utf-8")
        assert list(departures(*(list(csv.DictReader(io.StringIO(t))) for t in (released, ran.out)))) == []
    elif file:
        assert_kept(made / file, ran.json)
    if "refs" in run:
        assert last_applied(".") == run["refs"]
    if "register" in run:
        assert list(departures(run["register"], read(Path("register.json")))) == []
    if name == "plug-in-apply":
        assert read(Path("notebook.json")) == read(made / "notebook.json")
        assert_kept(made / "ledger.json", read(Path("ledger.json")))


def test_the_saved_plan_applies_on_the_saved_sandbox_and_extends_the_journal(made):
    old = (made / "state/journal.jsonl").read_bytes()
    cli("apply", *LIVE, "--plan", "plan.json").exits(0)
    assert data("plan", *LIVE).exits(0).changes == []

    journal = Path(".grantline/journal.jsonl").read_bytes()
    assert journal.startswith(old)
    added = [json.loads(line) for line in journal.removeprefix(old).splitlines()]
    assert all(entry.keys() >= json.loads(old.splitlines()[0]).keys() for entry in added)
    (saved,) = read(made / "plan.json")["workspaces"]
    steps = [{k: v for k, v in step.items() if k not in ("id", "summary")} for step in saved["steps"]]
    assert list(departures(steps, [entry["step"] for entry in added if entry["outcome"] == "done"])) == []


@pytest.mark.usefixtures("made")
def test_drift_learns_from_the_journal_that_someone_has_just_accepted():
    def causes():
        changes = data("drift", *LIVE).exits(2).workspace["changes"]
        return next(change["causes"] for change in changes if change["name"] == "Support")

    shutil.rmtree(".git")  # its history could tell too
    assert causes() == ["accepted"]
    Path(".grantline/journal.jsonl").unlink()
    assert causes() == ["edited"]


@having("made/stored/leaver.json")
@pytest.mark.parametrize(("file", "person"), [("leaver.json", "eve"), ("demotion.json", "cy")])
@pytest.mark.parametrize("repeats_only", [False, True])
def test_a_plan_saved_for_one_person_applies_to_that_person_alone(made, file, person, repeats_only):
    def waiting():
        return {name for _, kind, name in data("plan", *LIVE).exits(0).changes if kind == "member"}

    address, before = f"{person}@example.com", waiting()
    only = ["--only", address] if repeats_only else []
    cli("apply", *LIVE, "--plan", made / "stored" / file, *only).exits(0)
    assert before ^ waiting() == {address}


@having("made/refs.json")
@pytest.mark.usefixtures("made")
@pytest.mark.parametrize(("ref", "cause"), [("applied", "accepted"), ("plain", "edited")])
def test_the_ref_alone_tells_a_new_member_from_a_removal_by_hand(ref, cause):
    Path(".grantline/journal.jsonl").unlink()
    base = "--base", f"refs/grantline/{ref}/*"
    changes = data("drift", *LIVE, *base).exits(2).workspace["changes"]
    causes = {change["name"]: change["causes"] for change in changes}
    assert (causes["Support"], causes["eve@example.com"]) == ([cause], ["unapplied"])

    cli("apply", *LIVE, "--due", "--yes", *base).exits(0)
    left = {name for _, _, name in data("plan", *LIVE).exits(0).changes}
    assert left & {"Support", "Insights"} == (
        {"Insights"} if cause == "accepted" else {"Support", "Insights"}
    )


@having("made/refs.json")
@pytest.mark.usefixtures("made")
def test_a_saved_tag_stops_listing_whoever_is_placed_and_keeps_the_others():
    ref = "refs/grantline/applied/*"
    unplaced = Path(".grantline/sandbox.db").read_bytes()
    cli("apply", *LIVE, "--due", "--yes", "--base", ref, "--record", ref).exits(0)
    Path(".grantline/sandbox.db").write_bytes(unplaced)  # as if Fay were then taken out by hand
    Path(".grantline/journal.jsonl").unlink()
    changes = data("drift", *LIVE, "--base", ref).exits(2).workspace["changes"]
    assert [change["causes"] for change in changes if change["name"] == "Support"] == [["edited"]]
    assert "gus@example.com" in git("cat-file", "tag", "refs/grantline/applied/production")


@having("made/stored/review.csv")
@pytest.mark.usefixtures("made")
def test_the_saved_worksheet_is_carried_out_and_is_not_written_over():
    cli("report", "-p", "zeotap", "--format", "worksheet", "--out", "stored/review.csv").exits(1)
    cli("revoke", "--csv", "stored/review.csv", "-p", "zeotap").exits(0)
    assert data("explain", "fay@example.com", "-p", "zeotap").exits(0).workspace["groups"] == []
    assert "gus@example.com" not in Path("zeotap/access.yaml").read_text(encoding="utf-8")


@having("given/scim")
@pytest.mark.usefixtures("made")
@pytest.mark.integration
def test_the_scim_policy_applies(monkeypatch):
    with open_scim(monkeypatch) as scim:
        cli("apply", "-p", "scim", "--yes").exits(0)
        bo = scim.find("Users", "bo@example.com")
        assert [role["value"] for role in bo["roles"]] == ["Author"]
        assert [member["value"] for member in scim.find("Groups", "Marketing")["members"]] == [bo["id"]]


@pytest.mark.usefixtures("made")
def test_the_printed_schema_accepts_the_policy_files():
    validator = jsonschema.Draft202012Validator(cli("schema").exits(0).json)
    files = [*Path().rglob("*.yaml"), *Path().rglob("*.yml")]
    assert files
    for file in files:
        content = json.loads(json.dumps(YAML(typ="safe").load(file), default=str))
        assert [error.message for error in validator.iter_errors(content)] == [], file


@pytest.mark.usefixtures("site")
def test_the_script_on_the_python_api_sees_what_it_saw(made, capsys):
    runpy.run_path("api/script.py")
    assert_kept(made / "script.json", json.loads(capsys.readouterr().out))


@pytest.mark.parametrize(("release", "name", "command"), each("commands.json"))
def test_every_flag_and_choice_is_still_accepted(release, name, command):
    words = name.split()
    assert "Usage:" in cli(*words, "-h").exits(0).out
    for flag, takes in command["flags"].items():
        # Flags are parsed before --help ends the command, but their values are not checked.
        cli(*words, "--help", flag if takes == "switch" else f"{flag}=1").exits(0)
        if isinstance(takes, list):
            line = *words, *command["needs"], flag
            assert "Invalid value" in cli(*line, "nonsense").err
            for choice in takes:
                assert "Usage:" not in cli(*line, choice).err, (flag, choice)


@pytest.mark.parametrize(
    "line",
    [
        pytest.param(line, id=f"{release.name}-{line}")
        for release in RELEASES
        for file in release.glob("made/workflow-lines.txt")
        for line in file.read_text(encoding="utf-8").splitlines()
    ],
)
def test_a_line_of_a_generated_workflow_is_still_accepted(line):
    """With no policy and no forge, a line that is accepted goes on until it misses one of them."""
    put("preview.md", "No changes.")
    assert "Usage:" not in cli(*shlex.split(line)).err
    assert "Usage:" in cli(*shlex.split(line), "--no-such-flag").err


@pytest.mark.parametrize(
    ("change", "kept"),
    [
        ({"new": 1}, True),
        ({"findings": [{"code": "new"}, {"code": "rule", "message": "Reworded", "new": 1}]}, True),
        ({"findings": [{"code": "renamed", "message": "Broken"}]}, False),
        ({"findings": [{"code": "rule"}]}, False),
        ({"gained": ["a", "b"]}, False),
        ({"sources": {"a": [], "b": []}}, False),
        ({"widens": 1}, False),
    ],
)
def test_the_comparison_allows_additions_and_rewording_and_nothing_else(change, kept):
    old = {
        "findings": [{"code": "rule", "message": "Broken"}],
        "gained": ["a"],
        "sources": {"a": []},
        "widens": True,
    }
    assert (list(departures(old, old | change)) == []) == kept
