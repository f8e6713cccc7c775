"""What an invitee has between accepting and the next apply, and what that apply gives them."""

from collections.abc import Iterator
from dataclasses import replace

from grantline.access.diff import AccessChange, access_changes
from grantline.access.effective import AccessTable
from grantline.access.rules import binds, personal_violations
from grantline.model import Finding, Workspace
from grantline.model.finding import warning
from grantline.model.names import listing
from grantline.plan.proposal import Proposal


def while_invited(proposal: Proposal) -> Iterator[Finding]:
    """Between accepting and the next apply, an invitee has a role but none of their groups' filters."""
    policy, waiting, placed = proposal.policy, proposal.after, proposal.eventual
    role = waiting.workspace.roles.get(policy.settings.invite_as or "")
    if role and not role.permissions:
        hint = "They were not invited with the `invite_as` role. Declare them, or cancel the invitation."
    elif policy.settings.invite_as:
        hint = "Take every permission out of the `invite_as` role."
    else:
        hint = "Set `workspace.invite_as` to a role with no permissions, for them to wait in."
    unfiltered = []
    for person in sorted(key for key, m in waiting.workspace.members.items() if m.status == "invited"):
        if not waiting[person].rows.within(policy.warehouse, placed[person].rows):
            unfiltered.append(person)
        for rule in policy.rules:
            if not (binds(rule, placed, person) or binds(rule, waiting, person)):
                continue
            if not binds(rule, placed, person) or not any(personal_violations(policy, rule, placed, person)):
                for finding in personal_violations(policy, rule, waiting, person):
                    message = (
                        f"{finding.message} That lasts from accepting the invitation until the next apply."
                    )
                    yield replace(finding, message=message, hint=hint)
    if unfiltered:
        names = listing(waiting.workspace.name("member", person) for person in unfiltered)
        message = f"{names} will see every row from accepting the invitation until the next apply."
        yield warning("invitee-unfiltered", message, hint, policy.place("member", unfiltered[0]))


def access_on_accepting(
    before: Workspace, after: AccessTable, eventual: AccessTable, promised: AccessTable | None = None
) -> tuple[AccessChange, ...]:
    """What invitees gain once placed: those who are new, or for whom it differs from what was `promised`."""
    invitees = (key for key, member in after.workspace.members.items() if member.status == "invited")
    people = [
        key for key in invitees if key not in before.members or (promised and promised[key] != eventual[key])
    ]
    return tuple(change for change in access_changes(after, eventual, people) if change.widens)
