"""When a person's effective access changed, and who is new."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

from grantline.access.diff import AccessChange, access_changes
from grantline.access.effective import AccessTable
from grantline.gitops.repository import Repository
from grantline.gitops.revision import counterpart, workspaces_at
from grantline.model import Platform, Policy, Workspace
from grantline.policy.read.loader import Loaded

# An include may lie anywhere in the repository.
_POLICY_FILES = ("--", ":(icase)*.yaml", ":(icase)*.yml")
_NEWCOMER_DAYS = 30


@dataclass(frozen=True)
class Event:
    commit: str
    author: str
    date: datetime
    subject: str
    #: None where the commit's policy is invalid. What it changed then shows at the next valid one.
    change: AccessChange | None
    #: Their address before the commit, if it changes there.
    earlier_address: str = ""


def access_history(
    repository: Repository, current: Policy, person: str, platforms: Mapping[str, Platform]
) -> Iterator[Event]:
    """Newest first. A merge shows only if it differs from every parent, so changes keep their authors."""

    @lru_cache(maxsize=16)
    def loaded_at(commit: str) -> Loaded | None:
        return counterpart(workspaces_at(repository, commit, platforms), current)

    def last_valid(commit: str | None) -> Policy | None:
        while commit and (loaded := loaded_at(commit)):
            if loaded.policy:
                return loaded.policy
            commit = next(iter(parents[commit]), None)
        return None

    addresses = {person}

    def follow(policy: Policy | None) -> None:
        """Newest first, so an entry that has since been tidied away is found in time."""
        addresses.update(
            [old for old, new in policy.earlier_addresses.items() if new in addresses] if policy else ()
        )

    def address_in(workspace: Workspace) -> str | None:
        return next((key for key in (person, *sorted(addresses)) if key in workspace.members), None)

    def as_one(workspace: Workspace) -> Workspace:
        key = address_in(workspace)
        return (
            workspace
            if key in (None, person)
            else workspace.put("member", person, workspace.members[key or ""])
        )

    def changes(old: Policy | None, new: Policy | None, moment: datetime) -> tuple[AccessChange, ...]:
        before, after = (
            AccessTable(
                as_one(own.at(moment)) if own else Workspace(), (own or current).beside(other or current)
            )
            for own, other in ((old, new), (new, old))
        )
        return access_changes(before, after, [person])

    follow(current)
    paths = *_POLICY_FILES, *_submodules_ever(repository)
    listed = repository.run("rev-list", "--parents", "--date-order", repository.resolve("HEAD"), *paths)
    parents = {commit: rest for commit, *rest in map(str.split, listed.splitlines())}
    for commit, earlier in parents.items():
        loaded, details = loaded_at(commit), repository.repo.commit(commit)
        moment, change, was = details.committed_datetime, None, ""
        if loaded is None or loaded.policy:
            follow(loaded.policy if loaded else None)
            now = address_in(loaded.policy.declared) if loaded and loaded.policy else None
            olds = [address_in(old.declared) if (old := last_valid(p)) else None for p in earlier]
            was = olds[0] or "" if now and olds and all(old not in (None, now) for old in olds) else ""
            found = [
                changes(last_valid(p), loaded.policy if loaded else None, moment) for p in earlier or [""]
            ]
            if not (all(found) or was):
                continue
            change = found[0][0] if all(found) else None
        author = f"{details.author.name} <{details.author.email}>"
        yield Event(commit, author, details.authored_datetime, str(details.summary), change, was)


def _submodules_ever(repository: Repository) -> list[str]:
    """A commit that only moves a submodule's pointer changes the policy too."""
    plain = "--format=", "--no-color", "--no-textconv", "--no-show-signature"
    patches = repository.run("log", "--patch", "-m", *plain, "HEAD", "--", ".gitmodules")
    paths = set(re.findall(r'^\+\s*path\s*=\s*"?(.+?)"?\s*$', patches, re.M))
    return [f":(literal){path}" for path in sorted(paths) if not path.startswith(("/", ".."))]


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
