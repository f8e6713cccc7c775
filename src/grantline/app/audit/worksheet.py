"""The worksheet of a review: each grant, with the day since which the files have had it."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeAlias

from grantline.access.certification import ACCOUNT, COLUMNS, lines_of
from grantline.access.profile import Profiles
from grantline.app.audit.history import Event, History, Period
from grantline.gitops.git import GitError
from grantline.gitops.repository import repository_of
from grantline.model import Policy
from grantline.model.names import key_of, listing
from grantline.providers.protocol import Progress

#: A person, a kind, and the key of the role or group.
_Grant: TypeAlias = tuple[str, str, str]


def worksheet(workspaces: Sequence[Profiles], progress: Progress) -> Iterator[list[str]]:
    """Where the folder has several workspaces, a last column keeps a decision from reaching the wrong one."""
    several = len(workspaces) > 1 or bool(workspaces[0].policy.origin.others)
    yield [*COLUMNS, *["workspace"] * several]
    for profiles in workspaces:
        policy = profiles.policy
        since, lines = _granted_since(policy, profiles.moment, progress), list(lines_of(profiles))
        if alone := [line.email for line in lines if list(map(key_of, line.reviewers)) == [line.person]]:
            progress.note(f"There is nobody else to review {listing(dict.fromkeys(alone))}.")
        if not all(line.reviewers for line in lines):
            progress.note(f"{policy.name} has no owner, so some lines have no reviewer.")
        if names := [policy.declared.name("group", key) for key in sorted(policy.open_groups)]:
            progress.note(f"The members of {listing(names)} are unmanaged. Review them where they are set.")
        for line in lines:
            start = since.get((line.person, line.kind, line.key))
            grant = ", ".join(line.reviewers), line.email, line.kind, line.name, line.gives
            terms = f"{start:%Y-%m-%d}" if start else "", line.until, line.reason
            yield [*grant, *terms, "", *[line.workspace] * several]


def _granted_since(policy: Policy, moment: datetime, progress: Progress) -> dict[_Grant, datetime]:
    """Since when each grant has been in the files without a break. One that git cannot date is left out."""
    try:
        with repository_of(Path(policy.origin.root)) as repository:
            history, period = History(repository, progress), Period(end=min(moment, datetime.now(UTC)))
            if history.is_cut:
                progress.note("This clone is shallow, so older grants have no `since`.")
            return _starts(history.events(policy.settings, policy.origin.folder, period))
    except GitError as error:
        progress.note(f"`since` is left empty. {error}")
        return {}


def _starts(newest_first: Iterable[Event]) -> dict[_Grant, datetime]:
    # The latest start or end of each grant, and what each earlier address and name has become.
    latest, people, names = dict[_Grant, datetime | None](), dict[str, str](), dict[_Grant, _Grant]()
    for event in newest_first:
        for change in event.changes:
            person = people.get(key_of(change.person), key_of(change.person))
            if change.membership:
                latest.setdefault(
                    (person, ACCOUNT, ""), event.time if change.membership == "joined" else None
                )
            for own in change.grants:
                grant = names.get((person, *own.key), (person, *own.key))
                if own.action in ("gained", "lost"):
                    latest.setdefault(grant, event.time if own.action == "gained" else None)
                if own.earlier_key:
                    names[person, *own.earlier_key] = grant
            if change.earlier_address:
                people[key_of(change.earlier_address)] = person
    return {grant: start for grant, start in latest.items() if start}
