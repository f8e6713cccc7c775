"""Goes on after the first revocations of a run, as if the whole run had been planned before them.

Those give nobody anything, whatever the groups hold. So an order that is safe without them is safe with them.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from grantline.model import Member, Policy, Step, Workspace
from grantline.model.finding import errors
from grantline.plan.plan import Plan
from grantline.plan.target.renames import aligned


def rewound(live: Workspace, done: Sequence[Step], earlier: Workspace, recalled: Workspace) -> Workspace:
    """`live` without the steps taken since `earlier` was read. Only `recalled` may know a leaver's groups."""
    for step in reversed(done):
        was, now = earlier.all(step.kind).get(step.key), live.all(step.kind).get(step.key)
        if step.action == "leave":
            live = live.after(replace(step, action="join")) if now else live
        elif isinstance(was, Member):
            roles = {key: earlier.roles[key] for key in was.roles} | dict(live.roles)
            is_there = isinstance(now, Member) and step.action != "delete"
            member = live.members[step.key] if is_there else recalled.members.get(step.key, was)
            groups = member.groups.intersection(live.groups)
            live = replace(live, roles=roles).put("member", step.key, was.in_groups(groups))
        else:
            live = live.put(step.kind, step.key, was)
    return live


def resumed(plan: Plan, done: Sequence[Step], live: Workspace) -> Plan:
    """The plan for the rewound state, with just the steps that are left to take from `live`."""
    parked = {step.key for step in plan.steps if step.parks}
    steps = tuple(step for step in plan.steps if step not in done or step.key in parked)
    return replace(plan, steps=steps, resumes_from=after_done(plan.before, done, live, plan.policy))


def after_done(before: Workspace, done: Sequence[Step], live: Workspace, policy: Policy) -> Workspace:
    """The state as it is now."""
    return aligned(policy, live) if makes_anything(done) else reduce(Workspace.after, done, before)


def makes_anything(steps: Sequence[Step]) -> bool:
    """Only reading again can then tell the state, with the new ids. Otherwise the first read is used on."""
    return any(step.action == "create" for step in steps)


def held_instead(plan: Plan, done: Sequence[Step]) -> Plan:
    """A refusal would say that nothing was written."""
    return plan.cut_to(reduce(Workspace.after, done, plan.before), errors(plan.findings))
