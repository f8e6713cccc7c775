"""The signs of an incomplete checkout that show without git.

They serve where git is not installed, distrusts the folder's owner, or has no `.git` to read.
"""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from grantline.gitops.checkout.missing_files import Gap, git_in, is_empty, not_fetched
from grantline.gitops.git import git_folder, text_of
from grantline.policy.read.tree import MissingError

_SUBMODULE_PATH = re.compile(r'^\s*path\s*=\s*(?:"(.*)"|([^#;\n]*))', re.M | re.I)
_SPARSE_SETTING = re.compile(r"^\s*sparseCheckout\s*=\s*(\w+)", re.M | re.I)


def visible_gaps(top: Path, folder: Path) -> Iterator[Gap]:
    for quoted, plain in _SUBMODULE_PATH.findall(text_of(top / ".gitmodules")):
        root = Path(os.path.normpath(top / (quoted or plain.strip())))
        related = root.is_relative_to(folder) or folder.is_relative_to(root)
        if related and top in root.parents and is_empty(root):
            yield not_fetched(top, root.relative_to(top).as_posix())
    if patterns := _sparse_patterns(top):
        yield from _perhaps_left_out(top, folder, patterns)


def _sparse_patterns(top: Path) -> list[str]:
    git = git_folder(top)
    common = git / text_of(git / "commondir").strip()
    # `git sparse-checkout disable` leaves the patterns behind.
    settings = _SPARSE_SETTING.findall(f"{text_of(common / 'config')}\n{text_of(git / 'config.worktree')}")
    if settings and settings[-1].lower() in ("false", "no", "off", "0"):
        return []
    return text_of(git / "info/sparse-checkout").splitlines()


def _perhaps_left_out(top: Path, folder: Path, patterns: Sequence[str]) -> Iterator[Gap]:
    """Nothing says which names are missing, so each folder that may lack some gets a gap named `*`."""
    inside = folder.relative_to(top)
    if _wholly_included(inside, patterns):
        return
    error = MissingError(
        "This is a sparse checkout, and git cannot be asked what it leaves out",
        f"Make `{git_in(top)} status` work here, or run `{git_in(top)} sparse-checkout disable`.",
    )
    yield Gap(folder / "*", "folder", error)
    for parent, names, _ in os.walk(folder):
        here = Path(parent)
        names[:] = [name for name in names if not _wholly_included((here / name).relative_to(top), patterns)]
        yield from (Gap(here / name / "*", "folder", error) for name in names)


def _wholly_included(folder: Path, patterns: Sequence[str]) -> bool:
    """Whether a pattern names the folder or one above it, and no later pattern takes anything away."""
    names = {"", *(path.as_posix() for path in (folder, *folder.parents))}
    for pattern in reversed(patterns):
        if pattern.startswith("!"):
            return False
        if pattern.strip() and re.sub(r"(^|/)\*+$", "", pattern.strip()).strip("/") in names:
            return True
    return False
