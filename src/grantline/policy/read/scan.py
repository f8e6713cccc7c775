"""Finds and reads the policy files under a folder. Nothing that may hold policy is passed over in silence."""

import posixpath
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from grantline.model import Finding, Place
from grantline.model.names import listing
from grantline.policy.read.declarations import File, parse_file
from grantline.policy.read.tree import Entry, MissingError, Tree
from grantline.policy.read.unread_files import unread_file, unread_folder

# What editors, macOS and CI leave beside the files.
_NOT_POLICY = (".#", "._", ".gitlab-ci.", ".pre-commit-")
_MAX_FOLDER_DEPTH = 32
_LFS_POINTER = b"version https://git-lfs.github.com/spec/"


def is_yaml(name: str) -> bool:
    return name.lower().endswith((".yaml", ".yml"))


def may_hold_policy(name: str, entry: Entry) -> bool:
    """A link may lead to a file or to a folder, so it counts if either would."""
    as_file = is_yaml(name) and not name.startswith(_NOT_POLICY)
    as_folder = not name.startswith(".")
    return {"file": as_file, "folder": as_folder, "other": as_file or as_folder}[entry]


def incomplete(paths: Sequence[str], error: MissingError) -> Finding:
    what = listing("The policies folder" if path == "." else path for path in paths)
    return Finding(
        "incomplete-checkout", f"{what} cannot be read. {error.reason}.", error.hint, Place(paths[0])
    )


@dataclass
class Scan:
    """Reads a tree, and gathers what could not be read."""

    tree: Tree
    problems: list[Finding] = field(default_factory=list)
    missing: dict[str, MissingError] = field(default_factory=dict)

    @property
    def findings(self) -> list[Finding]:
        """Files that are missing for the same reason share one finding."""
        by_cause = defaultdict(list)
        for path, error in sorted(self.missing.items()):
            by_cause[error.reason, error.hint].append(path)
        gaps = [incomplete(paths, self.missing[paths[0]]) for paths in by_cause.values()]
        return [*gaps, *dict.fromkeys(self.problems)]

    def only(self, wanted: Callable[[str], bool]) -> "Scan":
        """A copy that keeps what was found at the wanted paths."""
        problems = [problem for problem in self.problems if problem.place and wanted(problem.place.file)]
        return Scan(self.tree, problems, {path: e for path, e in self.missing.items() if wanted(path)})

    def passed_over(self, paths: Collection[str]) -> list[Finding]:
        """The warnings that any of these files is not read."""
        return [p for p in self.problems if p.severity == "warning" and p.place and p.place.file in paths]

    def walk(self, folder: str, asked_at: Place | None = None) -> Iterator[str]:
        try:
            if folder.count("/") > _MAX_FOLDER_DEPTH:
                raise OSError(0, f"It is over the limit of {_MAX_FOLDER_DEPTH} folders deep")
            entries = self.tree.entries(folder)
        except MissingError as error:
            self.missing[folder] = error
            return
        except OSError as error:
            message = f"The folder {folder} cannot be read. {error.strerror}."
            self.problems.append(Finding("unreadable", message, "Check the path.", asked_at or Place(folder)))
            return
        for name, entry in sorted(entries.items()):
            path = posixpath.normpath(f"{folder}/{name}")
            if not may_hold_policy(name, entry):
                if entry == "file":
                    self.problems += unread_file(self.tree, path)
                elif entry == "folder":
                    self.problems += unread_folder(self.tree, path)
            elif entry == "folder":
                yield from self.walk(path)
            elif entry == "file":
                yield path
            else:
                message = "This is a symbolic link or a special file, and neither is followed."
                hint = "Put the files here, or share them with `workspace.include`."
                self.problems.append(Finding("unreadable", message, hint, Place(path)))

    def read(self, paths: Iterable[str]) -> Iterator[File]:
        for path in paths:
            try:
                data = self.tree.read(path)
                if data.startswith(_LFS_POINTER):
                    hint = "Run `git lfs pull`. To compare commits too, keep policy files out of LFS."
                    raise MissingError("A Git LFS pointer is there in place of the content", hint)
                yield parse_file(path, data)
            except MissingError as error:
                self.missing[path] = error
            except OSError as error:
                message = f"The file cannot be read. {error.strerror}."
                self.problems.append(Finding("unreadable", message, "", Place(path)))
