"""`apply --leavers`: only removes those whom the files have dropped since the last apply."""

from dataclasses import replace
from datetime import datetime

from grantline.app.base import Base
from grantline.app.connections import Connections
from grantline.app.plan import read_and_plan
from grantline.model import Policy, Workspace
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
        return nothing, nobody
    staying = policy.at(moment).members
    leavers = frozenset(
        key
        for key, member in base.policy.at(moment).members.items()
        if member.known and key not in staying and key not in policy.earlier_addresses
        if not policy.leaves_alone("member", key)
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
    return plan, live
