"""Orders a plan's steps. Someone for whom no order is safe holds up nobody else."""

from collections.abc import Callable
from dataclasses import replace

from grantline.model import Finding, Step, Workspace
from grantline.model.finding import errors, in_order
from grantline.plan.faults import Fault
from grantline.plan.order.guard import Guard
from grantline.plan.order.sentences import parking_findings, stuck_findings, transient_findings
from grantline.plan.order.sweeps import Ordering, in_safe_order
from grantline.plan.plan import Plan
from grantline.plan.proposal import Proposal
from grantline.plan.restrict.advance import advance
from grantline.plan.restrict.revocations import Revocations, only_revocations


def as_it_stands(plan: Plan, proposal: Proposal, whole: Proposal) -> Plan:
    """The plan with all of its steps. Any error refuses it, and so does want of a safe order."""
    ordering = _ordering(proposal, whole)
    found = list(_findings(proposal, ordering, with_stuck=proposal.live and not errors(plan.findings)))
    if not proposal.live:  # a flag lifts that when the change is applied, so here it only forewarns
        return plan.with_findings(replace(finding, severity="warning") for finding in found)
    plan = plan.with_findings(found)
    return _with_steps(replace(plan, refused=bool(errors(plan.findings))), ordering)


def as_far_as_is_safe(plan: Plan, proposal: Proposal, whole: Proposal) -> Plan:
    """The plan with its steps in a safe order, less whatever has none."""
    live, part, waiting = plan.before, proposal, set[str]()
    reasons: list[Finding] = []
    # Each way out does less than the one before. The last is safe in any order.
    retreats: list[Callable[[Workspace], Workspace]] = [
        lambda state: only_revocations(proposal, state),
        lambda state: replace(live, members={k: m for k, m in live.members.items() if k in state.members}),
    ]
    while True:
        ordering = _ordering(part, whole)
        found = _findings(part, ordering, with_stuck=True)
        if not errors(found):
            break
        people = {exposure.person for exposure in ordering.leaks if not part.options.allow_transient_access}
        people.update(*(part.guard.touched(step) for step, _ in ordering.stuck))
        if reasons and people <= waiting:
            state = retreats.pop(0)(part.after.workspace) if retreats else live
        else:
            waiting |= people
            reasons += errors(found)
            if ordering.stuck:
                plan = replace(plan, faults=(*plan.faults, *(Fault(f, "order") for f in errors(found))))
            state = advance(proposal.guard, live, plan.after, _sparing(proposal, waiting), whole_moves=True)
        part = proposal.to(state)
    if reasons:
        plan = plan.cut_to(part.after.workspace, reasons)
    return _with_steps(replace(plan, findings=in_order([*plan.findings, *found])), ordering)


def _sparing(proposal: Proposal, waiting: set[str]) -> Callable[[Workspace, Step], bool]:
    """Those who wait lose what they are to lose, if that is safe, but make no part of their move."""
    guard, revocations = proposal.guard, Revocations(proposal.guard)

    def may_take(state: Workspace, step: Step) -> bool:
        touched = guard.touched(step)
        if (step.people or step.kind == "member") and touched & waiting:
            # The caller may have to be an owner for what is held back.
            is_move = "groups" in step.values or (step.kind, step.key) == ("member", proposal.policy.caller)
            return not is_move and revocations.may_take(state, step)
        checked = touched & waiting if proposal.options.allow_transient_access else touched
        return not (guard.exposed(state, step, checked) or guard.deprived(state, step, touched & waiting))

    return may_take


def _ordering(proposal: Proposal, whole: Proposal) -> Ordering:
    def may_park(person: str) -> bool:
        """If the run dies, the next gives them the files' role. So this plan must do the same."""
        ends = [table.workspace.members.get(person) for table in (proposal.after, whole.eventual)]
        return (
            whole.policy.declares("member", person) and all(ends) and len({m and m.roles for m in ends}) == 1
        )

    return in_safe_order(
        proposal.guard, proposal.steps, None if proposal.options.allow_transient_access else may_park
    )


def _findings(proposal: Proposal, ordering: Ordering, with_stuck: bool) -> list[Finding]:
    guard: Guard = proposal.guard
    found = list(transient_findings(guard, ordering.leaks, proposal.options.allow_transient_access))
    found += stuck_findings(guard, ordering.stuck) if with_stuck and not errors(found) else ()
    return [*found, *parking_findings(guard, ordering.steps)]


def _with_steps(plan: Plan, ordering: Ordering) -> Plan:
    steps = (*ordering.steps, *(step for step, _ in ordering.stuck))
    return replace(plan, steps=steps, exposures=tuple(ordering.exposures))
