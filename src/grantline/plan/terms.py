"""What a change does to the ends and reasons of grants, which the platform never sees."""

from grantline.model import Expiry, Policy, Workspace
from grantline.model.policy import GrantKey
from grantline.plan.plan import Plan


def new_reasons(plan: Plan, base: Policy | None) -> dict[GrantKey, str]:
    """Those of the grants that the plan makes, and those that are new since the base."""
    policy = plan.policy
    return {
        grant: reason
        for grant, reason in sorted(policy.reasons.items(), key=lambda item: [part or "" for part in item[0]])
        if _is_in_force(plan, grant)
        and (grant[1], grant[0]) not in policy.group_paths  # the included group has the same reason
        and (_is_made(grant, plan.before, plan.eventual) or (base and base.reasons.get(grant) != reason))
    }


def moved_ends(plan: Plan, base: Policy) -> list[Expiry]:
    """The base's coming ends, of grants that stay and now end on another date or never."""
    return [
        old
        for old in base.expiries
        if old.moment > plan.moment and _stays(old, base, plan)
        if (new := plan.policy.expiry_of.get(old.grant)) is None or new.moment != old.moment
    ]


def _stays(expiry: Expiry, base: Policy, plan: Plan) -> bool:
    if (member := plan.eventual.members.get(expiry.person)) is None or not plan.policy.declares(
        "member", expiry.person
    ):
        return False
    if expiry.group or expiry.role:
        return expiry.group in member.groups or expiry.role in member.roles
    return expiry.removes or member.roles == base.declared.members[expiry.person].roles


def _is_in_force(plan: Plan, grant: GrantKey) -> bool:
    expiry = plan.policy.expiry_of.get(grant)
    return grant[0] in plan.eventual.members and (expiry is None or expiry.moment > plan.moment)


def _is_made(grant: GrantKey, before: Workspace, after: Workspace) -> bool:
    person, group, role = grant
    was, now = before.members.get(person), after.members[person]
    if group:
        return group in now.groups and not (was and group in was.groups)
    gained = now.roles - was.roles if was else now.roles
    return role in gained if role else bool(gained) or was is None
