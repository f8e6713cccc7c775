"""Gathers one workspace's inputs for `reconcile`, and settles what a run does across workspaces."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from grantline.app.connections import Connections, naming
from grantline.app.loading import InvalidWorkspacesError
from grantline.app.reconcile.placements import Placements
from grantline.app.reconcile.reading import Depth, Reading
from grantline.app.reconcile.resuming import makes_anything, resumed, rewound
from grantline.app.result import Result, any_refused
from grantline.model import Policy, PolicyError, Step, Workspace
from grantline.model.finding import errors
from grantline.plan.inputs import EVERYTHING, Base, Inputs, Options, Scope
from grantline.plan.plan import Plan
from grantline.plan.reconcile import reconcile
from grantline.plan.scope.people import under_every_address, who_has_left
from grantline.providers.protocol import QuickReader


@dataclass(kw_only=True)
class Run:
    policy: Policy
    connections: Connections
    options: Options
    scope: Scope = EVERYTHING
    review: Base | None = None
    applied: Base | None = None
    journal: Path | None = None
    #: How much to read at the least, the steps that were tried with less, and those of them that were done.
    depth: Depth = Depth.PEOPLE
    tried: tuple[Step, ...] = ()
    done: tuple[Step, ...] = ()
    #: The state before any of them.
    earlier: Workspace = field(default_factory=Workspace)
    reading: Reading | None = None
    #: Those of the latest plan.
    inputs: Inputs = field(init=False)

    def plan(self, moment: datetime, early: bool = False) -> Plan:
        """Reads no more than it takes.

        With `early`, it stops as soon as it finds revocations, and the plan says that it `needs_groups`.
        """
        policy, scope = self.policy, self.scope
        connection = self.connections.open(policy.settings, policy)
        past = Placements(policy, connection.target, self.applied, self.journal)
        self.inputs = Inputs(
            policy=policy,
            moment=moment,
            target=connection.target,
            review=self.review,
            applied=self.applied,
            was_placed=past.was_placed,
            was_parked=past.was_parked,
        )
        if scope.leavers and not who_has_left(policy, self.applied or Base(), moment, self.options)[0]:
            return self._reconcile(Workspace())  # no request is needed
        chosen = under_every_address(policy, scope.people or frozenset())
        stays = bool(
            chosen and chosen.intersection(policy.at(moment).members)
        )  # so every group is needed at last
        if not (scope.is_part and isinstance(connection.reader, QuickReader)) or (stays and not early):
            return self._reconcile(self.connections.read(policy))
        with naming(policy.name):
            self.reading = reading = self.reading or Reading(
                policy, connection.reader, scope, moment, past.was_placed
            )
            while True:
                live, is_enough = reading.read(self.depth, self.applied.policy if self.applied else None)
                plan = self._reconcile(live)
                if is_enough and not plan.needs_groups:
                    return plan
                if early and not plan.refused and any(step not in self.tried for step in plan.steps):
                    return replace(plan, needs_groups=True)
                self.depth = Depth(self.depth + 1)

    def read_on(self, tried: Iterable[Step], done: Iterable[Step]) -> None:
        self.depth, self.tried, self.done = Depth(self.depth + 1), tuple(tried), tuple(done)
        self.earlier = self.inputs.live or self.earlier
        if self.done != self.tried or makes_anything(self.done):
            self.reading = None

    def _reconcile(self, live: Workspace) -> Plan:
        self.inputs = replace(self.inputs, live=rewound(live, self.done, self.earlier))
        plan = reconcile(self.inputs, self.scope, self.options)
        return resumed(plan, self.done, live) if self.done else plan


def settled(results: list[Result], *, applying: bool) -> list[Result]:
    """Plans that faults have cut down go ahead if that leaves anything to do, in any workspace.

    If not, they are refused whole. An apply only reports a fault that was there already.
    """
    cut = [result.planned for result in results if result.planned.uncut]
    found = {finding for plan in cut for finding in errors(plan.findings)}
    faults = [fault for plan in cut for fault in plan.faults]
    if cut and not any_refused(results):
        if any(result.planned.steps for result in results) or all(plan.has("doubt") for plan in cut):
            return results
        if applying and found <= {fault.finding for fault in faults if fault.standing}:
            return results
        if found <= {fault.finding for fault in faults if fault.cause in ("names", "doubt")}:
            raise InvalidWorkspacesError([PolicyError(errors(p.findings), p.policy.name) for p in cut])
    return [result.with_plan(result.planned.uncut or result.planned) for result in results]
