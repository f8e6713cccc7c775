"""`--at` a past date: the files as the branch had them then."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, time
from pathlib import Path

from grantline.app.audit.history import History
from grantline.app.loading import load_workspaces
from grantline.gitops.git import GitError
from grantline.gitops.history.commits import Commit
from grantline.gitops.history.revision import workspaces_at
from grantline.gitops.history.trail import Trail, Version
from grantline.gitops.repository import repository_of
from grantline.model import GrantlineError, Policy, Settings
from grantline.model.names import key_of, listing
from grantline.model.policy import Past
from grantline.providers.protocol import Progress
from grantline.providers.registry import Platforms


def is_past(moment: datetime) -> bool:
    """Today's date is not, so that it still means the files as they are."""
    now = datetime.now(UTC)
    return moment < now and moment != datetime.combine(now.date(), time(), UTC)


def policies_at(folder: Path, name: str | None, moment: datetime, progress: Progress) -> list[Policy]:
    """Each has `origin.past`. A workspace that has since been taken out of the files is among them."""
    when = f"{moment:%Y-%m-%d %H:%M} UTC"
    try:
        with repository_of(folder) as repository:
            history = History(repository, progress)
            count = sum(commit.time <= moment for commit in history.commits)
            if not count:
                oldest = f"{history.commits[0].time:%Y-%m-%d %H:%M} UTC"
                raise GitError(
                    f"This clone is shallow, and starts at {oldest}. Run `git fetch --unshallow`."
                    if history.is_cut
                    else f"That is before the first commit, of {oldest}."
                )
            if early := [c.id[:10] for c in history.commits[count:] if _would_count(c, moment)]:
                progress.note(
                    f"This leaves out {listing(early)}: dated before {when}, but made on top of a commit "
                    f"dated {history.commits[count].time:%Y-%m-%d}. One of those dates is wrong."
                )
            found = list(_found(history, folder, name, count, progress))
    except GitError as error:
        raise GrantlineError(f"History cannot say what was declared at {when}. {error}") from None
    if not found:
        what = f"the workspace '{name}'" if name else "any workspace"
        raise GrantlineError(
            f"History cannot say what was declared at {when}. No valid files had {what} then."
        )
    return found


def _would_count(commit: Commit, moment: datetime) -> bool:
    return commit.may_change_policy and commit.own_time <= moment


def _found(
    history: History, folder: Path, name: str | None, count: int, progress: Progress
) -> Iterator[Policy]:
    repository = history.repository
    present = [(loaded.settings, loaded.folder) for loaded in load_workspaces(folder)]
    then = workspaces_at(repository, history.commits[count - 1].id, Platforms())
    gone = [(loaded.settings, loaded.folder) for loaded in then if loaded.policy]
    met: set[Settings] = set()
    for known, (settings, own) in [*((True, p) for p in present), *((False, p) for p in gone)]:
        if (name and key_of(name) != key_of(settings.name)) or settings in met:
            continue
        trail = Trail(repository, settings, own, Platforms())
        commits = history.commits if known else history.commits[:count]
        policy = _last_valid(trail.versions(commits, count), folder)
        if policy and policy.settings not in met:
            met.add(policy.settings)
            yield policy
        elif policy is None and name is None and len(present) > 1:
            progress.note(f"No valid files had the workspace '{settings.name}' then.")


def _last_valid(versions: Iterator[Version], folder: Path) -> Policy | None:
    """Invalid files cannot be applied, so the last valid ones stayed in force."""
    invalid = None
    for version in versions:
        if version.loaded is None:
            return None
        if policy := version.loaded.policy:
            past = Past(commit=version.commit.id, time=version.commit.time, invalid=invalid)
            origin = replace(
                policy.origin, root=str(folder.absolute()), folder=version.loaded.folder, past=past
            )
            return replace(policy, origin=origin)
        invalid = invalid or version.commit.id
    return None
