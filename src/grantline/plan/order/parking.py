"""Parking: someone whose groups cannot be changed in any safe order holds no permission meanwhile.

They get the `invite_as` role, their groups change, and they get their own role last. With no permission
they see no rows, whatever their filters are in between.
"""

from grantline.access.effective import Access
from grantline.model import Step, Workspace
from grantline.plan.order.guard import Guard


def sees_nothing(access: Access) -> bool:
    return access.known and not (access.permissions or access.owner or access.bypassed)


def parking_step(guard: Guard, state: Workspace, person: str) -> Step | None:
    """None where they cannot be parked."""
    policy, role = guard.policy, guard.policy.settings.invite_as
    member, ends = state.members.get(person), (state, guard.after.workspace)
    if role is None or member is None or member.status != "active" or member.roles == {role}:
        return None
    # `Guard.touched` knows who has a role before and after, so this one must bear on nobody in between.
    if policy.platform.role_filters or any(
        role not in end.roles or end.roles[role].permissions for end in ends
    ):
        return None
    step = Step(action="update", kind="member", key=person, values={"role": role}, parks=True)
    objection = guard.beyond_authority(step) or guard.obstacle(state, step)
    exposure = guard.exposed(state, step, [person]).get(person)
    return None if objection or (exposure and not sees_nothing(exposure)) else step


def unparking_step(guard: Guard, person: str, waiting: Step | None) -> Step:
    """`waiting` is the update of theirs that has not been taken yet, if there is one."""
    step = waiting or Step(action="update", kind="member", key=person)
    return step.setting({**step.fields, "roles": guard.after.workspace.members[person].roles})
