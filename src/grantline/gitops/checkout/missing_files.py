"""What git tracks and the checkout does not supply. A deletion that `git status` shows is an edit instead."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from grantline.gitops.git import LINK, SUBMODULE, Tracked, ask_git, files_at, is_blob
from grantline.model.names import key_of
from grantline.policy.read.scan import is_yaml
from grantline.policy.read.tree import Entry, MissingError

_MAX_LINK_BYTES = _MAX_BLANK_BYTES = 4096


class Gap(NamedTuple):
    path: Path
    entry: Entry
    error: MissingError


def gaps_known_to_git(top: Path, folder: Path) -> list[Gap] | None:
    """The gaps in or above a folder of the repository at `top`. None if git cannot be asked."""
    inside = folder.relative_to(top)
    # A submodule may be above the folder. As an escaped glob, a parent matches without all that it holds.
    above = (":(glob)" + re.sub(r"([^/])", r"\\\1", parent.as_posix()) for parent in inside.parents[:-1])
    listed = ask_git(top, "ls-files", "-z", "-v", "--stage", "--", f":(literal){inside.as_posix()}", *above)
    if listed is None:
        return None
    gaps: list[Gap] = []
    files = []
    for line in filter(None, listed.split("\0")):
        details, path = line.split("\t", 1)
        tag, mode, object_id, _ = details.split()
        files.append(file := Tracked(path, mode, object_id))
        if tag != "H" and (error := _hidden_from_status(top, file, tag)):
            gaps.append(_gap(top, file, error))
        elif mode == SUBMODULE:
            gaps += _in_submodule(top, file)
        elif mode == LINK and _is_link_as_text(top / path, object_id):
            reason = "It is a symbolic link, which git checked out as text because core.symlinks is false"
            hint = "No link is followed. Put the files here, or share them with `workspace.include`."
            gaps.append(_gap(top, file, MissingError(reason, hint)))
    return [*gaps, *_overwritten(top, files)]


def not_fetched(top: Path, path: str) -> Gap:
    hint = (
        f"Run `{git_in(top)} submodule update --init --recursive --checkout`; in CI, check out with "
        f"submodules. If it is meant to go, run `{git_in(top)} rm {shlex.quote(path)}`."
    )
    return Gap(top / path, "folder", MissingError(f"The submodule {path} is not checked out", hint))


def is_empty(folder: Path) -> bool:
    """Whether there is no file under it, apart from hidden ones such as `.git`."""
    for _, folders, files in os.walk(folder):
        if any(not name.startswith(".") for name in files):
            return False
        folders[:] = [name for name in folders if not name.startswith(".")]
    return True


def git_in(top: Path) -> str:
    """The start of a git command that acts on this repository from the current folder."""
    relative = os.path.relpath(top) if top.drive == Path.cwd().drive else str(top)
    return "git" if relative == "." else f"git -C {shlex.quote(relative)}"


def _gap(top: Path, file: Tracked, error: MissingError) -> Gap:
    may_be_folder = file.mode == SUBMODULE or (file.mode == LINK and not is_yaml(file.path))
    return Gap(top / file.path, "folder" if may_be_folder else "file", error)


def _hidden_from_status(top: Path, file: Tracked, tag: str) -> MissingError | None:
    """`git ls-files -v` tags skip-worktree with S, and assume-unchanged with lower case."""
    git, flag = git_in(top), "skip-worktree" if tag.upper() == "S" else "assume-unchanged"
    if tag != "M" and _is_emptied(top / file.path, file.id):
        return MissingError(
            f"It has been emptied, and the {flag} flag hides that from `git status`",
            f"Run `{git} update-index --no-{flag} FILE`, then `{git} restore FILE`.",
        )
    if os.path.lexists(top / file.path):
        return None
    if tag.upper() == "S":
        return MissingError(
            "A sparse checkout, or the skip-worktree flag, leaves out what git tracks there",
            f"Run `{git} sparse-checkout disable`, or `{git} sparse-checkout add FOLDER`. If the flag was "
            f"set by hand, run `{git} restore --ignore-skip-worktree-bits FILE`.",
        )
    if tag.islower():
        return MissingError(
            "What git tracks there is missing, and the assume-unchanged flag hides that from `git status`",
            f"Run `{git} update-index --no-assume-unchanged FILE`, then `{git} restore FILE`.",
        )
    return None


def _in_submodule(top: Path, recorded: Tracked) -> Iterable[Gap]:
    root, name = top / recorded.path, recorded.path
    if root.is_symlink():
        return []  # the loader refuses it
    if not os.path.lexists(root / ".git"):
        return [not_fetched(top, name)]
    head = ask_git(root, "rev-parse", "--verify", "HEAD")
    if head is None:
        return [not_fetched(top, name)] if is_empty(root) else []
    if is_empty(root):
        hint = f"Run `{git_in(root)} checkout HEAD -- .`. If its files are meant to go, commit that in it."
        error = MissingError(f"The submodule {name} has been emptied", hint)
        if gaps := [_gap(root, file, error) for file in files_at(root, "HEAD") or ()]:
            return [*gaps, *_out_of_date(top, recorded, head)]
    return _out_of_date(top, recorded, head)


def _out_of_date(top: Path, recorded: Tracked, head: str) -> list[Gap]:
    """A submodule that is ahead of the recorded commit is being edited. Any other lacks what was agreed."""
    root, name = top / recorded.path, recorded.path
    if head == recorded.id or ask_git(root, "merge-base", "--is-ancestor", recorded.id, head) is not None:
        return []
    error = MissingError(
        f"The submodule {name} is at {head[:10]}, which lacks the recorded commit {recorded.id[:10]}",
        f"Run `{git_in(top)} submodule update --init --recursive --checkout`. "
        f"If that commit is meant, run `{git_in(top)} add {shlex.quote(name)}`.",
    )
    wanted, present = files_at(root, recorded.id), files_at(root, head)
    if wanted is None or present is None:
        return [Gap(root, "folder", error)]
    return [_gap(root, file, error) for file in sorted({*wanted} ^ {*present})]


def _is_link_as_text(path: Path, blob: str) -> bool:
    """Such a file holds the same bytes as the blob. With any others, someone has replaced the link."""
    try:
        if path.is_symlink() or not path.is_file() or path.stat().st_size > _MAX_LINK_BYTES:
            return False
        data = path.read_bytes()
    except OSError:
        return True
    return is_blob(data, blob)


def _is_emptied(path: Path, blob: str) -> bool:
    try:
        if not path.is_file() or path.stat().st_size > _MAX_BLANK_BYTES:
            return False
        data = path.read_bytes()
    except OSError:
        return False  # the loader reports it
    return not data.strip() and not is_blob(data, blob) and not is_blob(data.replace(b"\r", b""), blob)


def _overwritten(top: Path, files: Iterable[Tracked]) -> Iterator[Gap]:
    """On macOS and Windows, `Team.yaml` and `team.yaml` are checked out as one file."""
    seen: dict[str, Tracked] = {}
    for file in files:
        first = seen.setdefault(key_of(file.path), file)
        if first.path != file.path and first.id != file.id and _same_file(top / first.path, top / file.path):
            reason = f"git tracks both {first.path} and {file.path}, which this disk keeps as one file"
            yield _gap(top, file, MissingError(reason, "Rename one with `git mv`."))


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False
