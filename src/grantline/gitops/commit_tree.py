"""A policies folder as one commit has it, read without a checkout, also where it lies in a submodule."""

import errno
import json
import os
import posixpath
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from grantline.gitops.git import git_folder
from grantline.policy.read.tree import MAX_FILE_BYTES, PEEK_BYTES, Entry, MissingError, outside

if TYPE_CHECKING:
    import git

# The file types in a git mode.
_TREE, _FILE, _SUBMODULE = 0o04, 0o10, 0o16
_ENTRIES: dict[int, Entry] = {_TREE: "folder", _SUBMODULE: "folder", _FILE: "file"}
# git sends a blob whole, and `log` would ask for it at every commit.
_MAX_PEEKED_BLOB = 2**18


class CommitTree:
    def __init__(self, top: "git.Tree", folder: str, submodules: "Submodules") -> None:
        self._top, self._folder, self._submodules = top, folder, submodules

    def entries(self, folder: str) -> Mapping[str, Entry]:
        with _objects_at_hand():
            found = self._find(folder)
            if found.type != "tree":
                raise NotADirectoryError(errno.ENOTDIR, "Not a directory")
            # Not `item.name`: a submodule takes that from .gitmodules, and raises without it.
            return {posixpath.basename(item.path): _ENTRIES.get(item.mode >> 12, "other") for item in found}

    def read(self, file: str) -> bytes:
        with _objects_at_hand():
            blob = self._find(file)
            return bytes(MAX_FILE_BYTES + 1) if blob.size > MAX_FILE_BYTES else bytes(blob.data_stream.read())

    def peek(self, file: str) -> bytes:
        with _objects_at_hand():
            blob = self._find(file)
            return b"" if blob.size > _MAX_PEEKED_BLOB else bytes(blob.data_stream.read()[:PEEK_BYTES])

    def _find(self, relative: str) -> Any:
        path = posixpath.normpath(posixpath.join(self._folder, relative))
        names = [] if path == "." else path.split("/")
        if names and names[0] in ("..", ""):
            raise outside()
        found: Any = self._top
        for depth, name in enumerate(names, start=1):
            if found.type != "tree":
                raise NotADirectoryError(errno.ENOTDIR, "Not a directory")
            try:
                found = found / name
            except KeyError:
                raise FileNotFoundError(errno.ENOENT, "No such file or directory") from None
            if found.mode >> 12 not in _ENTRIES:
                raise outside()
            if found.mode >> 12 == _SUBMODULE:
                found = self._submodules.tree_at("/".join(names[:depth]), found.hexsha)
        return found


@contextmanager
def _objects_at_hand() -> Iterator[None]:
    try:
        yield
    except ValueError:  # how GitPython reports an object that a partial or damaged clone lacks
        raise MissingError("git does not have its content", "Fetch it, or clone without --filter.") from None


class Submodules:
    """Finds the commit that a superproject records for a submodule, among what has been fetched.

    A commit's id fixes its content, so any submodule's objects may supply it. That also finds the commits
    of one that has since been moved, removed or deinitialised.
    """

    def __init__(self, repo: "git.Repo") -> None:
        self._repo = repo
        self._readers: dict[str, git.Repo] = {}

    def tree_at(self, path: str, commit: str) -> "git.Tree":
        if path not in self._readers:
            self._readers[path] = self._reader(path)
        try:
            return self._readers[path].commit(commit).tree
        except ValueError:
            self._readers[path].git.clear_cache()  # in a partial clone, cat-file has ended
            raise MissingError(
                f"The commit {commit[:10]} of the submodule {path} has not been fetched",
                "Run `git submodule update --init --recursive`, and fetch the submodule's whole history.",
            ) from None

    def close(self) -> None:
        for reader in self._readers.values():
            reader.git.clear_cache()

    def _reader(self, path: str) -> "git.Repo":
        top = Path(self._repo.working_dir)
        owners = {git_folder(top / path), Path(self._repo.git_dir), Path(self._repo.common_dir)}
        stores = sorted({store for owner in owners for store in _object_stores(owner)})
        reader = type(self._repo)(top, expand_vars=False)
        # Quoted, as a path may hold the separator.
        quoted = os.pathsep.join(json.dumps(store, ensure_ascii=False) for store in stores)
        reader.git.update_environment(GIT_ALTERNATE_OBJECT_DIRECTORIES=quoted, GIT_NO_LAZY_FETCH="1")
        return reader


def _object_stores(git_dir: Path) -> Iterator[str]:
    """A repository's own objects, and those of its submodules at any depth."""
    for folder, names, files in os.walk(git_dir):
        if "HEAD" in files and "objects" in names:
            yield str(Path(folder, "objects"))
        if "HEAD" in files:
            names[:] = [name for name in names if name == "modules"]
