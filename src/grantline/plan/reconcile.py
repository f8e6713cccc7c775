"""The one path from the files and the live state to a plan. It does no I/O.

    1 target     the files now, plus what they leave alone          target/
    2 scope      the part of that change which the run is for        scope/
    3 judge      every safeguard and rule, then the gate             checks/, review.py
    4 restrict   hold what was removed by hand, or what faults block restrict/
    5 order      a safe order; park or hold whoever has none         order/

Each stage can only take changes out, so no scope or option adds one.
"""

from dataclasses import replace
from datetime import datetime

from grantline.access.diff import access_changes
from grantline.access.invitees import just_accepted
from grantline.model import Policy, Workspace
from grantline.model.facts import workspace_of
from grantline.model.finding import errors
from grantline.plan.checks import unknown_readers
from grantline.plan.checks.invitees import access_on_accepting
from grantline.plan.checks.judge import judge, merged_alone
from grantline.plan.checks.safeguards import used_by_unmanaged
from grantline.plan.compare.changes import changes_between
from grantline.plan.compare.rename_hints import likely_renames
from grantline.plan.compare.three_way import confirmed_state
from grantline.plan.faults import Fault, Hold
from grantline.plan.inputs import DUE, EVERYTHING, EXPIRED, PREVIEW, Base, Inputs, Options, Scope
from grantline.plan.plan import Plan
from grantline.plan.proposal import Proposal
from grantline.plan.restrict.hand_removals import without_giving_back
from grantline.plan.restrict.no_safe_order import as_far_as_is_safe, as_it_stands
from grantline.plan.restrict.revocations import gives_anything, only_revocations
from grantline.plan.restrict.unread_groups import whatever_the_groups_hold
from grantline.plan.review import gated, reviewed
from grantline.plan.scope.expiries import what_is_due
from grantline.plan.scope.moves import Part
from grantline.plan.scope.people import chosen_people, who_has_left
from grantline.plan.scope.unapplied import first_revocations, what_is_unapplied
from grantline.plan.target.whole import whole_change

_DEFAULTS = Options()


def reconcile(inputs: Inputs, scope: Scope = EVERYTHING, options: Options = _DEFAULTS) -> Plan:
    plan = _in_five_stages(inputs, scope, options)
    if plan.refused and scope.accepted and inputs.memory:  # a merge that is refused holds up no expiry
        expiries = _in_five_stages(inputs, EXPIRED, options)
        if not expiries.refused and (expiries.steps or not plan.changes):
            rest = tuple(changes_between(expiries.after, plan.after))
            holds = [Hold(frozenset(), tuple(errors(plan.findings)), rest)] if rest else []
            return replace(expiries.holding(*holds), scope=scope)
    return plan


def _in_five_stages(inputs: Inputs, scope: Scope, options: Options) -> Plan:
    if scope.leavers:
        leavers, why_not = who_has_left(inputs.policy, inputs.applied or Base(), inputs.moment, options)
        scope = replace(scope, people=leavers)
        if not leavers:
            return Plan(policy=inputs.policy, moment=inputs.moment, scope=scope).with_findings(why_not)

    whole, confirmed = whole_change(inputs, options), None if options.preview else confirmed_state(inputs)
    part = _in_scope(inputs, whole, scope, confirmed)
    proposal = part.proposal

    asked = replace(_described(inputs, part, _faults(inputs, proposal, whole, confirmed)), scope=scope)
    asked = _reviewed(inputs, asked, proposal)
    blocking = [fault for fault in asked.faults if fault.blocks != "nothing"]
    if options.preview or not proposal.live or any(fault.blocks == "everything" for fault in blocking):
        return as_it_stands(gated(asked), proposal, whole)

    plan = replace(asked, refused=False)
    if confirmed:
        newcomers = just_accepted(plan.before, proposal.eventual, inputs.was_placed)
        plan = without_giving_back(plan, confirmed, newcomers, by_ledger=inputs.memory is not None)
    if (plan := gated(plan)).refused:
        return as_it_stands(plan, proposal.to(plan.after), whole)
    if blocking:
        by_hand = any(fault.cause == "hand" for fault in blocking)
        goal = merged_alone(proposal, confirmed) if confirmed and by_hand else asked.after
        plan = asked.cut_to(only_revocations(proposal, goal, blocking), (fault.finding for fault in blocking))

    plan = as_far_as_is_safe(plan, proposal.to(plan.after), whole)
    is_its_own_fault = any(fault.cause not in ("elsewhere", "ledger") for fault in blocking)
    return replace(plan, uncut=as_it_stands(asked, proposal, whole)) if is_its_own_fault else plan


def compare_files(policy: Policy, base: Policy, moment: datetime) -> Plan:
    """What one version of the files changes for a workspace that is just as another had it."""
    return reconcile(Inputs(policy=policy, moment=moment, review=Base(policy=base)))


def _in_scope(inputs: Inputs, whole: Proposal, scope: Scope, confirmed: Workspace | None) -> Part:
    memory, live = inputs.memory, whole.before.workspace
    if memory and live.groups_unread and scope in (EVERYTHING, DUE):
        remembered = replace(inputs, live=workspace_of(memory.seen, live), review=None)
        due = (reconcile if scope == DUE else _in_five_stages)(remembered, DUE, whole.options)
        recalled = whole_change(remembered, whole.options).to(due.before if due.refused else due.after)
        is_whole = scope == DUE and not (due.refused or due.holds or whole.options.give_back)
        return first_revocations(whole, recalled, memory, is_whole)
    if memory and confirmed and scope == DUE:
        part = what_is_unapplied(whole, confirmed)
    elif scope.ended:
        part = what_is_due(whole, scope, inputs.was_placed)
    elif inputs.live and scope.people is not None:
        part = chosen_people(inputs, inputs.live, whole, scope)
    else:
        part = Part(whole, needs_groups=whole.before.workspace.groups_unread)
    if not whole.before.workspace.groups_unread:
        return part
    state = whatever_the_groups_hold(whole, part.proposal.after.workspace)
    is_all = state.is_like(part.proposal.after.workspace) and not part.needs_groups
    return part if is_all else Part(part.proposal.to(state), needs_groups=True)


def _faults(inputs: Inputs, proposal: Proposal, whole: Proposal, confirmed: Workspace | None) -> list[Fault]:
    """A part gives nothing that the whole would not."""
    faults = judge(inputs, proposal, confirmed)
    if proposal.scope.is_part and all(f.blocks == "nothing" for f in faults) and gives_anything(proposal):
        faults += (
            Fault(f.finding, "elsewhere") for f in judge(inputs, whole, confirmed) if f.blocks != "nothing"
        )
    if inputs.unmerged and gives_anything(proposal):
        faults.append(Fault(inputs.unmerged, "unmerged"))
    if inputs.ledger_fault:
        faults.append(Fault(inputs.ledger_fault, "ledger", standing=True))
    return faults


def _reviewed(inputs: Inputs, plan: Plan, proposal: Proposal) -> Plan:
    if not inputs.review or plan.groups_unread:
        return plan
    if inputs.review.policy and inputs.live:
        earlier = Inputs(policy=inputs.review.policy, moment=inputs.moment, live=inputs.live)
        plan = replace(plan, earlier=reconcile(earlier, options=PREVIEW))
    return reviewed(plan, proposal, inputs.review)


def _described(inputs: Inputs, part: Part, faults: list[Fault]) -> Plan:
    proposal, policy, before = part.proposal, part.proposal.policy, part.proposal.before
    shown = proposal.after if proposal.live else proposal.eventual
    going = frozenset() if proposal.scope.is_part else used_by_unmanaged(policy, shown.workspace)
    changes = tuple(changes_between(before.workspace, shown.workspace, going))
    unseen = tuple(unknown_readers.findings(before, shown, proposal.live))
    reasons = (reason for hold in part.holds for reason in hold.reasons)
    return Plan(
        policy=policy,
        moment=proposal.moment,
        options=proposal.options,
        target=inputs.target,
        before=before.workspace,
        after=shown.workspace,
        eventual=proposal.eventual.workspace,
        changes=changes,
        access=access_changes(before, shown),
        access_on_accepting=access_on_accepting(before.workspace, shown, proposal.eventual),
        unseen=unseen if proposal.live else (),
        faults=tuple(faults),
        holds=tuple(part.holds),
        needs_groups=part.needs_groups,
    ).with_findings(
        [*(f.finding for f in faults), *reasons, *part.warnings, *unseen, *likely_renames(policy, changes)]
    )
