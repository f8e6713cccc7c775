"""One workspace's files as the branch has had them, wherever in the repository they were."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from grantline.gitops.git import GitError
from grantline.gitops.history.commits import Commit
from grantline.gitops.history.revision import counterpart, same_workspace, workspaces_at
from grantline.gitops.repository import Repository, repository_of
from grantline.model import Platform, Policy, Settings
from grantline.policy.read.loader import Loaded, marked_folders

_NEWCOMER_DAYS = 30


@dataclass(frozen=True)
class Version:
    commit: Commit
    #: The policies folder, from the top of the repository.
    root: str
    #: None where the commit does not have the workspace.
    loaded: Loaded | None


class Trail:
    """Follows a workspace back through the commits, across moves of its folder and changes of its name."""

    def __init__(
        self, repository: Repository, settings: Settings, folder: str, platforms: Mapping[str, Platform]
    ) -> None:
        self._repository, self._platforms = repository, platforms
        self._root, self._settings, self._folder = repository.folder, settings, folder

    def versions(self, commits: Sequence[Commit], wanted: int) -> Iterator[Version]:
        """Newest first: each of the first `wanted` commits that may change it.

        Of the later ones, only those next to a move are read.
        """
        relevant = [commit for commit in commits if commit.may_change_policy]
        last = {commit.id for commit in commits[:wanted]}
        left: list[str] = []
        was_there = True
        for commit in reversed(relevant):
            if commit.id in last or left or marked_folders(commit.deleted) or commit is relevant[-1]:
                loaded = self.at(commit.id) or self._moved(commit.id, left, was_there)
                was_there = loaded is not None
                if loaded and loaded.settings.provider:
                    self._settings, self._folder = loaded.settings, loaded.folder
                if commit.id in last:
                    yield Version(commit, self._root, loaded)
            left = marked_folders(commit.deleted)

    def at(self, commit: str) -> Loaded | None:
        """In the folder where it was last found."""
        found = workspaces_at(self._repository, commit, self._platforms, self._root)
        return same_workspace(found, self._settings.name, self._folder)

    def anywhere_at(self, commit: str) -> Loaded | None:
        """In that folder, or else in any that has a workspace of the same name and id."""
        return self.at(commit) or self._moved(commit, [], was_there=True)

    def _moved(self, commit: str, left: list[str], was_there: bool) -> Loaded | None:
        """`left` are the folders whose workspace the next commit deletes.

        A copy that stays where it was counts only if its name and id are the same.
        """
        every_path = "ls-tree", "-r", "-z", "--name-only", "--full-tree", commit
        listed = self._repository.run(*every_path) if was_there else ""
        ours = self._settings
        for folder in dict.fromkeys([*left, *marked_folders(listed.split("\0"))]):
            for loaded in workspaces_at(self._repository, commit, self._platforms, folder):
                same_name = loaded.name == ours.name
                same_id = (loaded.settings.provider, loaded.settings.id) == (ours.provider, ours.id)
                if (same_name and same_id) or (folder in left and (same_name or same_id)):
                    self._root = folder
                    return loaded
        return None


def deleted_workspaces(
    repository: Repository,
    commits: Sequence[Commit],
    first: int,
    present: Sequence[Loaded],
    platforms: Mapping[str, Platform],
) -> list[Loaded]:
    """Those that the commits from number `first` on delete, and do not just move or rename."""
    found: list[Loaded] = []
    for number in reversed(range(max(first, 1), len(commits))):
        if marked_folders(commits[number].deleted):
            trails = (Trail(repository, own.settings, own.folder, platforms) for own in (*present, *found))
            versions = (next(trail.versions(commits, number), None) for trail in trails)
            followed = {version.loaded.name for version in versions if version and version.loaded}
            followed |= {own.name for own in (*present, *found)}
            before = workspaces_at(repository, commits[number - 1].id, platforms)
            found += [loaded for loaded in before if loaded.policy and loaded.name not in followed]
    return found


def recently_added(
    repository: Repository, current: Policy, platforms: Mapping[str, Platform]
) -> frozenset[str]:
    """Those who were added to the files in the last month. The first commit is taken as an import."""
    folder = "--", f":(literal){repository.folder}"
    old = repository.run("rev-list", "-1", f"--before={_NEWCOMER_DAYS} days ago", "HEAD", *folder).split()
    commits = old or repository.run("rev-list", "HEAD", *folder).split()
    earlier = counterpart(workspaces_at(repository, commits[-1], platforms), current) if commits else None
    if earlier is None or earlier.policy is None:
        return frozenset()
    return frozenset(current.declared.members.keys() - earlier.policy.declared.members.keys())


def was_named(folder: Path, person: str) -> bool:
    """Whether git shows that the address was in the files, which tells a leaver from a typing mistake."""
    whole = "".join(character if character.isalnum() else "." for character in person)
    pattern = f"(^|[^[:alnum:]._+@-]){whole}($|[^[:alnum:]._+@-])"
    try:
        with repository_of(folder) as repository:
            search = "-i", "-G", pattern, "--", f":(literal){repository.folder}"
            return bool(repository.run("log", "-1", "--format=%H", "--no-patch", *search))
    except GitError:
        return False
