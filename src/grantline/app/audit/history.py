"""What the files declared in the past, and each change since, from the branch's first-parent history."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

from grantline.access.diff import AccessChange
from grantline.access.events import PersonChange, Snapshot, person_changes, unlisted_changes
from grantline.app.audit.parallel import map_in_order
from grantline.gitops.history.commits import Commit, first_parents
from grantline.gitops.history.trail import Trail, Version
from grantline.gitops.repository import Repository, repository_of
from grantline.model import Policy, Settings
from grantline.providers.protocol import Progress
from grantline.providers.registry import Platforms

#: How many commits are read as one piece of work.
BATCH = 50
_INSTANT = timedelta(microseconds=1)


@dataclass(frozen=True, kw_only=True)
class Event:
    time: datetime
    #: `invalid` is a commit whose files cannot be read. What it changed shows with the next valid one.
    cause: Literal["commit", "expiry", "invalid"]
    #: For an expiry, the last commit to the files before it.
    commit: Commit
    changes: tuple[PersonChange, ...] = ()
    #: What changes for people whom the files do not list.
    unlisted: tuple[AccessChange, ...] = ()
    #: The invalid commits just before this one, whose changes are among its own.
    includes: tuple[Commit, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Period:
    """From just after `start`, up to and including `end`."""

    start: datetime | None = None
    end: datetime
    #: Where the start is a ref: the commits that it already has, which others may share a date with.
    known: frozenset[str] | None = None

    def has(self, event: Event) -> bool:
        if self.known is not None and event.cause != "expiry":
            return event.commit.id not in self.known and event.time <= self.end
        return (self.start is None or self.start < event.time) and event.time <= self.end

    def starts_after(self, commit: Commit) -> bool:
        if self.known is not None:
            return commit.id in self.known
        return self.start is not None and commit.time <= self.start


class History:
    def __init__(self, repository: Repository, progress: Progress) -> None:
        self.repository, self.progress = repository, progress
        self.commits = first_parents(repository)
        #: In a shallow clone, nothing is known of the time before the oldest commit.
        self.is_cut = (
            repository.shallow
            and "\nparent " in repository.run("cat-file", "commit", self.commits[0].id).partition("\n\n")[0]
        )

    def events(
        self, settings: Settings, folder: str, period: Period, person: str | None = None
    ) -> Iterator[Event]:
        """Newest first. `folder` is the workspace's own, from the policies folder."""
        changing = [
            index
            for index, commit in enumerate(self.commits)
            if commit.may_change_policy and not period.starts_after(commit)
        ]
        only = None if person is None else frozenset({person})
        read = partial(_read, self.repository.path, self.commits, settings, folder, self.is_cut)
        stretches = list(self._stretches(period, changing[::-BATCH][1:]))
        results = map_in_order(partial(read, only), stretches)
        self.progress.update("Reading history", 0, len(changing))
        addresses = only
        for number, (stretch, result) in enumerate(zip(stretches, results, strict=True), start=1):
            # A newer stretch may have shown that the person once had another address.
            events, addresses = result if addresses == only else read(addresses, stretch)
            self.progress.update("Reading history", min(number * BATCH, len(changing)), len(changing))
            yield from events

    def _stretches(self, period: Period, cuts: list[int]) -> Iterator["_Stretch"]:
        """The period in parts that can be read apart. Each cut is the last commit of the older part."""
        length, end = len(self.commits), period.end
        for cut in cuts:
            known, start = frozenset(c.id for c in self.commits[: cut + 1]), self.commits[cut].time
            yield _Stretch(Period(start=start, end=end, known=known), length)
            length, end = cut + 1, min(end, start)
        yield _Stretch(replace(period, end=end), length)


class _Stretch(NamedTuple):
    period: Period
    #: How many commits the branch has at its end.
    length: int


def _read(
    policies: Path,
    commits: list[Commit],
    settings: Settings,
    folder: str,
    is_cut: bool,
    addresses: frozenset[str] | None,
    stretch: _Stretch,
) -> tuple[list[Event], frozenset[str] | None]:
    """The events, and the person's addresses with any earlier ones. It may run in another process."""
    only = None if addresses is None else set(addresses)
    with repository_of(policies) as repository:
        versions = Trail(repository, settings, folder, Platforms()).versions(commits, stretch.length)
        events = list(filter(stretch.period.has, _events(versions, stretch.period, only, is_cut)))
    return events, None if only is None else frozenset(only)


def _events(
    versions: Iterable[Version], period: Period, only: set[str] | None, is_cut: bool
) -> Iterator[Event]:
    newer: tuple[Commit, Policy | None] | None = None
    invalid: list[Event] = []
    for version in versions:
        commit, policy = version.commit, version.loaded.policy if version.loaded else None
        if version.loaded and policy is None:
            invalid.append(Event(time=commit.time, cause="invalid", commit=commit))
            continue
        if newer:
            yield from _by_commit(*newer, policy, only, invalid)
        if policy and only is not None:  # an entry that has since been tidied away is met in time
            only |= {old for old, new in policy.earlier_addresses.items() if new in only}
        expiries = _by_expiry(commit, policy, newer[0].time if newer else period.end, only) if policy else ()
        yield from sorted([*invalid, *expiries], key=lambda event: event.time, reverse=True)
        newer, invalid = (commit, policy), []
        if period.starts_after(commit):
            return
    if newer and not is_cut:
        yield from _by_commit(*newer, None, only, invalid)
    yield from invalid


def _by_commit(
    commit: Commit, new: Policy | None, old: Policy | None, only: set[str] | None, invalid: list[Event]
) -> Iterator[Event]:
    if either := new or old:
        before, after = (Snapshot(side or either, commit.time, absent=side is None) for side in (old, new))
        event = Event(
            time=commit.time,
            cause="commit",
            commit=commit,
            changes=tuple(person_changes(before, after, only)),
            unlisted=tuple(unlisted_changes(old, new)) if old and new else (),
            includes=tuple(event.commit for event in invalid),
        )
        if event.changes or event.unlisted:
            yield event


def _by_expiry(commit: Commit, policy: Policy, end: datetime, only: set[str] | None) -> Iterator[Event]:
    due: dict[datetime, set[str]] = {}
    for expiry in policy.expiries:
        if commit.time < expiry.moment <= end and (only is None or expiry.person in only):
            due.setdefault(expiry.moment, set()).add(expiry.person)
    for moment, people in due.items():
        before, after = Snapshot(policy, moment - _INSTANT), Snapshot(policy, moment)
        if changes := tuple(person_changes(before, after, people)):
            yield Event(time=moment, cause="expiry", commit=commit, changes=changes)
