"""Judges a plan that is for a chosen part of the files. What was already wrong does not hold it up."""

from collections.abc import Iterator
from dataclasses import replace

from grantline.access.diff import access_changes
from grantline.access.effective import AccessTable
from grantline.access.rules import violations
from grantline.model import Finding
from grantline.model.finding import Breach
from grantline.model.names import key_of
from grantline.plan.checks import ambiguities, safeguards
from grantline.plan.proposal import Proposal


def new_findings(proposal: Proposal, before: AccessTable) -> Iterator[Finding]:
    """What the steps would break, or make worse."""

    def found(table: AccessTable) -> Iterator[Finding]:
        yield from safeguards.caller_is_not_locked_out(replace(proposal, after=table, eventual=table))
        yield from violations(proposal.policy, table)

    yield from ambiguities.findings(proposal.policy, before.workspace)
    # Owners need no check here: the order of steps keeps enough of them, or says that it cannot.
    yield from safeguards.steps_are_within_authority(proposal)
    existing = {finding.breach or finding for finding in found(before)}
    changes = access_changes(before, proposal.after)
    widened = {key_of(person) for change in changes if change.widens for person in change.people}
    for finding in found(proposal.after):
        is_new = (finding.breach or finding) not in existing
        if is_new or _is_made_worse(finding.breach, widened):
            yield finding


def _is_made_worse(breach: Breach | None, widened: set[str]) -> bool:
    if breach is None:
        return False
    return bool(widened) if breach.person is None else breach.person in widened
