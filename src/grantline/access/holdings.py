"""A person's grants as a reviewer knows them: each role and group, with its end and its reason."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, TypeAlias

from grantline.model import Expiry, Policy, Workspace
from grantline.model.names import joined

HoldingKey: TypeAlias = tuple[Literal["role", "group"], str]


@dataclass(frozen=True, kw_only=True)
class Holding:
    kind: Literal["role", "group"]
    name: str = field(compare=False)
    #: When it ends, by its own `until` or because the person leaves. Empty if it lasts.
    until: str = ""
    #: The role that follows it.
    then: str = ""
    reason: str = ""
    #: For a group that they are in only through `includes`: the groups that lead to them.
    path: tuple[str, ...] = field(default=(), compare=False)

    @property
    def terms(self) -> str:
        """Its end and its reason in words, if it has either."""
        end = self.until and f"until {self.until}" + f", then {self.then}" * bool(self.then)
        return "; ".join(filter(None, [end, self.reason and f"reason: {self.reason}"]))


def holdings_of(person: str, state: Workspace, policy: Policy, moment: datetime) -> dict[HoldingKey, Holding]:
    """`state` is what the files give at that moment, or the live workspace.

    An end or a reason is given only for a grant that the files make, and that is still in force.
    """
    member, declared = state.members.get(person), policy.declared.members.get(person)
    if member is None:
        return {}

    def coming(group: str | None = None, role: str | None = None) -> tuple[Expiry | None, str]:
        expiry = policy.expiry_of.get((person, group, role))
        if expiry and expiry.moment <= moment:
            return None, ""
        return expiry, policy.reasons.get((person, group, role), "")

    def first(*expiries: Expiry | None) -> str:
        return min((e for e in expiries if e), key=lambda e: e.moment).until if any(expiries) else ""

    entry, entry_reason = coming()
    leaving = entry if entry and entry.removes else None
    found: dict[HoldingKey, Holding] = {}
    for key in sorted(member.roles):
        own, reason = coming(role=key)
        is_declared = declared is not None and key in declared.roles
        ends = entry if is_declared and entry and key not in entry.next_roles else leaving
        found["role", key] = Holding(
            kind="role",
            name=state.name("role", key),
            until=first(own, ends),
            then=joined(policy.declared.name("role", role) for role in ends.next_roles) if ends else "",
            reason=reason or (entry_reason if is_declared else ""),
        )
    for key in sorted(member.groups):
        own, reason = coming(group=key)
        found["group", key] = Holding(
            kind="group",
            name=state.name("group", key),
            until=first(own, leaving),
            reason=reason,
            path=policy.group_paths.get((key, person), ()),
        )
    return found
