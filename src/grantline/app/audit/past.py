"""`--at` a past date: the files as the branch had them then."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, time
from pathlib import Path

from grantline.app.audit.history import History
from grantline.app.loading import load_workspaces
from grantline.gitops.git import GitError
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
            later = history.commits[count:]
            if early := [c.id[:10] for c in later if c.may_change_policy and c.own_time <= moment]:
                progress.note(
                    f"This leaves out {listing(early)}: dated before {when}, but made on top of a commit "
                    f"dated {later[0].time:%Y-%m-%d}. One of those dates is wrong."
                )
            found = list(_found(history, folder, name, count))
        if not found:
            what = f"the workspace '{name}'" if name else "any workspace"
            raise GitError(f"No valid files had {what} then.")
    except GitError as error:
        raise GrantlineError(f"History cannot say what was declared at {when}. {error}") from None
    return found


def _found(history: History, folder: Path, name: str | None, count: int) -> Iterator[Policy]:
    repository, present = history.repository, load_workspaces(folder)
    then = workspaces_at(repository, history.commits[count - 1].id, Platforms())
    starts = [(loaded, history.commits) for loaded in present]
    starts += [(loaded, history.commits[:count]) for loaded in then if loaded.policy]
    met: set[Settings] = set()
    for loaded, commits in starts:
        settings = loaded.settings
        if (name and key_of(name) != key_of(settings.name)) or settings in met:
            continue
        trail = Trail(repository, settings, loaded.folder, Platforms())
        policy = _last_valid(trail.versions(commits, count), folder)
        if policy and policy.settings not in met:
            met.add(policy.settings)
            yield policy
        elif policy is None and name is None and len(present) > 1:
            history.progress.note(f"No valid files had the workspace '{settings.name}' then.")


def _last_valid(versions: Iterator[Version], folder: Path) -> Policy | None:
    """Invalid files cannot be applied, so the last valid ones stayed in force."""
    invalid = None
    for version in versions:
        if version.loaded is None:
            return None
        if policy := version.loaded.policy:
            past = Past(commit=version.commit.id, time=version.commit.time, invalid=invalid)
            root, own = str(folder.absolute()), version.loaded.folder
            return replace(policy, origin=replace(policy.origin, root=root, folder=own, past=past))
        invalid = invalid or version.commit.id
    return None
