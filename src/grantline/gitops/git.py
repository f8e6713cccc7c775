"""Runs git, and reads what it lists. GitPython is too slow to import for every command."""

import hashlib
import os
import re
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from grantline.model import GrantlineError

LINK, SUBMODULE = "120000", "160000"

# A git hook sets these for its own repository, and they would redirect a question about a submodule.
_REDIRECTS = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_OBJECT_DIRECTORY")
_UNATTENDED = {"GIT_TERMINAL_PROMPT": "0", "GIT_OPTIONAL_LOCKS": "0", "LC_ALL": "C", "LANGUAGE": "C"}
_OFFLINE = {"GIT_NO_LAZY_FETCH": "1", "GIT_ALLOW_PROTOCOL": ""}
_REMOTE_COMMANDS = ("fetch", "ls-remote", "push")
_REMOTE_SECONDS = 120


class GitError(GrantlineError):
    pass


class Tracked(NamedTuple):
    path: str
    mode: str
    id: str


def run_git(
    top: Path,
    *arguments: str,
    env: Mapping[str, str] | None = None,
    given: str = "",
    online: bool = False,
    seconds: int | None = None,
) -> str:
    """The output, without its last line end. Raises GitError, which has no message if git gave none.

    `given` is its input. The repository's configuration gets to run no file monitor. Unless `online`, it gets
    to run no fetch either, which a partial clone would start for any object that it lacks.
    """
    inherited = {k: v for k, v in os.environ.items() if k not in _REDIRECTS and not k.endswith("_PATHSPECS")}
    limits = {"GIT_CEILING_DIRECTORIES": str(top.parent), **_UNATTENDED, **({} if online else _OFFLINE)}
    seconds = seconds or (_REMOTE_SECONDS if arguments[0] in _REMOTE_COMMANDS else None)
    try:
        done = subprocess.run(
            ["git", "-C", str(top), "-c", "core.fsmonitor=", *arguments],
            env={**inherited, **limits, **(env or {})},
            input=os.fsencode(given),
            capture_output=True,
            timeout=seconds,
        )
    except OSError as error:
        complaint = str(error)
    except subprocess.TimeoutExpired:
        command = " ".join(arguments)
        complaint = f'Timeout: the command "git {command}" did not complete in {seconds} secs.'
    else:
        if not done.returncode:
            return os.fsdecode(done.stdout).removesuffix("\n")
        complaint = os.fsdecode(done.stderr)
    said = re.sub(r"://[^/\s]*@", "://", " ".join(complaint.split()))  # a remote may hold a token
    raise GitError(f"git {arguments[0]} failed: {said}" if said else "")


def ask_git(top: Path, *arguments: str) -> str | None:
    """None if git is absent, distrusts the repository, or fails."""
    try:
        return run_git(top, *arguments)
    except GitError:
        return None


def is_blob(data: bytes, object_id: str) -> bool:
    algorithm = "sha1" if len(object_id) == 40 else "sha256"
    digest = hashlib.new(algorithm, b"blob %d\0%b" % (len(data), data), usedforsecurity=False)
    return digest.hexdigest() == object_id


def parse_tree(listed: str) -> list[Tracked]:
    """Reads the output of `git ls-tree -z`."""
    lines = (line.split("\t", 1) for line in listed.split("\0") if line)
    return [Tracked(path, details.split()[0], details.split()[2]) for details, path in lines]


def files_at(top: Path, commit: str) -> list[Tracked] | None:
    listed = ask_git(top, "ls-tree", "-r", "-z", commit)
    return None if listed is None else parse_tree(listed)


def git_folder(top: Path) -> Path:
    """In a submodule or a linked worktree, `.git` is a file that names the real folder."""
    return top / (text_of(top / ".git").removeprefix("gitdir:").strip() or ".git")


def text_of(file: Path) -> str:
    """Empty unless it is a regular file that can be read."""
    try:
        return os.fsdecode(file.read_bytes()) if file.is_file() and not file.is_symlink() else ""
    except OSError:
        return ""
