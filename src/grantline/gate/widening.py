"""`--fail-on widening`, which passes only if nobody can have more than the base would give them.

The plan's own diff covers listed people today. The rest is found here:

    unlisted.py      people whom the files do not list, in any set of open and unmanaged groups
    role_filters.py  the same, where filters are bound to roles
    people.py        listed people in such groups, as invitees, and after each `until`
    released.py      what the files stop managing
    settings.py      changes to the guards themselves
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from grantline.access.diff import AccessChange
from grantline.gate.people import People
from grantline.gate.released import no_longer_expires, still_there
from grantline.gate.settings import guard_changes
from grantline.gate.unlisted import Unlisted
from grantline.gate.versions import Versions
from grantline.model import Finding
from grantline.model.names import listing


class Comparison(NamedTuple):
    #: How access widens, or may.
    unseen: Sequence[Finding] = ()
    #: What cannot be proved harmless.
    unproved: Sequence[Finding] = ()
    harmless: Sequence[Finding] = ()


def compare_with_base(versions: Versions, shown: Iterable[AccessChange]) -> Comparison:
    """Whatever the change does that `shown`, its per-person diff, does not say."""
    unlisted, guards = Unlisted(versions), list(guard_changes(versions))
    people = People(versions, unlisted, shown)
    unseen = [
        *unlisted.findings(),
        *people.keep_more(),
        *people.widen_unseen(),
        *people.widen_later(),
        *no_longer_expires(versions),
    ]
    harmless = [*still_there(versions), *(change.finding for change in guards if change.harmless)]
    return Comparison(unseen, [change.finding for change in guards if not change.harmless], harmless)


def objections(
    changes: Sequence[AccessChange], unseen: Iterable[Finding], unproved: Iterable[Finding]
) -> Iterator[Finding]:
    hint = "Get the second approval, then run without --fail-on widening."
    if names := dict.fromkeys(person for change in changes if change.widens for person in change.people):
        certain = any(c.widens and (c.gained or c.ownership > 0 or not c.rows.reason) for c in changes)
        message = f"This {'widens' if certain else 'may widen'} the access of {listing(names)}."
        yield Finding("widening", message, hint)
    for findings, ending in (unseen, ""), (unproved, " That cannot be proved harmless."):
        yield from (
            Finding("widening", finding.message + ending, hint, finding.place) for finding in findings
        )
