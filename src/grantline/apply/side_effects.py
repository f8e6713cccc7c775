"""What reading a step back can show that the step did not intend."""

from grantline.model import Step, Workspace
from grantline.model.workspace import ACCESS_FIELDS


def replaces(step: Step) -> bool:
    """Whether the step may send a whole object, and so could clear a field."""
    return step.action == "update" and step.kind != "member"


def side_effects(before: Workspace, after: Workspace, step: Step) -> list[str]:
    """The other fields that bear on access and changed with an update, as when a PUT clears one."""
    if not replaces(step):
        return []
    was, now = before.all(step.kind)[step.key], after.all(step.kind)[step.key]
    return [
        f for f in ACCESS_FIELDS[step.kind] if f not in step.fields and getattr(was, f) != getattr(now, f)
    ]


def accepted_instead(before: Workspace, after: Workspace, step: Step) -> bool:
    """Whether the step cancels an invitation that has been accepted. Resending it would remove a member."""
    if (step.action, step.kind) != ("delete", "member"):
        return False
    was, now = before.members.get(step.key), after.members.get(step.key)
    return was is not None and now is not None and was.status != "active" and now.status == "active"
