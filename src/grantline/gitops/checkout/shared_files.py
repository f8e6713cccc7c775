"""Finds workspaces outside the policies folder itself, as `-p policies/eu` hides `policies/us`."""

import os
import posixpath
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from grantline.model import Platform, PolicyError, Settings
from grantline.policy.read.loader import MARKERS, Loaded, load_all
from grantline.policy.read.tree import Entry, Folder, Tree, repository_top


def other_reader(
    root: Path, tree: Tree, files: Collection[str], platforms: Mapping[str, Platform]
) -> str | None:
    """The name of one that reads any of the files, anywhere that an `include` can reach."""
    edited = {_absolute(root, file) for file in files}
    for folder, loaded in _outside(root, tree, _top(tree, root), platforms):
        if any(_absolute(root, folder, file.source.file) in edited for file in loaded.files.files):
            return loaded.name
    return None


def siblings(root: Path, platforms: Mapping[str, Platform]) -> list[Settings]:
    """The workspaces that a wider `-p` would take in: those in the same top-level folder of the project.

    Two top-level folders are separate policies folders, such as `policies` and a fresh import beside it.
    """
    root, tree = _absolute(root), Folder(root)
    project = repository_top(root) or Path.cwd()
    depth = len(root.relative_to(project).parts) if root.is_relative_to(project) else 0
    if depth < 2:
        return []
    top = _top(tree, root, most=depth - 1)
    return [loaded.settings for _, loaded in _outside(root, tree, top, platforms)]


def _outside(
    root: Path, tree: Tree, top: str, platforms: Mapping[str, Platform]
) -> Iterator[tuple[str, Loaded]]:
    """Each workspace under `top` that is not under `root`, with the folder that it was loaded from."""
    own = _absolute(root)
    for folder in _workspace_folders(tree, top):
        path = _absolute(root, folder)
        # A folder above this one would read our `workspace` section too, and so is no workspace.
        if not (path.is_relative_to(own) or own.is_relative_to(path)):
            with suppress(OSError, PolicyError):
                yield from ((folder, loaded) for loaded in load_all(_Within(tree, folder), platforms))


def _absolute(root: Path, *parts: str) -> Path:
    return Path(os.path.normpath(root.joinpath(*parts)))


@dataclass(frozen=True)
class _Within:
    tree: Tree
    folder: str

    def entries(self, folder: str) -> Mapping[str, Entry]:
        return self.tree.entries(posixpath.normpath(f"{self.folder}/{folder}"))

    def peek(self, file: str) -> bytes:
        return self.tree.peek(posixpath.normpath(f"{self.folder}/{file}"))

    def read(self, file: str) -> bytes:
        return self.tree.read(posixpath.normpath(f"{self.folder}/{file}"))


def _top(tree: Tree, root: Path, most: int | None = None) -> str:
    top = "."
    for _ in root.parents[:most]:
        above = posixpath.normpath(f"{top}/..")
        try:
            tree.entries(above)
        except OSError:
            break
        top = above
    return top


def _workspace_folders(tree: Tree, folder: str) -> Iterator[str]:
    try:
        entries = tree.entries(folder)
    except OSError:
        return
    if any(name.lower() in MARKERS for name in entries):
        yield folder
    for name, entry in entries.items():
        if entry == "folder" and not name.startswith(".") and name != "node_modules":
            yield from _workspace_folders(tree, posixpath.normpath(f"{folder}/{name}"))
