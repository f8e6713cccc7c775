"""The commits of the branch's first-parent history, and what their messages record of a pull request."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from grantline.gitops.git import SUBMODULE
from grantline.gitops.repository import Repository
from grantline.policy.read.scan import is_yaml

_PLAIN = "--no-color", "--no-show-signature", "--no-notes", "--encoding=UTF-8"
#: As GitHub, Gitea, GitLab, Bitbucket and Azure DevOps word a merge or a squash.
_PULL_REQUEST = re.compile(
    r"\AMerge pull request (#\d+)"
    r"|\AMerge pull request '.*' \((#\d+)\) from "
    r"|^See merge request \S*(!\d+)\s*$"
    r"|\A[^\n]*\((?:pull request )?([#!]\d+)\)[ \t]*$"
    r"|\AMerged PR (\d+):",
    re.MULTILINE,
)


class Original(NamedTuple):
    """A commit as its author made it."""

    id: str
    author: str
    authored: datetime
    subject: str
    message: str
    committed: datetime
    parents: tuple[str, ...]

    @property
    def parent(self) -> str | None:
        return next(iter(self.parents), None)


@dataclass(frozen=True, kw_only=True)
class Commit:
    own: Original
    #: When it reached the branch: its committer's date, but never before its parent's, nor after now.
    time: datetime
    own_time: datetime
    #: Whether it changes a YAML file or a submodule, and the paths that it deletes.
    may_change_policy: bool
    deleted: tuple[str, ...]
    #: For a merge: the commits that it brings and that change a YAML file, newest first.
    merged: tuple[Original, ...]

    @property
    def id(self) -> str:
        return self.own.id

    @property
    def is_misdated(self) -> bool:
        """Whether its own date is far from the one that counts."""
        return abs(self.time - self.own_time) > timedelta(days=1)

    @property
    def authors(self) -> list[str]:
        """Of a merge, those who wrote what it brings."""
        people = [original.author for original in reversed(self.merged)] or [self.own.author]
        return list(dict.fromkeys([*people, *self._trailers("Co-authored-by")]))

    @property
    def merged_by(self) -> str | None:
        return self.own.author if self.merged else None

    @property
    def subject(self) -> str:
        """A merge's own subject seldom says what changed, so that of its only commit is added."""
        return self.own.subject + (f": {self.merged[0].subject}" if len(self.merged) == 1 else "")

    @property
    def pull_request(self) -> str | None:
        found = _PULL_REQUEST.search(self.own.message)
        number = next(filter(None, found.groups())) if found else None
        return f"#{number}" if number and number.isdecimal() else number

    @property
    def approvers(self) -> list[str]:
        return list(dict.fromkeys(self._trailers("Approved-by|Reviewed-by")))

    def _trailers(self, names: str) -> list[str]:
        pattern = rf"^(?:{names}):[ \t]*(\S.*?)[ \t\r]*$"
        return re.findall(pattern, self.own.message, re.MULTILINE | re.IGNORECASE)


def first_parents(repository: Repository) -> list[Commit]:
    """Oldest first."""
    head, now = repository.resolve("HEAD"), datetime.now(UTC)
    everything = {original.id: original for original in _read(repository, head)}
    changes = dict(_changed_paths(repository, head))
    line = [head]
    while parents := everything[line[-1]].parents:
        line.append(parents[0])
    has_merges = len(line) < len(everything)
    yaml = "--", ":(icase)*.yaml", ":(icase)*.yml"
    in_yaml = set(
        repository.run("rev-list", "--no-merges", "--full-history", head, *yaml).split() if has_merges else ()
    )
    # A date that has not come yet is wrong, and must not hold back the commits after it.
    dates, following = dict[str, datetime](), now
    for key in line:
        following = dates[key] = everything[key].committed if everything[key].committed <= now else following
    position = {key: number for number, key in enumerate(everything)}
    commits, seen, time = list[Commit](), set[str](), datetime.min.replace(tzinfo=UTC)
    for key in reversed(line):
        brought, waiting = [], [key]
        while waiting:
            if (other := waiting.pop()) not in seen:
                seen.add(other)
                brought.append(other)
                waiting += everything[other].parents
        time, paths = max(time, dates[key]), changes.get(key, [])
        merged = sorted(in_yaml.intersection(brought[1:]), key=position.__getitem__)
        commit = Commit(
            own=everything[key],
            time=time,
            own_time=everything[key].committed,
            may_change_policy=any(SUBMODULE in modes or is_yaml(posixpath.basename(p)) for modes, p in paths),
            deleted=tuple(path for modes, path in paths if modes.endswith(" D")),
            merged=tuple(everything[other] for other in merged),
        )
        commits.append(commit)
    return commits


def _read(repository: Repository, head: str) -> Iterator[Original]:
    """Every commit, newest first. A message cannot hold a NUL, so none can pose as another commit."""
    fields = "%H", "%P", "%an <%ae>", "%aI", "%ct", "%s", "%B"
    layout = f"--format={'%x00'.join(fields)}"
    listed = repository.run("log", *_PLAIN, "--date-order", "-z", layout, head, "--")
    values = listed.encode(errors="replace").decode().split("\0")
    for start in range(0, len(values) - len(fields) + 1, len(fields)):
        key, parents, author, date, seconds, subject, message = values[start : start + len(fields)]
        authored, committed = datetime.fromisoformat(date), datetime.fromtimestamp(int(seconds), UTC)
        yield Original(key, author, authored, subject, message, committed, tuple(parents.split()))


def _changed_paths(repository: Repository, head: str) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """Against each first parent: git's modes and status for each path, and the path."""
    against_first_parent = "--first-parent", "-m", "--root"
    every_path = "--raw", "--no-renames", "--no-relative", "--ignore-submodules=none"
    options = *against_first_parent, *every_path
    listed = iter(repository.run("log", *_PLAIN, *options, "-z", "--format=%H", head, "--").split("\0"))
    key, paths = "", list[tuple[str, str]]()
    for part in map(str.strip, listed):
        if part.startswith(":"):
            paths.append((" ".join(part.split()[:2] + part.split()[-1:]), next(listed)))
        elif part:
            yield key, paths
            key, paths = part, []
    yield key, paths
