"""Small policies for the commands that edit the files."""

import textwrap
from pathlib import Path

from tests.support.cli import cli, policy

BO = "bo@example.com"


def text(path="policies/policy.yaml"):
    return Path(path).read_bytes().decode()


def files():
    return {path: path.read_bytes() for path in Path().rglob("*.yaml")}


def members(bo="member", more="", owner="owner", **settings):
    """A policy of an owner and Bo, with more sections after them."""
    policy(f"members:\n  ana@example.com: {owner}\n  {BO}: {bo}\n{textwrap.dedent(more)}", **settings)


def entry(person=BO):
    return next(
        (line.split(": ", 1)[1] for line in text().splitlines() if line.startswith(f"  {person}:")), None
    )


def edits(*arguments):
    """Runs a command that changes the files, and sees that a second run does not."""
    before, ran = files(), cli(*arguments).exits(0)
    assert files() != before, ran.text
    unchanged(0, *arguments)
    return ran


def unchanged(code, *arguments):
    before, ran = files(), cli(*arguments).exits(code)
    assert files() == before
    return ran
