"""Lists what changed in people's access over a period."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from grantline.access.diff import AccessChange
from grantline.access.events import Snapshot, person_changes
from grantline.app.audit.applied import Coverage, with_the_ledger
from grantline.app.audit.history import Event, History, Period
from grantline.app.loading import load_workspaces
from grantline.gitops.git import GitError
from grantline.gitops.history.commits import Original
from grantline.gitops.history.trail import Trail, deleted_workspaces, was_named
from grantline.gitops.ledger.history import LedgerHistory
from grantline.gitops.repository import repository_of
from grantline.model import GrantlineError, Platform, Policy, Workspace
from grantline.model.names import key_of, suggest
from grantline.model.policy import Origin
from grantline.policy.read.loader import Loaded
from grantline.providers.protocol import Progress
from grantline.providers.registry import Platforms


@dataclass(frozen=True, kw_only=True)
class Log:
    name: str
    platform: Platform
    period: Period
    #: Whom it is about, as the files spell the address. None for everyone.
    email: str | None = None
    #: Newest first.
    events: list[Event]
    #: Whether the period is the whole history.
    is_whole: bool = False
    #: Set if the period reaches back beyond a shallow clone: the time before which nothing is known.
    unknown_before: datetime | None = None
    #: For one person: the commits as their authors made them. No change means that the files are invalid.
    originals: list[tuple[Original, AccessChange | None]] | None = None
    #: Set if the workspace follows a branch and has a ledger.
    ledger: Coverage | None = None


def log(
    folder: Path,
    workspace: str | None,
    progress: Progress,
    *,
    email: str | None = None,
    since: datetime | str | None = None,
    until: datetime | None = None,
) -> list[Log]:
    """`since` is a moment or a ref. It works even if the files are invalid today."""
    present = load_workspaces(folder)
    with repository_of(folder) as repository:
        history = History(repository, progress)
        period = _period(history, since, until)
        cut = _unknown_before(history, period, progress)
        # With no workspace of that name, loading it gives the usual error.
        workspaces = _chosen(history, period, present, workspace) or load_workspaces(folder, workspace)
        person = None if email is None else _latest_address(workspaces, email, progress)
        declared = {key: node.key for own in workspaces for key, node in own.files.named["member"].items()}

        ledger = LedgerHistory(repository) if any(own.settings.branch for own in workspaces) else None

        def log_in(loaded: Loaded) -> Log:
            policy = _policy_of(loaded, present)
            events, coverage = _events(history, ledger, policy, period, person)
            return Log(
                name=loaded.name,
                platform=policy.platform,
                period=period,
                email=email and declared.get(key_of(email), email),
                events=events,
                is_whole=not (since or until),
                unknown_before=cut,
                originals=None if person is None else list(_originals(history, loaded, events)),
                ledger=coverage,
            )

        logs = list(map(log_in, workspaces))
    is_known = person in declared or any(event.changes for own in logs for event in own.events)
    if email and not (is_known or was_named(folder, key_of(email))):
        when = " in this shallow clone" if cut else " in that period" if since or until else ""
        raise GrantlineError(
            f"No commit has changed the access of {email}{when}. {suggest(email, declared.values())}".strip()
        )
    return logs


def _chosen(history: History, period: Period, present: list[Loaded], name: str | None) -> list[Loaded]:
    """A workspace that was deleted in the period is among them."""
    first = sum(map(period.starts_after, history.commits))
    every = [*present, *deleted_workspaces(history.repository, history.commits, first, present, Platforms())]
    return [loaded for loaded in every if name is None or key_of(name) == key_of(loaded.name)]


def _latest_address(workspaces: list[Loaded], email: str, progress: Progress) -> str:
    for policy in (loaded.policy for loaded in workspaces if loaded.policy):
        if latest := policy.earlier_addresses.get(key_of(email)):
            progress.note(f"{email} is an earlier address of {policy.declared.name('member', latest)}.")
            return latest
    return key_of(email)


def log_of(policy: Policy, since: datetime | str, until: datetime, progress: Progress) -> Log:
    """For a review, whose policy may be from the past."""
    with repository_of(Path(policy.origin.root)) as repository:
        history = History(repository, progress)
        period = _period(history, since, until)
        cut = _unknown_before(history, period, progress)
        ledger = LedgerHistory(repository) if policy.settings.branch else None
        events, coverage = _events(history, ledger, policy, period, None)
    return Log(
        name=policy.name,
        platform=policy.platform,
        period=period,
        events=events,
        unknown_before=cut,
        ledger=coverage,
    )


def _events(
    history: History, ledger: LedgerHistory | None, policy: Policy, period: Period, person: str | None
) -> tuple[list[Event], Coverage | None]:
    if (
        ledger
        and policy.settings.branch
        and (found := with_the_ledger(history, ledger, policy, period, person))
    ):
        for problem in found[1].problems:
            history.progress.note(problem)
        return found
    return list(history.events(policy.settings, policy.origin.folder, period, person)), None


def _unknown_before(history: History, period: Period, progress: Progress) -> datetime | None:
    oldest = history.commits[0]
    if not history.is_cut or period.starts_after(oldest):
        return None
    day = f"{oldest.time:%Y-%m-%d}"
    progress.note(f"This clone is shallow, so nothing up to {day} is known. Run `git fetch --unshallow`.")
    return oldest.time


def _period(history: History, since: datetime | str | None, until: datetime | None) -> Period:
    """It never reaches beyond now: a grant that has yet to end may still be extended."""
    end = min(until or datetime.max.replace(tzinfo=UTC), datetime.now(UTC))
    if isinstance(since, str):
        try:
            commit = history.repository.resolve(since)
        except GitError as error:
            raise GitError(f"'{since}' is neither a date such as 2027-01-31 nor a ref. {error}") from None
        had = set(history.repository.run("rev-list", commit, "--").split())
        if not (known := [commit for commit in history.commits if commit.id in had]):
            raise GitError(f"HEAD and '{since}' have no commit in common.")
        period = Period(start=known[-1].time, end=end, known=frozenset(commit.id for commit in known))
    else:
        period = Period(start=since, end=end)
    if until and period.start and period.start >= until:
        raise GrantlineError(f"--since is after the end of the period, which is {until:%Y-%m-%d %H:%M} UTC.")
    return period


def _policy_of(loaded: Loaded, present: list[Loaded]) -> Policy:
    """Of invalid files, just the settings."""
    others = tuple(own.settings for own in present if own.name != loaded.name)
    origin = Origin(folder=loaded.folder, others=others)
    if loaded.policy:
        return replace(loaded.policy, origin=origin)
    platform = Platforms().get(loaded.settings.provider) or Platform(title="", roles={})
    return Policy(settings=loaded.settings, platform=platform, declared=Workspace(), origin=origin)


def _originals(
    history: History, loaded: Loaded, events: list[Event]
) -> Iterator[tuple[Original, AccessChange | None]]:
    """A merge stands for those of its commits that change the person's access, if any does."""
    trail = Trail(history.repository, loaded.settings, loaded.folder, Platforms())

    def effect(original: Original, event: Event) -> AccessChange | None:
        versions = [trail.at(commit) if commit else None for commit in (original.parent, original.id)]
        sides = [Snapshot(v.policy, event.time) for v in versions if v and v.policy]
        people = [key_of(change.person) for change in event.changes]
        changes = person_changes(sides[0], sides[1], people) if len(sides) == 2 else ()
        return next((change.access for change in changes if change.access), None)

    for event in events:
        access = next((change.access for change in event.changes if change.access), None)
        if event.cause == "invalid":
            yield event.commit.own, None
        elif event.cause == "commit" and access:
            found = [(own, change) for own in event.commit.merged if (change := effect(own, event))]
            yield from found or [(event.commit.own, access)]
