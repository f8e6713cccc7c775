"""Runs every check on a change, and says what causes each fault. `faults.BLOCKS` says what that stops."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from grantline.access.advice import advice
from grantline.access.diff import access_changes
from grantline.access.effective import AccessTable
from grantline.access.rules import violations
from grantline.model import Finding, Policy, PolicyError, Workspace
from grantline.model.finding import errors, in_order
from grantline.model.names import key_of
from grantline.plan.checks import ambiguities, safeguards, unmodelled
from grantline.plan.checks.future_expiries import after_each_expiry
from grantline.plan.checks.invitees import while_invited
from grantline.plan.compare.three_way import with_merged_changes
from grantline.plan.faults import Cause, Fault
from grantline.plan.inputs import Inputs
from grantline.plan.proposal import Proposal
from grantline.plan.target import addresses, catalogue, renames
from grantline.plan.target.state import stale_references

#: Undoing an edit by hand can trip these as well as a merged change can.
_EITHER_SIDE = (
    safeguards.enough_owners_last,
    safeguards.caller_is_not_locked_out,
    safeguards.removals_are_within_limits,
)


def check_files(policy: Policy, moment: datetime) -> tuple[Finding, ...]:
    """Everything that can be judged without the platform."""
    table = AccessTable(policy.at(moment), policy)
    proposal = Proposal(moment=moment, before=table, after=table, eventual=table, alone=True)
    return in_order(fault.finding for fault in (*_safeguards(proposal, None), *_rules(proposal)))


def judge(inputs: Inputs, proposal: Proposal, confirmed: Workspace | None) -> list[Fault]:
    """`confirmed` is the state last applied, where that is known."""
    scope, live = proposal.scope, inputs.live
    faults = [*_safeguards(proposal, confirmed), *_doubts(proposal), *_invalid_base(inputs, proposal)]
    if not scope.is_part:
        faults += _rules(proposal)
        faults += _names(inputs, live, proposal) if live else _earlier_names(inputs, proposal)
        blocking = [f for f in faults if f.blocks != "nothing" and live and not proposal.options.preview]
        if blocking and errors(check_files(inputs.policy, inputs.moment)):
            faults += (replace(fault, cause="files") for fault in blocking)
        return faults
    faults += _rules_made_worse(proposal)
    if not scope.ended:
        faults += (Fault(finding, "files") for finding in errors(check_files(proposal.policy, inputs.moment)))
    return faults


def merged_alone(proposal: Proposal, confirmed: Workspace) -> Workspace:
    """The live state with just the changes that were merged since the last apply."""
    live, files = proposal.before.workspace, proposal.after.workspace
    return with_merged_changes(live, confirmed, files, proposal.policy.platform, files_win=False)


def _safeguards(proposal: Proposal, confirmed: Workspace | None) -> Iterator[Fault]:
    for safeguard, cause in safeguards.SAFEGUARDS.items():
        if cause == "files" and proposal.scope.is_part:
            continue
        for finding in safeguard(proposal):
            fault = Fault(finding, cause, _owners_to_keep(proposal) if cause == "owners" else frozenset())
            is_either = safeguard in _EITHER_SIDE and not proposal.scope.ended and _is_new(proposal, cause)
            if confirmed and is_either:
                merged = proposal.to(merged_alone(proposal, confirmed))
                fault = Fault(finding, "change" if any(safeguard(merged)) else "hand")
            yield fault


def _is_new(proposal: Proposal, cause: Cause) -> bool:
    """Too few owners may be how the workspace was found."""
    owners = proposal.policy.platform.owners(proposal.before.workspace)
    return cause != "owners" or len(owners) >= proposal.policy.settings.min_owners


def _owners_to_keep(proposal: Proposal) -> frozenset[str]:
    """An owner who is to leave goes if enough of those who stay members are owners today."""
    policy = proposal.policy
    owners = frozenset(policy.platform.owners(proposal.before.workspace) - policy.timed_owners)
    staying = owners.intersection(proposal.after.workspace.members)
    return staying if len(staying) >= policy.settings.min_owners else owners


def _rules(proposal: Proposal) -> list[Fault]:
    policy, eventual = proposal.policy, proposal.eventual
    findings = [
        *policy.warnings,
        *violations(policy, eventual, whole=proposal.live),
        *while_invited(proposal),
        *after_each_expiry(proposal),
        *advice(policy, eventual, whole=proposal.live),
    ]
    broken = (
        {f.breach for f in violations(policy, proposal.before)} if proposal.live and errors(findings) else ()
    )
    return [Fault(finding, "platform", standing=finding.breach in broken) for finding in findings]


def _rules_made_worse(proposal: Proposal) -> Iterator[Fault]:
    """With groups unread there are only revocations, and no rule holds those up."""
    policy, before, after, scope = proposal.policy, proposal.before, proposal.after, proposal.scope
    if before.workspace.groups_unread:
        return
    broken = {finding.breach for finding in violations(policy, before)}
    widened = {key_of(p) for change in access_changes(before, after) if change.widens for p in change.people}
    for finding in violations(policy, after):
        person, was_broken = finding.breach and finding.breach.person, finding.breach in broken
        if not was_broken or (person in widened if person else widened):
            yield Fault(finding, "platform", standing=was_broken and not scope.ended)
    chosen = {key: member for key, member in after.workspace.members.items() if key in (scope.people or ())}
    waiting = AccessTable(replace(after.workspace, members=chosen), policy)
    yield from (Fault(finding, "platform") for finding in while_invited(replace(proposal, after=waiting)))


def _doubts(proposal: Proposal) -> Iterator[Fault]:
    for finding in ambiguities.findings(proposal.policy, proposal.before.workspace):
        yield Fault(finding, "doubt", standing=True)


def _invalid_base(inputs: Inputs, proposal: Proposal) -> Iterator[Fault]:
    base, gives_nothing_back = inputs.applied, proposal.scope.ended or proposal.before.workspace.groups_unread
    is_needed = not (gives_nothing_back or inputs.memory or proposal.options.preview)
    if base and base.problem and proposal.steps and is_needed:
        message = f"The policy at {base.ref} is invalid, so nothing can tell what was taken away by hand."
        hint = f"Review the plan, and apply without --base. {base.problem.place}: {base.problem.message}"
        yield Fault(Finding("base-invalid", message, hint), "names", standing=True)


def _names(inputs: Inputs, as_read: Workspace, proposal: Proposal) -> Iterator[Fault]:
    policy, live = inputs.policy, proposal.before.workspace
    twice = {policy.place("reference", *ref) for doubt in live.doubts for ref in doubt.things} - {None}
    stale = (f for f in stale_references(policy, policy.at(inputs.moment), live) if f.place not in twice)
    for finding in (*catalogue.not_there(policy, as_read), *renames.unhonoured(policy, as_read), *stale):
        yield Fault(finding, "names" if finding.severity == "error" else "platform", standing=True)
    yield from (Fault(finding, "platform") for finding in addresses.findings(policy, as_read, inputs.moment))
    yield from (Fault(finding, "catalogue") for finding in catalogue.outdated_findings(policy, as_read))
    yield from unmodelled.faults(policy, live)


def _earlier_names(inputs: Inputs, proposal: Proposal) -> Iterator[Fault]:
    """What `previously` does to the earlier files. Raises PolicyError if it cannot be honoured."""
    policy, base = proposal.policy, inputs.review.policy if inputs.review else None
    if base is None:
        return
    earlier = base.at(inputs.moment)
    unrenamed = list(renames.unhonoured(policy, earlier))
    if conflicts := errors(unrenamed):
        raise PolicyError(conflicts, policy.name)
    # An entry that this change adds cannot be left over from a rename that is done.
    edited = (ref for ref, names in policy.previously.items() if base.previously.get(ref) != names)
    added = {policy.place(*ref, "previously") for ref in edited}
    yield from (Fault(replace(f, severity="error") if f.place in added else f, "files") for f in unrenamed)
    yield from (Fault(finding, "files") for finding in addresses.findings(policy, earlier, inputs.moment))
