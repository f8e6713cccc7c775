"""Output fits the terminal, spells names as the files do, and counts what it shows."""

import os
import pty
import random
import re
import shlex
import subprocess
import termios
from contextlib import suppress
from pathlib import Path

import pytest
from click import style, unstyle
from rich.cells import cell_len

from grantline.cli import run
from grantline.render.wrap import wrapped
from tests.support.cli import COMMAND, OWNER, cases, cli, commit, example, git, policy, process, put
from tests.support.samples import BO, CY, FUTURE, crowd, regional, row_filter

MIXED_CASE = f"""
unmanaged: {{members: ["ExtQ*@Example.com"]}}
roles: {{NoneQ: {{permissions: []}}, AnalystQ: {{permissions: [models.read]}}}}
filters: {{EuQ: {{category: RegionQ, condition: r = 1}}}}
members:
  AnaQ@Example.com: owner
  BotQ@Example.com: admin
  BoQ@Example.com: {{role: AnalystQ, until: {FUTURE}}}
groups: {{EuropeQ: {{filters: [EuQ], members: [BoQ@Example.com]}}}}
rules:
  RuleQ: {{for: {{group: EuropeQ}}, except: [GoneQ@Example.com], never: [sources.delete]}}
"""


def on_a_terminal(columns, *arguments):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, columns))
    with (
        subprocess.Popen([*COMMAND, *arguments], stdout=theirs, stderr=theirs, env=os.environ),
        os.fdopen(ours, "rb", 0) as screen,
    ):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end is closed
            while chunk := screen.read(4096):
                shown += chunk
    return unstyle(shown.decode()).splitlines()


@pytest.mark.parametrize("columns", [60, 200])
def test_a_plan_takes_the_terminals_width(columns):
    policy({"members": {BO: "member"}})
    commit()
    policy({"members": {BO: "admin"}})
    assert columns - 30 < max(map(len, on_a_terminal(columns, "diff", "--base", "HEAD"))) <= columns


@pytest.mark.parametrize(
    "command",
    [
        "plan --sandbox",
        "explain dmitri@larkspur.example",
        "explain --group Support",
        "who-can --rows region='EMEA'",
        "log",
        "grant ingrid@larkspur.example --role admin --until 2099-01-01",
        "grant bo@larkspur.example",
        "diff --base nowhere",
    ],
)
def test_wrapping_breaks_only_at_spaces_and_loses_nothing(command, monkeypatch):
    example()
    commit()
    whole = cli(*command.split())
    git("checkout", "-q", ".")
    monkeypatch.setenv("COLUMNS", "64")
    narrow = cli(*command.split())
    assert max(map(len, (narrow.out + narrow.err).splitlines())) <= 64 < len(whole.text)
    assert narrow.text == whole.text


def test_data_is_never_wrapped(monkeypatch):
    example()
    commit()
    commands = [["report", "--format", "csv"], ["log", "--format", "csv"], ["validate", "--format", "json"]]
    whole = [cli(*command).out for command in commands]
    monkeypatch.setenv("COLUMNS", "30")
    assert [cli(*command).out for command in commands] == whole


def test_the_caret_follows_a_wrapped_line_of_the_file(monkeypatch):
    policy(
        f"members:\n  {OWNER}: owner\n  {BO}: {{role: admin, until: {FUTURE}, reason: On call, then: membr}}"
    )
    monkeypatch.setenv("COLUMNS", "50")
    lines = cli("validate").exits(1).out.splitlines()
    (number,) = [number for number, line in enumerate(lines) if line.endswith("^")]
    assert lines[number - 1][len(lines[number]) - 1 :].startswith("membr")
    assert max(map(len, lines)) <= 50


@pytest.mark.parametrize("seed", cases(20))
def test_any_line_fits_and_starts_no_runner_command(seed):
    rng = random.Random(seed)
    words = [
        "a",
        "::error::x",
        "first.last-name@example.com",
        "\u6771\u4eac\u90fd" * 20,
        style("red", fg="red"),
        "-",
    ]
    line = rng.choice(["", "  + ", "      - ", "  key   "]) + "x " + " ".join(rng.choices(words, k=30))
    width = rng.randrange(40, 100)
    lines = unstyle(wrapped(line, width)).splitlines()
    assert "".join("".join(lines).split()) == "".join(unstyle(line).split())
    assert "\n".join(lines).count(words[2]) == line.count(words[2])
    assert all(cell_len(own) <= width or "::" in own for own in lines)
    assert not any(own.lstrip().startswith("::") for own in lines)


@pytest.mark.parametrize(
    ("was", "now"),
    [
        ("group: EuropeQ", "role: AnalystQ"),
        ("ExtQ*", "OtherQ*"),
        ("BotQ@Example.com: admin", "BotQ@Example.com: NoneQ"),
        ("[BoQ@Example.com]", "[BoQ@Example.com, BoQ@Example.com]"),
        ("AnaQ@Example.com: owner", "AnaQ@Example.com: member"),
    ],
)
def test_names_keep_their_letter_case(was, now):
    policy(MIXED_CASE, acts_as="BotQ@Example.com", invite_as="NoneQ")
    commit()
    commands = ["doctor --sandbox", "plan --sandbox --only WhoQ@Example.com", "revoke ExtQQ@Example.com"]
    said = [cli(*command.split()).text for command in commands]
    policy(MIXED_CASE.replace(was, now), acts_as="BotQ@Example.com", invite_as="AnalystQ")
    said += [cli("diff", "--base", "HEAD").text, cli("plan", "--sandbox").text]
    assert [text for text in said[1:] if "Q@Example.com" not in text] == []
    assert re.findall(r"\S*q(?!u)\S*", " ".join(said)) == []


def test_the_count_of_warnings_is_that_of_the_marked_lines():
    policy({"members": {BO: {"role": "member", "until": FUTURE}}, "rules": {"R": {"at_most": 9}}})
    commit()
    policy({"unmanaged": {"members": ["b*"]}, "groups": {"G": {"members": [], "reviewers": [CY]}}})
    out = cli("diff", "--base", "HEAD").exits(0).out
    marked = re.findall(r"^warning\[([\w-]+)\]", out, re.MULTILINE)
    assert {"keeps-access", "guard-change", "reviewer-not-member"} <= set(marked)
    assert out.endswith(f" {len(marked)} warnings.\n")


def test_pending_invitations_take_one_line():
    people = crowd(12)
    policy({"members": people, "groups": {"G": {"members": list(people)}}})
    cli("apply", "--sandbox", "--yes").exits(0)
    (line,) = [line for line in cli("plan", "--sandbox").out.splitlines() if "@" in line]
    assert (line.startswith("12 invitations pending"), "Apply again" in line) == (True, True)


def test_sandbox_accept_says_when_there_is_no_sandbox():
    policy(regional())
    assert "There is no sandbox at" in cli("sandbox", "accept").exits(0).err
    assert "There is no sandbox at" in cli("sandbox", "accept", BO).exits(1).err
    assert not Path(".grantline").exists()


def test_help_groups_the_commands_by_job():
    audit = cli("--help").out.partition("Audit:\n")[2].partition("\n\n")[0]
    assert re.findall(r"^  ([\w-]+)", audit, re.MULTILINE) == ["explain", "who-can", "log", "report"]


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("explain B", [BO]),
        ("explain --group e", ["'EMEA Team'", "Europe"]),
        ("grant x@example.com --role a", ["Analyst", "admin"]),
        ("revoke x@example.com --group Am", ["America"]),
        ("who-can sources.d", ["sources.delete"]),
        ("apply --only c", [CY]),
        ("log -w m", ["main"]),
        ("rename Eur", ["Europe"]),
        ("explain -p nowhere b", []),
    ],
)
def test_completion_offers_the_policys_names(words, offered, monkeypatch, capsys):
    policy(regional())
    put("policies/more.yaml", {"groups": {"EMEA Team": {"members": []}}})
    monkeypatch.setenv("_GRANTLINE_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"grantline {words}")
    monkeypatch.setenv("COMP_CWORD", str(words.count(" ") + 1))
    with pytest.raises(SystemExit):
        run([])
    assert re.findall("plain,(.*)", capsys.readouterr().out) == offered


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("groups:\n\xa0\xa0A:\n\xa0\xa0\xa0\xa0members: []\n", 2, "no-break space"),
        (f"groups:\n  A:\n    members:\n      -\u202f{OWNER}\n", 4, "narrow no-break space"),
        (f"members:\n  {BO}: member\xa0# new\n", 2, "no-break space"),
        ("```yaml\ngroups: {}\n```\n", 1, "Markdown code fence"),
        ("groups: {}\r\n~~~\r\n", 2, "Markdown code fence"),
        ('groups:\n  A:\n    description: "Note:\xa0x"\n    membrs: []\n', 4, "Unknown key 'membrs'"),
    ],
)
def test_an_error_from_pasting_names_its_cause(text, line, cause):
    policy({})
    put("policies/pasted.yaml", text.encode())
    said = cli("validate").exits(1).text
    assert (cause in said, f"pasted.yaml:{line}:" in said, "1 error" in said) == (True, True, True)


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        (["explain", "bo", "@"], "@example.com"),
        (["explain", "bo", "@", "ex"], "@example.com"),
        (["explain", "--group", "=", "Eu"], "Europe"),
        (["explain", "--group", '"EMEA T'], "EMEA Team"),
    ],
)
def test_completion_mends_the_words_that_bash_splits(words, offered):
    policy(regional())
    put("policies/more.yaml", {"groups": {"EMEA Team": {"members": []}}})
    asking = {"COMP_WORDS": "\n".join(["grantline", *words]), "COMP_CWORD": str(len(words))}
    assert (
        process(env=os.environ | asking | {"_GRANTLINE_COMPLETE": "bash_complete"}).out
        == f"plain,{offered}\n"
    )


@pytest.mark.parametrize("typed", ['"Ops', "'Ops", 'Ops"', 'O"ps'])
def test_completion_puts_nothing_that_bash_would_run_inside_an_open_quote(typed, monkeypatch, capsys):
    names = ["Ops $(touch x)", "Ops `touch x`", "Ops'; touch x; '", "Ops !!", "Ops2"]
    policy({"groups": {name: {"members": []} for name in names}})
    monkeypatch.setenv("_GRANTLINE_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"grantline\nexplain\n--group\n{typed}")
    monkeypatch.setenv("COMP_CWORD", "3")
    monkeypatch.setenv("_GRANTLINE_KEPT", "")
    with pytest.raises(SystemExit):
        run([])
    assert re.findall("plain,(.*)", capsys.readouterr().out) == ["Ops2"]


def test_the_command_for_a_saved_plan_can_be_run_as_it_is_printed():
    policy({"groups": {"G": {"members": []}}}, "my access")
    printed = cli("plan", "-p", "my access", "--sandbox", "--out", "p.json").err.partition("grantline ")[2]
    assert "create group G" in cli(*shlex.split(printed)).exits(0).out


def test_a_no_break_space_in_a_pattern_or_a_condition_gets_a_warning():
    policy({"unmanaged": {"groups": ["Okta\xa0*"]}, "filters": {"F": row_filter("a <> 'New\xa0York'")}})
    assert cli("validate").exits(0).out.count("warning[odd-space]") == 2


def test_drift_does_not_speak_of_inviting_someone_who_was_removed_by_hand(site):
    site.settle(regional(), invite_as="Holding")
    site.by_hand("DELETE", f"members/{site.id('members', BO)}")
    said = cli("drift").exits(2).text
    assert ("apply again" in said, "1 person has less access" in said) == (False, True)
