"""Finds the commit that a superproject records for a submodule, among what has been fetched."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from grantline.gitops.git import git_folder
from grantline.policy.read.tree import MissingError

if TYPE_CHECKING:
    import git


class Submodules:
    """A commit's id fixes its content, so any submodule's objects may supply it.

    That also finds the commits of one that has since been moved, removed or deinitialised.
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
        reader.git.update_environment(
            # Quoted, as a path may hold the separator.
            GIT_ALTERNATE_OBJECT_DIRECTORIES=os.pathsep.join(
                json.dumps(s, ensure_ascii=False) for s in stores
            ),
            GIT_NO_LAZY_FETCH="1",
        )
        return reader


def _object_stores(git_dir: Path) -> Iterator[str]:
    """A repository's own objects, and those of its submodules at any depth."""
    for folder, names, files in os.walk(git_dir):
        if "HEAD" in files and "objects" in names:
            yield str(Path(folder, "objects"))
        if "HEAD" in files:
            names[:] = [name for name in names if name == "modules"]
