"""Since when each grant has been in the files without a break."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeAlias

from grantline.access.certification import ACCOUNT
from grantline.app.audit.history import Event, History, Period
from grantline.gitops.git import GitError
from grantline.gitops.repository import repository_of
from grantline.model import Policy
from grantline.model.names import key_of
from grantline.providers.protocol import Progress

#: A person, a kind, and the key of the role or group.
_Grant: TypeAlias = tuple[str, str, str]


def granted_since(policy: Policy, moment: datetime, progress: Progress) -> dict[_Grant, datetime]:
    """A grant that git cannot date is left out."""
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
