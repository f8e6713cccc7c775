"""Orders a plan's steps. Someone for whom no order is safe holds up nobody else."""

from collections.abc import Callable
from dataclasses import replace

from grantline.model import Finding, Step, Workspace
from grantline.model.finding import errors
from grantline.plan.order.sentences import parking_findings, stuck_findings, transient_findings
from grantline.plan.order.sweeps import Ordering, in_safe_order
from grantline.plan.plan import Plan
from grantline.plan.proposal import Proposal
from grantline.plan.restrict.advance import advance
from grantline.plan.restrict.revocations import Revocations, only_revocations


def as_it_stands(plan: Plan, proposal: Proposal, whole: Proposal) -> Plan:
    """The plan with all of its steps. Any error refuses it, and so does want of a safe order."""
    ordering = _ordering(proposal, whole)
    found = _findings(proposal, ordering, with_stuck=proposal.live and not errors(plan.findings))
    if not proposal.live:  # a flag lifts that when the change is applied, so here it only forewarns
        return plan.with_findings(replace(finding, severity="warning") for finding in found)
    return _with_steps(plan.with_only([*plan.findings, *found]), ordering)


def as_far_as_is_safe(plan: Plan, proposal: Proposal, whole: Proposal) -> Plan:
    """The plan with its steps in a safe order, less whatever has none."""
    live, part, waiting, reasons = plan.before, proposal, set[str](), list[Finding]()
    ordering = first = _ordering(proposal, whole)
    while found := errors(_findings(part, ordering)):
        people = {exposure.person for exposure in ordering.leaks if not part.options.allow_transient_access}
        people.update(*(part.guard.touched(step) for step, _ in ordering.stuck))
        if not (reasons and people <= waiting):
            waiting, reasons = waiting | people, reasons + found
            state = advance(proposal.guard, live, plan.after, _sparing(proposal, waiting), whole_moves=True)
        elif (state := only_revocations(proposal, part.after.workspace)).is_like(part.after.workspace):
            # The search is greedy, and can miss even an order for these. Removing people needs none.
            removing = replace(
                live, members={key: m for key, m in live.members.items() if key in state.members}
            )
            state = live if removing.is_like(state) else removing
        part = proposal.to(state)
        ordering = _ordering(part, whole)
    if reasons:
        uncut = as_it_stands(plan, proposal, whole) if first.stuck and not first.leaks else None
        plan = replace(plan.cut_to(part.after.workspace, reasons), uncut=uncut)
    return _with_steps(plan.with_findings(_findings(part, ordering)), ordering)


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
        now, wanted = (table.workspace.members.get(person) for table in (proposal.after, whole.eventual))
        return bool(now and wanted and now.roles == wanted.roles and whole.policy.declares("member", person))

    return in_safe_order(
        proposal.guard, proposal.steps, None if proposal.options.allow_transient_access else may_park
    )


def _findings(proposal: Proposal, ordering: Ordering, with_stuck: bool = True) -> list[Finding]:
    guard = proposal.guard
    found = list(transient_findings(guard, ordering.leaks, proposal.options.allow_transient_access))
    found += stuck_findings(guard, ordering.stuck) if with_stuck and not errors(found) else ()
    return [*found, *parking_findings(guard, ordering.steps)]


def _with_steps(plan: Plan, ordering: Ordering) -> Plan:
    steps = (*ordering.steps, *(step for step, _ in ordering.stuck))
    return replace(plan, steps=steps, exposures=tuple(ordering.exposures))
