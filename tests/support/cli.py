"""Runs the command line, and writes the files that it reads."""

import io
import json
import os
import shutil
import subprocess
import sys
import textwrap
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import pytest

from grantline.cli import run

ROOT = Path(__file__).parents[2]
OWNER = "ana@example.com"
COMMAND = [sys.executable, "-m", "grantline"]


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def text(self):
        """Both streams, unwrapped."""
        return " ".join((self.out + self.err).split())

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def workspace(self):
        (only,) = self.json["workspaces"]
        return only

    @property
    def codes(self):
        return [finding["code"] for finding in self.workspace["findings"]]

    @property
    def changes(self):
        return [(change["action"], change["kind"], change["name"]) for change in self.workspace["changes"]]

    @property
    def access(self):
        return {entry["person"]: entry for entry in self.workspace["access"]}

    def exits(self, code):
        assert self.code == code, self.text[-1500:]
        return self


def cli(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        code = run([str(argument) for argument in arguments])
    return Ran(code, out.getvalue(), err.getvalue())


def data(*arguments):
    return cli(*arguments, "--format", "json")


def process(*arguments, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )
    return Ran(done.returncode, done.stdout, done.stderr)


def put(path, content):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if not isinstance(content, bytes):
        text = (
            textwrap.dedent(content).lstrip("\n")
            if isinstance(content, str)
            else json.dumps(content, indent=1)
        )
        content = text.encode()
    path.write_bytes(content)


def policy(content, folder="policies", **settings):
    """Write a workspace with one policy file. Data is given the usual owner, unless it has one."""
    heading = {"name": "main", "provider": "zeotap", "id": "w1", "requests_per_minute": 0, **settings}
    put(f"{folder}/workspace.yaml", {"version": 1, "workspace": heading})
    if isinstance(content, dict) and "owner" not in content.get("members", {}).values():
        content = {**content, "members": {OWNER: "owner", **content.get("members", {})}}
    put(f"{folder}/policy.yaml", content)


def example(name="policies", to="policies"):
    shutil.copytree(ROOT / name, to)


def shared(path):
    """Real data that is not part of the repository."""
    found = ROOT.parent / "shared" / "data" / path
    if not found.exists():
        pytest.skip(f"{found} is not there")
    return found


def cases(quick):
    """How many seeds a property test runs. `make soak` asks for more."""
    return range(int(os.environ.get("GRANTLINE_CASES", quick)))


def git(*arguments, author="Kim"):
    identity = ["-c", f"user.name={author}", "-c", f"user.email={author.lower()}@example.com"]
    done = subprocess.run(
        ["git", *identity, *map(str, arguments)], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def commit(message="Change access", author="Kim"):
    if not Path(".git").exists():
        git("init", "-q", "-b", "main")
    git("add", "-A")
    git("commit", "-q", "--allow-empty", "-m", message, author=author)
    return git("rev-parse", "HEAD")
