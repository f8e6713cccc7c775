"""What the files declared in the past, and each change since, from the branch's first-parent history."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from grantline.access.diff import AccessChange
from grantline.access.events import PersonChange, Snapshot, person_changes, unlisted_changes
from grantline.app.audit.asked import Asked, asked_between
from grantline.app.audit.parallel import map_in_order
from grantline.gitops.history.commits import Commit, first_parents
from grantline.gitops.history.trail import Trail, Version
from grantline.gitops.repository import Repository, repository_of
from grantline.model import Policy, Settings
from grantline.model.facts import Edits
from grantline.model.memory import Author
from grantline.providers.protocol import Progress
from grantline.providers.registry import Platforms

#: How many commits are read as one piece of work.
BATCH = 50
_INSTANT = timedelta(microseconds=1)

#: Of several parts, the one that is last here speaks for all. docs/audit.md says what each means.
Status: TypeAlias = Literal[
    "no-write",
    "already",
    "before-ledger",
    "applied",
    "undone",
    "adopted",
    "invited",
    "unmanaged",
    "unknown",
    "never",
    "pending",
    "stands",
]


class Applied(NamedTuple):
    """What became of an event. For an edit by hand, it is about its undoing."""

    status: Status
    time: datetime | None = None
    by: str | None = None
    #: From the ledger's line: `done`, or else `landed`, `found` or `by-hand`, whose time is when it was seen.
    how: str = ""
    #: Whether some of it took effect, though not all.
    is_partial: bool = False
    #: Whether the event is older than the ledger.
    is_early: bool = False


@dataclass(frozen=True, kw_only=True)
class Event:
    time: datetime
    #: `invalid` is a commit whose files cannot be read. What it changed shows with the next valid one.
    cause: Literal["commit", "expiry", "invalid", "by-hand"]
    #: For an expiry, the last commit to the files before it. For an edit by hand, the last of any kind.
    commit: Commit
    changes: tuple[PersonChange, ...] = ()
    #: What changes for people whom the files do not list.
    unlisted: tuple[AccessChange, ...] = ()
    #: The invalid commits just before this one, whose changes are among its own.
    includes: tuple[Commit, ...] = ()
    asked: Asked | None = None
    #: With a ledger: by person, and by what stands for unlisted people. "" is for all of an edit by hand.
    applied: Mapping[str, Applied] = field(default_factory=dict)
    #: For an edit by hand: the run that saw it, and what it saw.
    seen_by: Author | None = None
    #: Whether that run made it, ahead of a merge.
    is_emergency: bool = False
    edits: Edits = field(default_factory=dict)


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
        return self.spans(event.time)

    def spans(self, moment: datetime) -> bool:
        return (self.start is None or self.start < moment) and moment <= self.end

    def starts_after(self, commit: Commit) -> bool:
        if self.known is not None:
            return commit.id in self.known
        return self.start is not None and commit.time <= self.start


class History:
    def __init__(self, repository: Repository, progress: Progress) -> None:
        self.repository, self.progress = repository, progress
        self.commits, self.now = first_parents(repository), datetime.now(UTC)
        #: In a shallow clone, nothing is known of the time before the oldest commit.
        self.is_cut = (
            repository.shallow
            and "\nparent " in repository.run("cat-file", "commit", self.commits[0].id).partition("\n\n")[0]
        )

    def events(
        self,
        settings: Settings,
        folder: str,
        period: Period,
        person: str | None = None,
        with_facts: bool = False,
    ) -> Iterator[Event]:
        """Newest first. `folder` is the workspace's own, from the policies folder.

        `with_facts` sets `asked`, and adds the commits that change some fact and nobody's access.
        """
        changing = [
            index
            for index, commit in enumerate(self.commits)
            if commit.may_change_policy and not period.starts_after(commit)
        ]
        only = None if person is None else frozenset({person})
        read = partial(_read, self.repository.path, self.commits, settings, folder, self.is_cut, with_facts)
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
    with_facts: bool,
    addresses: frozenset[str] | None,
    stretch: _Stretch,
) -> tuple[list[Event], frozenset[str] | None]:
    """The events, and the person's addresses with any earlier ones. It may run in another process."""
    only = None if addresses is None else set(addresses)
    with repository_of(policies) as repository:
        versions = Trail(repository, settings, folder, Platforms()).versions(commits, stretch.length)
        events = list(filter(stretch.period.has, _events(versions, stretch.period, only, is_cut, with_facts)))
    return events, None if only is None else frozenset(only)


def _events(
    versions: Iterable[Version], period: Period, only: set[str] | None, is_cut: bool, with_facts: bool
) -> Iterator[Event]:
    newer: tuple[Commit, Policy | None] | None = None
    invalid: list[Event] = []
    for version in versions:
        commit, policy = version.commit, version.loaded.policy if version.loaded else None
        if version.loaded and policy is None:
            invalid.append(Event(time=commit.time, cause="invalid", commit=commit))
            continue
        if newer:
            yield from _by_commit(*newer, policy, only, invalid, with_facts)
        if policy and only is not None:  # an entry that has since been tidied away is met in time
            only |= {old for old, new in policy.earlier_addresses.items() if new in only}
        end = newer[0].time if newer else period.end
        expiries = _by_expiry(commit, policy, end, only, with_facts) if policy else ()
        yield from sorted([*invalid, *expiries], key=lambda event: event.time, reverse=True)
        newer, invalid = (commit, policy), []
        if period.starts_after(commit):
            return
    if newer and not is_cut:
        yield from _by_commit(*newer, None, only, invalid, with_facts)
    yield from invalid


def _by_commit(
    commit: Commit,
    new: Policy | None,
    old: Policy | None,
    only: set[str] | None,
    invalid: list[Event],
    with_facts: bool,
) -> Iterator[Event]:
    if either := new or old:
        before, after = (Snapshot(side or either, commit.time, absent=side is None) for side in (old, new))
        changes = tuple(person_changes(before, after, only))
        event = Event(
            time=commit.time,
            cause="commit",
            commit=commit,
            changes=changes,
            unlisted=tuple(unlisted_changes(old, new)) if old and new else (),
            includes=tuple(event.commit for event in invalid),
            asked=asked_between(before, after, changes, only) if with_facts else None,
        )
        if event.changes or event.unlisted or (event.asked and event.asked.edits):
            yield event


def _by_expiry(
    commit: Commit, policy: Policy, end: datetime, only: set[str] | None, with_facts: bool
) -> Iterator[Event]:
    due: dict[datetime, set[str]] = {}
    for expiry in policy.expiries:
        if commit.time < expiry.moment <= end and (only is None or expiry.person in only):
            due.setdefault(expiry.moment, set()).add(expiry.person)
    for moment, people in due.items():
        before, after = Snapshot(policy, moment - _INSTANT), Snapshot(policy, moment)
        if changes := tuple(person_changes(before, after, people)):
            asked = asked_between(before, after, changes, people) if with_facts else None
            yield Event(time=moment, cause="expiry", commit=commit, changes=changes, asked=asked)
