"""A change of state, as the stages of `reconcile` hand it on."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Self

from grantline.access.effective import AccessTable
from grantline.model import Policy, Step, Workspace
from grantline.plan.inputs import EVERYTHING, Options, Scope
from grantline.plan.order.guard import Guard
from grantline.plan.order.steps import steps_between


@dataclass(frozen=True, kw_only=True)
class Proposal:
    moment: datetime
    before: AccessTable
    #: After this apply, with invitees still outside their groups.
    after: AccessTable
    #: Once every invitee has accepted and been placed.
    eventual: AccessTable
    #: Whether `before` is the platform itself, rather than an earlier version of the files.
    live: bool = False
    #: Whether there is no earlier state at all. `before` is then the same as `after`.
    alone: bool = False
    scope: Scope = EVERYTHING
    options: Options = field(default_factory=Options)

    @property
    def policy(self) -> Policy:
        return self.after.policy

    @cached_property
    def steps(self) -> list[Step]:
        """In no safe order yet."""
        return steps_between(self.before.workspace, self.after.workspace, self.policy.platform)

    @cached_property
    def guard(self) -> Guard:
        return Guard(self.policy, self.before, self.after)

    def to(self, state: Workspace) -> Self:
        """The change that leads to another state."""
        if state is self.after.workspace:
            return self
        table = AccessTable(state, self.policy)
        return replace(self, after=table, eventual=table)
