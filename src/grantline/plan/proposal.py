"""A change of state, as the safeguards see it."""

from dataclasses import dataclass, field
from datetime import datetime

from grantline.access.effective import AccessTable
from grantline.model import Policy, Step
from grantline.model.names import key_of


@dataclass(frozen=True, kw_only=True)
class PlanOptions:
    #: These two lift one safeguard each. No other can be lifted.
    allow_removals: int | None = None
    allow_transient_access: bool = False
    expired_only: bool = False
    #: With `expired_only`: also place those who have accepted their invitation.
    due: bool = False
    #: The keys of the only people whose entries and memberships are to change.
    only: frozenset[str] | None = None
    #: Their addresses as they were given.
    typed: tuple[str, ...] = field(default=(), compare=False)
    fail_on_widening: bool = False

    def spelled(self, person: str) -> str:
        return next((address.strip() for address in self.typed if key_of(address) == person), person)

    @property
    def is_scoped(self) -> bool:
        """Whether the plan is for a chosen part of what the files ask."""
        return self.expired_only or self.only is not None


@dataclass(frozen=True, kw_only=True)
class Proposal:
    policy: Policy
    moment: datetime
    #: None when the files are judged alone.
    before: AccessTable | None = None
    #: After this apply, with invitees still outside their groups.
    after: AccessTable
    #: Once every invitee has accepted and been placed.
    eventual: AccessTable
    #: Whether `before` is the platform itself, rather than an earlier version of the files.
    live: bool = False
    steps: tuple[Step, ...] = ()
    options: PlanOptions = field(default_factory=PlanOptions)
