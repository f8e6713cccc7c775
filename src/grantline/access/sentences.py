"""Gains, grants and expiries as sentences."""

from grantline.access.diff import AccessChange
from grantline.access.profile import next_for
from grantline.model import Expiry, Policy
from grantline.model.names import listing
from grantline.model.policy import GrantKey


def gains(change: AccessChange) -> str:
    """How a change widens someone's access, to follow their name."""
    effects = [f"gains {listing(permission for permission, _ in change.gained)}"] if change.gained else []
    effects += ["becomes an owner"] if change.ownership > 0 else []
    effects += [f"gains role {role}" for role in change.unknown_gained]
    if change.rows.widens:
        rows = "every row" if not change.rows_after else "new rows"
        rows += f" of {dataset}" if (dataset := change.datasets[0].dataset) else ""
        example = f", such as {change.rows.example_text}" if change.rows.example_text else ""
        effects.append(f"{'sees' if change.rows.example_text is not None else 'may see'} {rows}{example}")
    return listing(effects)


def grant_of(policy: Policy, grant: GrantKey) -> str:
    (person, group, role), declared = grant, policy.declared
    member = declared.members[person]
    if group is None:
        return (
            f"The role {declared.name('role', role) if role else declared.role_of(member)} of {member.name}"
        )
    return f"The place of {member.name} in group {declared.name('group', group)}"


def expiry_in_words(policy: Policy, expiry: Expiry) -> str:
    sentence = f"{grant_of(policy, expiry.grant)} ends after {expiry.until}"
    if expiry.group or expiry.role:
        return f"{sentence}."
    person = policy.declared.name("member", expiry.person)
    return f"{sentence}, and then {person} {next_for(policy, expiry, 'has')}."
