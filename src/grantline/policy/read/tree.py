"""Where policy files come from: a folder on disk, a git commit, or either with edits laid over it.

Paths are POSIX and relative to the policies folder, so an `include` may make them begin with `../`.
"""

import errno
import os
import posixpath
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol, TypeAlias

MAX_FILE_BYTES = 64 * 2**20
PEEK_BYTES = 4096

#: `other` is a symbolic link or a device. Neither is ever followed.
Entry: TypeAlias = Literal["file", "folder", "other"]


class Tree(Protocol):
    def entries(self, folder: str) -> Mapping[str, Entry]:
        """What a folder holds. Raises OSError, also for a folder outside the repository."""

    def read(self, file: str) -> bytes:
        """A file's content, or at least its first MAX_FILE_BYTES + 1 bytes. Raises OSError."""

    def peek(self, file: str) -> bytes:
        """At most a file's first PEEK_BYTES bytes, to guess what it is. Raises OSError."""


class MissingError(OSError):
    """The file or folder exists, but what it holds is not at hand. It must never be taken as empty."""

    def __init__(self, reason: str, hint: str) -> None:
        super().__init__(errno.EIO, reason)
        self.reason, self.hint = reason, hint


def outside() -> OSError:
    return OSError(0, "It leads outside the repository, or through a symbolic link")


def repository_top(folder: Path) -> Path | None:
    return next((path for path in (folder, *folder.parents) if (path / ".git").exists()), None)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = Path(os.path.normpath(path.absolute()))
        repository = repository_top(self.path)
        self._boundary = (repository or self.path.resolve().parent).resolve()
        # In a repository the folder itself may come from a pull request, so it cannot be a link either.
        self.real = self._boundary / self.path.relative_to(repository) if repository else self.path.resolve()

    def locate(self, folder: str) -> Path:
        path = Path(os.path.normpath(self.real / folder))
        if "\0" in folder or Path(os.path.realpath(path)) != path or not path.is_relative_to(self._boundary):
            raise outside()
        return path

    def entries(self, folder: str) -> Mapping[str, Entry]:
        with os.scandir(self.locate(folder)) as found:
            return {entry.name: _kind(entry) for entry in found}

    def read(self, file: str) -> bytes:
        with (self.path / file).open("rb") as stream:
            return stream.read(min(os.fstat(stream.fileno()).st_size, MAX_FILE_BYTES) + 1)

    def peek(self, file: str) -> bytes:
        with (self.path / file).open("rb") as stream:
            return stream.read(PEEK_BYTES)


def _kind(entry: os.DirEntry[str]) -> Entry:
    if entry.is_dir(follow_symlinks=False):
        return "folder"
    return "file" if entry.is_file(follow_symlinks=False) else "other"


@dataclass(frozen=True)
class Edited:
    """A tree as it would be with some of its files changed or added."""

    tree: Tree
    files: Mapping[str, bytes]

    def entries(self, folder: str) -> Mapping[str, Entry]:
        paths = (posixpath.split(file) for file in self.files)
        added: dict[str, Entry] = {name: "file" for parent, name in paths if (parent or ".") == folder}
        return {**self.tree.entries(folder), **added}

    def read(self, file: str) -> bytes:
        return self.files[file] if file in self.files else self.tree.read(file)

    def peek(self, file: str) -> bytes:
        return self.tree.peek(file)
