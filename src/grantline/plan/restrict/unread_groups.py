"""What can be done before the groups are read, which can take minutes.

Anyone may be in an unread group, with any grant and any filter, and `AccessTable` counts them so. A step is
safe whatever those groups hold if it gives nobody anything even then.
"""

from grantline.model import Step, Workspace
from grantline.plan.proposal import Proposal
from grantline.plan.restrict.advance import advance, without_unused
from grantline.plan.restrict.revocations import Revocations


def whatever_the_groups_hold(whole: Proposal, goal: Workspace) -> Workspace:
    """The state nearest to `goal` by such steps."""
    guard, platform, live = whole.guard, whole.policy.platform, whole.before.workspace
    state, revocations = live, Revocations(guard)
    for key in sorted(set(live.members) - set(goal.members)):
        removal = Step(action="delete", kind="member", key=key)
        if not guard.beyond_authority(removal):  # if it is, one of the caller's groups may still allow it
            state = state.after(removal)
    if platform.role_filters or platform.data_access or platform.writes_whole_members:
        return state  # there, losing a role can lift an unread filter, or a write must name every group

    def may_take(state: Workspace, step: Step) -> bool:
        # An unread group may have the name of one to be made, or use a role that is to be deleted.
        needs_no_group = step.action == "leave" or (
            step.kind in ("member", "role") and step.action != "delete"
        )
        return (
            needs_no_group
            and not (step.action == "update" and "name" in step.values)
            and revocations.may_take(state, step)
        )

    state = advance(guard, state, goal, may_take)
    return without_unused(state, "role", set(state.roles) - set(live.roles))
