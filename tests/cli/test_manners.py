import os
import pty
import re
import resource
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import grantline
from grantline.cli import _COMMANDS
from tests.support.cli import COMMAND, ROOT, cli, commit, example, git, policy, process, put
from tests.support.samples import BO, regional


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_command_has_help_and_a_usage_error_exits_1(command):
    assert "Usage: grantline" in cli(command, "--help").exits(0).out
    cli(command, "--no-such-flag").exits(1)


def test_a_misspelt_command_gets_a_suggestion():
    assert "Did you mean 'plan'?" in cli("plna").exits(1).text


def test_help_and_version_import_nothing_heavy():
    script = (
        "import sys; from grantline.cli import run; run(['--help']); run(['--version']); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()[-1].split()
    assert {"requests", "pydantic", "git", "sqlglot", "z3", "grantline.model"}.isdisjoint(modules)


@pytest.mark.parametrize(
    ("words", "offered"), [("grantline dr", "drift"), ("grantline plan --format j", "json")]
)
def test_shell_completion(words, offered):
    asking = {
        "_GRANTLINE_COMPLETE": "bash_complete",
        "COMP_WORDS": words,
        "COMP_CWORD": str(words.count(" ")),
    }
    assert process(env=os.environ | asking).exits(0).out.split() == [f"plain,{offered}"]


def test_without_a_terminal_apply_needs_yes_and_output_has_no_colour(site):
    policy(regional())
    assert "Pass --yes" in process("apply", stdin=subprocess.DEVNULL).exits(1).text
    assert site.requests == []
    assert "\x1b" not in process("plan").exits(0).out


@pytest.mark.parametrize(("answer", "code"), [("y", 0), ("n", 1)])
def test_on_a_terminal_apply_asks_first_and_uses_colour(site, answer, code):
    policy({"groups": {"G": {"members": []}}})
    ours, theirs = pty.openpty()
    with (
        os.fdopen(ours, "r+b", buffering=0) as terminal,
        subprocess.Popen([*COMMAND, "apply"], stdin=theirs, stdout=theirs, stderr=theirs) as job,
    ):
        os.close(theirs)
        shown = b""
        while b"Apply 1 step?" not in shown:
            shown += terminal.read(4096)
        assert (b"\x1b[32m" in shown, site.writes) == (True, [])
        terminal.write(f"{answer}\n".encode())
        assert (job.wait(30), len(site.writes)) == (code, 1 - code)


def test_a_closed_pipe_or_full_output_is_a_clean_failure_before_any_write(site):
    policy(regional())
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as closed, Path("/dev/full").open("wb") as full:
        for stream in (closed, full):
            done = subprocess.run(
                [*COMMAND, "apply", "--yes"], stdout=stream, stderr=subprocess.PIPE, text=True, check=False
            )
            assert (done.returncode, "Traceback" in done.stderr, "Exception" in done.stderr) == (
                1,
                False,
                False,
            )
    assert site.writes == []


def test_a_file_that_cannot_be_written_whole_is_left_as_it_was(site):
    def tiny_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    policy(regional())
    put("out/plan.json", "earlier")
    ran = process(
        "plan",
        "--out",
        "out/plan.json",
        preexec_fn=tiny_disk,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert "out/plan.json cannot be written" in ran.exits(1).text
    assert [path.read_text() for path in Path("out").iterdir()] == ["earlier"]


def test_the_python_api(site):
    site.settle(files := regional())
    files["groups"]["Europe"]["permissions"] = ["syncs.read"]
    policy(files)
    loaded = grantline.load_policy()
    assert grantline.effective_access(loaded)[BO].permissions["syncs.read"] == ("group Europe",)
    plan = grantline.make_plan(loaded)
    assert [outcome.status for outcome in grantline.apply_plan(plan, journal="journal.jsonl")] == ["done"]
    with pytest.raises(grantline.RefusedError, match="stale"):
        grantline.apply_plan(plan)
    policy(files | {"safeguards": {"min_owners": 2}})
    with pytest.raises(grantline.RefusedError, match="lasting owner"):
        grantline.apply_plan(grantline.make_plan(grantline.load_policy()))
    policy("mistake: 1")
    with pytest.raises(grantline.PolicyError) as raised:
        grantline.load_policy()
    assert [finding.code for finding in raised.value.findings] == ["unknown-key"]


@pytest.mark.integration
def test_the_demo_runs():
    shown = subprocess.check_output([sys.executable, ROOT / "examples/demo.py"], text=True)
    assert ("now sees every row" in shown, "Drift: 1 difference" in shown) == (True, True)
    assert Path(".grantline/review.html").exists()


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("--sandbox plan", "Options go after the command"),
        ("validate -p policies/teams", "Did you mean `-p policies`?"),
        ("diff --base mian", "Did you mean 'main'?"),
        ("who-can syncs", "Did you mean 'syncs.*'?"),
        ("log bo@larkspur.exmple", "Did you mean 'bo@larkspur.example'?"),
        ("plan", "GRANTLINE_TOKEN_PRODUCTION"),
        ("plan --write out.json", "FORMAT=FILE"),
        ("plan --sandbox --roster x", "read through its API"),
    ],
)
def test_common_mistakes_get_a_way_forward(command, words):
    example()
    commit()
    assert words in cli(*command.split()).exits(1).text


def test_a_report_takes_its_format_from_the_file_name_and_stays_out_of_git():
    policy({})
    commit()
    cli("report", "--out", ".grantline/review.CSV").exits(0)
    assert (Path(".grantline/review.CSV").read_text()[:6], git("status", "--porcelain")) == ("email,", "")


def test_long_work_on_a_terminal_shows_a_bar_with_the_time_left(site):
    for number in range(120):
        site.by_hand("POST", "groups", {"name": f"G{number}"})
    policy({}, requests_per_minute=100)
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with (
        os.fdopen(ours, "rb", buffering=0) as terminal,
        subprocess.Popen([*COMMAND, "plan"], stderr=theirs, env=environment) as job,
    ):
        os.close(theirs)
        shown = b""
        while not re.search(rb"Reading groups.*/120.* (1:0\d|0:5\d) left", shown):
            shown += terminal.read(4096)
        job.send_signal(signal.SIGINT)
        with suppress(OSError):  # how Linux says that the other side has closed
            while more := terminal.read(4096):
                shown += more
        assert job.wait(30) == 1
    assert b"/100" not in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l"), "the cursor is left hidden"


@pytest.mark.parametrize(
    "words",
    [
        "log",
        "explain",
        "apply --sandbox --yes --only",
        "plan --sandbox --out",
        "report --out",
        "log --since",
        "sandbox accept",
    ],
)
def test_an_unset_variable_is_an_error(words):
    policy({})
    commit()
    assert "Is a variable not set?" in cli(*words.split(), "").exits(1).text


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("plan --write json=.", "is a directory"),
        ("plan --write json=/", "is a directory"),
        ("plan --write json=same --write markdown=./same", "two outputs"),
        ("plan --out same --write json=same", "two outputs"),
    ],
)
def test_an_output_that_would_be_lost_stops_the_command_before_it_starts(site, words, said):
    policy({"members": {BO: "member"}})
    assert (said in cli(*words.split()).exits(1).text, site.requests) == (True, [])


def test_typed_text_and_names_stay_inert_in_a_verdict_and_in_the_list_of_workspaces(site):
    policy({})
    heading = cli("plan", "--only", "<img>@example.com", "--format", "markdown").out
    assert "`<img>@example.com`" in heading
    assert "<img>" not in re.sub("`[^`]*`", "", heading)
    policy({}, name="prod ##[error]x ##vso[y]")
    listed = cli("workspaces", "--format", "json").exits(0)
    assert ("##" in listed.out, listed.json[0]["name"]) == (False, "prod ##[error]x ##vso[y]")


@pytest.mark.parametrize("words", ["report --out ", "plan --sandbox --out ", "validate --write json="])
@pytest.mark.parametrize(
    "file",
    ["policies/policy.yaml", ".grantline/journal.jsonl", "policies/../.grantline/sandbox.db", "q4.csv"],
)
def test_an_output_never_replaces_a_record(words, file):
    policy({"members": {BO: "member"}})
    cli("apply", "--sandbox", "--yes").exits(0)
    put("q4.csv", f"email,kind,name,decision\n{BO},role,member,keep\n")
    before = Path(file).read_bytes()
    assert "Choose another name" in cli(*(words + file).split()).exits(1).text
    assert Path(file).read_bytes() == before


@pytest.mark.parametrize(
    "words", ["--out plan.yaml", "--write json=out", "--write markdown=out", "--write text=out"]
)
def test_an_output_replaces_an_earlier_one(site, words):
    file = Path(re.split("[ =]", words)[-1])
    for person in (BO, "zoe@example.com"):
        policy({"members": {person: "member"}})
        cli("plan", *words.split()).exits(0)
        assert person in file.read_text()


def test_an_address_is_shown_as_the_files_spell_it():
    policy({"members": {"Dee@Example.com": "member"}})
    commit()
    assert cli("log", "dee@EXAMPLE.com").exits(0).out.startswith("Dee@Example.com in ")
    assert "--only Dee@Example.com" in cli("revoke", "dee@example.com").exits(0).text
