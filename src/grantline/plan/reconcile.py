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
from grantline.plan.checks import unknown_readers
from grantline.plan.checks.invitees import access_on_accepting
from grantline.plan.checks.judge import judge, merged_alone
from grantline.plan.checks.safeguards import used_by_unmanaged
from grantline.plan.compare.changes import changes_between
from grantline.plan.compare.rename_hints import likely_renames
from grantline.plan.compare.three_way import confirmed_state
from grantline.plan.faults import Fault
from grantline.plan.inputs import EVERYTHING, PREVIEW, Base, Inputs, Options, Scope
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
from grantline.plan.target.whole import whole_change

_DEFAULTS = Options()


def reconcile(inputs: Inputs, scope: Scope = EVERYTHING, options: Options = _DEFAULTS) -> Plan:
    if scope.leavers:
        leavers, why_not = who_has_left(inputs.policy, inputs.applied or Base(), inputs.moment, options)
        scope = replace(scope, people=leavers)
        if not leavers:
            return Plan(policy=inputs.policy, moment=inputs.moment, scope=scope).with_findings(why_not)

    whole, confirmed = whole_change(inputs, options), None if options.preview else confirmed_state(inputs)
    part, needs_groups = _as_far_as_is_read(_in_scope(inputs, whole, scope), whole)
    proposal = part.proposal

    faults = judge(inputs, proposal, confirmed)
    # A part gives nothing that the whole would not.
    if scope.is_part and all(fault.blocks == "nothing" for fault in faults) and gives_anything(proposal):
        outside = (fault for fault in judge(inputs, whole, confirmed) if fault.blocks != "nothing")
        faults += (replace(fault, cause="elsewhere", people=frozenset()) for fault in outside)
    blocking = [fault for fault in faults if fault.blocks != "nothing"]
    asked = replace(_described(inputs, part, faults), needs_groups=needs_groups)
    if inputs.review:
        if inputs.live and inputs.review.policy:
            earlier = Inputs(policy=inputs.review.policy, moment=inputs.moment, live=inputs.live)
            asked = replace(asked, earlier=reconcile(earlier, options=PREVIEW))
        asked = reviewed(asked, proposal, inputs.review)
    if options.preview or not proposal.live or any(fault.blocks == "everything" for fault in faults):
        return as_it_stands(gated(asked), proposal, whole)

    plan = replace(asked, refused=False)
    if confirmed:
        newcomers = just_accepted(plan.before, proposal.eventual, inputs.was_placed)
        plan = without_giving_back(plan, confirmed, newcomers)
    if (plan := gated(plan)).refused:
        return as_it_stands(plan, proposal.to(plan.after), whole)
    if blocking:
        by_hand = confirmed and any(fault.cause == "hand" for fault in blocking)
        goal = merged_alone(proposal, confirmed) if confirmed and by_hand else asked.after
        plan = asked.cut_to(only_revocations(proposal, goal, blocking), (fault.finding for fault in blocking))

    plan = as_far_as_is_safe(plan, proposal if plan.after is asked.after else proposal.to(plan.after), whole)
    if any(fault.cause != "elsewhere" for fault in blocking) or (plan.has("order") and not plan.steps):
        plan = replace(plan, uncut=replace(as_it_stands(asked, proposal, whole), refused=True))
    return plan


def compare_files(policy: Policy, base: Policy, moment: datetime) -> Plan:
    """What one version of the files changes for a workspace that is just as another had it."""
    return reconcile(Inputs(policy=policy, moment=moment, review=Base(policy=base)))


def _in_scope(inputs: Inputs, whole: Proposal, scope: Scope) -> Part:
    if scope.ended:
        return what_is_due(whole, scope, inputs.was_placed)
    if scope.people is not None:
        return chosen_people(inputs, inputs.live or Workspace(), whole, scope)
    return Part(whole)


def _as_far_as_is_read(part: Part, whole: Proposal) -> tuple[Part, bool]:
    """The part without what rests on unread groups, and whether anything does."""
    proposal, scope, goal = part.proposal, part.proposal.scope, part.proposal.after.workspace
    if not proposal.before.workspace.groups_unread:
        return part, False
    state = whatever_the_groups_hold(whole, goal)
    if scope.ended:
        is_all = state.is_like(goal) and not part.holds
    else:  # someone who stays may have to leave a group that was not read
        is_all = (
            state.is_like(goal)
            and scope.people is not None
            and scope.people.isdisjoint(whole.after.workspace.members)
        )
    return (part, False) if is_all else (Part(proposal.to(state)), True)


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
        scope=proposal.scope,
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
    ).with_findings(
        [*(f.finding for f in faults), *reasons, *part.warnings, *unseen, *likely_renames(policy, changes)]
    )
