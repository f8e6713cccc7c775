"""`apply --leavers`: only removes those whom the files have dropped since the last apply."""

from dataclasses import replace
from datetime import datetime

from grantline.app.connections import Connections
from grantline.app.reconcile.base import Base
from grantline.app.reconcile.plan import read_and_plan
from grantline.model import Policy, Workspace
from grantline.model.finding import warning
from grantline.model.names import listing
from grantline.plan.only import plan_only
from grantline.plan.planner import Plan, compare_files
from grantline.plan.proposal import PlanOptions


def plan_leavers(
    policy: Policy, base: Base, connections: Connections, moment: datetime, options: PlanOptions
) -> tuple[Plan, Workspace]:
    """With no leaver, it makes no request."""
    nobody = Workspace()
    nothing = Plan(policy=policy, moment=moment, before=nobody, after=nobody, eventual=nobody)
    nothing = replace(nothing, options=replace(options, only=frozenset()))
    if base.policy is None:
        message = f"There are no valid files at {base.ref}, so nothing can tell who has left."
        code = "base-invalid" if base.problem else "base-missing"
        return nothing.with_findings([warning(code, message, "A full apply removes them.")]), nobody
    staying, were_there = policy.at(moment).members, base.policy.at(moment).members
    leavers = frozenset(
        key
        for key, member in base.policy.declared.members.items()
        if member.known and key not in staying and key not in policy.earlier_addresses
        if not policy.leaves_alone("member", key)
        if key in were_there or key not in policy.declared.members  # otherwise `--due` ends it
    )
    if not leavers:
        return nothing, nobody
    # The whole change counts towards the limit, or a truncated file would still cost the first few people.
    merge = compare_files(policy, base.policy, moment, options)
    if over := [replace(f, severity="error") for f in merge.findings if f.code == "removal-limit"]:
        return nothing.with_findings(over), nobody

    ((plan, live),) = read_and_plan([policy], connections, moment, replace(options, only=leavers))
    if any(finding.code in ("last-owner", "lock-out", "no-order") for finding in plan.findings):
        # An owner may have to wait for their successor. The others need not.
        others = leavers - policy.platform.owners(live) - {plan.policy.caller}
        again = plan_only(policy, live, moment, replace(options, only=others))
        plan = replace(again, target=plan.target, groups_unread=plan.groups_unread)
        if waiting := [live.name("member", key) for key in sorted(leavers - others) if key in live.members]:
            message = f"The removal of {listing(waiting)} is held back, as someone must take over first."
            held = plan.with_findings([warning("needs-full-apply", message, "Run a full apply.")])
            plan = replace(held, partial=not held.refused)
    return plan, live
