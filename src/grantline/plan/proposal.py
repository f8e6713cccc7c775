"""A change of state, as the safeguards see it."""

from dataclasses import dataclass, field
from datetime import datetime

from grantline.access.effective import AccessTable
from grantline.model import Policy, Step


@dataclass(frozen=True, kw_only=True)
class Allowances:
    """The only safeguards that a user can lift, each by a flag of its own."""

    removals: int | None = None
    transient_access: bool = False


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
    allow: Allowances = field(default_factory=Allowances)
