"""The policies folder on disk, together with what git knows should be in it.

A file that is not declared is deleted from the platform, so a file that the checkout left out must not
look like one that was removed. Such a file is listed here like any other, and reading it raises
MissingError. What the loader would not read anyway, such as a README, therefore stops nothing.
"""

import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from grantline.gitops.checkout.missing_files import Gap, gaps_known_to_git
from grantline.gitops.checkout.missing_files_without_git import visible_gaps
from grantline.policy.read.tree import Entry, Folder, MissingError


class Checkout(Folder):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        #: What `read` has returned.
        self.supplied: dict[str, bytes] = {}
        self._errors: dict[Path, MissingError] = {}
        #: For each folder, the entries that are gaps or lead to one.
        self._expected: dict[Path, dict[str, Entry]] = defaultdict(dict)
        #: For each repository, the folders that it has been asked about.
        self._asked: dict[Path, list[Path]] = defaultdict(list)

    def entries(self, folder: str) -> Mapping[str, Entry]:
        path = self.locate(folder)
        self._find_gaps(path)
        self._require(path, *path.parents)
        try:
            found = super().entries(folder)
        except FileNotFoundError:
            if path not in self._expected:
                raise
            found = {}
        return {**found, **self._expected.get(path, {})}

    def read(self, file: str) -> bytes:
        self._require(Path(os.path.normpath(self.real / file)))
        self.supplied[file] = super().read(file)
        return self.supplied[file]

    def _require(self, *paths: Path) -> None:
        for path in paths:
            if path in self._errors:
                raise self._errors[path]

    def _find_gaps(self, folder: Path) -> None:
        """Every repository around the folder has a say: it may be in a submodule of a submodule."""
        innermost = True
        for top in (folder, *folder.parents):
            has_git = os.path.lexists(top / ".git")
            relevant = os.path.lexists(top / ".gitmodules") or (has_git and innermost)
            innermost = innermost and not has_git
            if relevant and not any(folder.is_relative_to(asked) for asked in self._asked[top]):
                self._asked[top].append(folder)
                gaps = gaps_known_to_git(top, folder) if has_git else None
                for gap in visible_gaps(top, folder) if gaps is None else gaps:
                    self._add(gap)

    def _add(self, gap: Gap) -> None:
        self._errors.setdefault(gap.path, gap.error)
        self._expected[gap.path.parent][gap.path.name] = gap.entry
        for above in gap.path.parents[:-1]:
            self._expected[above.parent][above.name] = "folder"
