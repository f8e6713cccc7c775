"""Compares a plan with an earlier version of the files, and applies `--fail-on widening`."""

from dataclasses import replace

from grantline.access.effective import AccessTable
from grantline.gate.versions import Versions
from grantline.gate.widening import Comparison, compare_with_base, objections
from grantline.model.finding import warning
from grantline.plan.checks.future_expiries import after_each_expiry
from grantline.plan.checks.invitees import access_on_accepting
from grantline.plan.inputs import Base
from grantline.plan.plan import Plan
from grantline.plan.proposal import Proposal
from grantline.plan.target.renames import aligned


def reviewed(plan: Plan, proposal: Proposal, base: Base) -> Plan:
    """The plan, with what the change does beyond today's access."""
    if earlier := plan.earlier:
        promised = AccessTable(earlier.eventual, earlier.policy)
        accepting = access_on_accepting(plan.before, proposal.after, proposal.eventual, promised)
        plan = replace(plan, access_on_accepting=accepting)
    found = _compare(plan, proposal, base)
    gone = "The workspace '{}' is taken out of the files. Its access stays, and no grant there ends."
    unproved = [*found.unproved, *(warning("guard-change", gone.format(name)) for name in base.removed)]
    missing = not (base.policy or base.problem or proposal.live)
    return replace(
        plan.with_findings([*found.unseen, *unproved, *found.harmless]),
        unseen=(*plan.unseen, *found.unseen),
        unproved=(*unproved, *[warning("base-missing", f"The workspace is not at {base.ref}.")] * missing),
    )


def gated(plan: Plan) -> Plan:
    """The plan, refused if it widens and must not."""
    if not plan.options.fail_on_widening:
        return plan
    changes = (*plan.access, *plan.access_on_accepting)
    found = objections(changes, plan.unseen, [*plan.unproved, *plan.takeovers])
    return replace(plan, findings=tuple(f for f in plan.findings if f not in plan.unseen)).with_findings(
        found
    )


def _compare(plan: Plan, proposal: Proposal, base: Base) -> Comparison:
    if base.problem:
        message = f"The policy at {base.ref} is invalid, so there is nothing to compare with."
        hint = f"Everything counts as new. {base.problem.place}: {base.problem.message}"
        return Comparison(unproved=[warning("base-invalid", message, hint)])
    if base.policy is None:
        return Comparison(unproved=[f for f in after_each_expiry(proposal) if f.severity == "warning"])
    policy, earlier = plan.policy, plan.earlier
    files = (earlier.policy if earlier else base.policy).with_datasets_from(policy)
    state = aligned(policy, earlier.eventual) if earlier else plan.before
    before = AccessTable(state, files.with_owner_group_renamed(policy))
    versions = Versions(before, proposal.eventual, plan.after, plan.before if earlier else None, plan.moment)
    return compare_with_base(versions, (*plan.access, *plan.access_on_accepting))
