"""A member's change of address, by `previously`. Not every platform can rename an account."""

from collections.abc import Iterator
from datetime import datetime

from grantline.model import Finding, Policy, Workspace
from grantline.model.finding import warning


def renamed(policy: Policy, live: Workspace) -> dict[str, str]:
    """The new key of each live member who is to be renamed. Any other earlier address is just undeclared."""
    found: dict[str, list[str]] = {}
    for old, new in policy.earlier_addresses.items() if policy.platform.renames_members else ():
        if old in live.members and new not in live.members and not live.in_doubt("member", old):
            found.setdefault(new, []).append(old)
    return {olds[0]: new for new, olds in found.items() if len(olds) == 1}


def findings(policy: Policy, live: Workspace, moment: datetime) -> Iterator[Finding]:
    """Says what becomes of each earlier address that is still there and is not renamed."""
    moved, platform = renamed(policy, live), policy.platform
    for old, new in sorted(policy.earlier_addresses.items()):
        if old not in live.members or old in moved:
            continue
        was, now = live.name("member", old), policy.declared.name("member", new)
        fate = "is left as it is, being unmanaged" if policy.leaves_alone("member", old) else "is removed"
        if any(expiry.person == new and expiry.removes for expiry in policy.expired(moment)):
            message = f"The entry of {now} has ended, and their earlier address {was} {fate}."
        elif new in live.members:
            message = f"{now} is there already, so their earlier address {was} {fate}."
        else:
            why = (
                ""
                if platform.renames_members
                else f"{platform.service or platform.title} cannot change an address. "
            )
            message = (
                f"{why}{was} {fate}, and {now} will be {'invited' if platform.invites else 'added'} anew."
            )
        hint = "What the old account owns does not pass to the new one."
        yield warning("new-address", message, hint, policy.place("member", new, "previously"))
