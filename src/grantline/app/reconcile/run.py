"""Gathers one workspace's inputs for `reconcile`, and settles what a run does across workspaces."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from grantline.app.connections import Connections, naming
from grantline.app.loading import InvalidWorkspacesError
from grantline.app.reconcile.ledger.book import Book
from grantline.app.reconcile.ledger.planning import as_the_branch_allows, with_the_ledger
from grantline.app.reconcile.placements import Placements
from grantline.app.reconcile.reading import Depth, Reading
from grantline.app.reconcile.resuming import after_done, makes_anything, resumed, rewound
from grantline.app.result import Result, any_refused
from grantline.apply.outcome import Outcome
from grantline.model import Policy, PolicyError, Step, Workspace
from grantline.model.finding import errors
from grantline.plan.inputs import DUE, EVERYTHING, EXPIRED, Base, Inputs, Options, Scope
from grantline.plan.plan import Plan
from grantline.plan.reconcile import reconcile
from grantline.plan.scope.people import under_every_address, who_has_left
from grantline.plan.target.renames import aligned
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
    #: Set if the workspace follows a branch.
    book: Book | None = None
    #: How much to read at the least, the steps that were tried with less, and those of them that were done.
    depth: Depth = Depth.PEOPLE
    tried: tuple[Step, ...] = ()
    done: tuple[Step, ...] = ()
    #: The state before any of them, as it was read and as the ledger remembered it.
    earlier: Workspace = field(default_factory=Workspace)
    recalled: Workspace = field(default_factory=Workspace)
    #: Those of the pass that has just ended.
    outcomes: Sequence[Outcome] = ()
    reading: Reading | None = None
    #: Those of the latest plan, and the platform as it was read for that.
    inputs: Inputs = field(init=False)
    _live: Workspace = field(init=False)

    def plan(self, moment: datetime, early: bool = False, pause: bool = False) -> Plan:
        """Reads no more than it takes.

        With `early`, it stops as soon as it finds revocations, and the plan says that it `needs_groups`. With
        `pause`, it also stops before it reads every group, so that another workspace need not wait for that.
        """
        policy, scope = self.policy, self._scope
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
        base = self.applied or Base()
        if scope.leavers and not (self.book or who_has_left(policy, base, moment, self.options)[0]):
            return self._reconcile(Workspace())  # no request is needed
        paused = Plan(policy=policy, moment=moment, scope=scope, needs_groups=True)
        if not (isinstance(connection.reader, QuickReader) and self._may_do_with_less(moment, early)):
            return paused if pause else self._reconcile(self.connections.read(policy))
        with naming(policy.name):
            sought = EVERYTHING if self._goes_by_memory() else scope  # the memory knows what is due
            self.reading = self.reading or Reading(policy, connection.reader, sought, moment, past.was_placed)
            while not (pause and self.depth == Depth.EVERYTHING):
                live, is_enough = self._read(self.reading)
                if live:
                    plan = self._reconcile(live)
                    if is_enough and not plan.needs_groups:
                        return plan
                    if early and not plan.refused and any(step not in self.tried for step in plan.steps):
                        return replace(plan, needs_groups=True)
                self.depth = Depth(self.depth + 1)
        return paused

    def plan_again(self) -> Plan | None:
        """After the ledger has turned the plan down. None if the platform must be read again first."""
        if self.book and self.book.is_outdated:
            self.book.start_again()
            self.reading, self.done = None, ()
            return None
        plan = self._reconcile(self._live)
        return replace(plan, needs_groups=plan.groups_unread and not plan.refused)

    def read_on(self) -> None:
        if self.book and self.book.notes.sighting and not self.done:
            self.recalled = self.book.notes.sighting.recalled
        tried, done = [o.step for o in self.outcomes], [o.step for o in self.outcomes if o.status == "done"]
        self.depth, self.tried, self.done = Depth(self.depth + 1), (*self.tried, *tried), (*self.done, *done)
        self.earlier, self.outcomes = self.inputs.live or self.earlier, ()
        if done != tried or makes_anything(self.done):
            self.reading = None
        if self.book and self.book.is_outdated:
            self.plan_again()

    @property
    def _scope(self) -> Scope:
        """If origin cannot be read, the files may be stale, and only an end date is sure to hold."""
        is_offline = self.book and self.book.following.offline and not self.options.preview
        return EXPIRED if is_offline and self.scope.people is None else self.scope

    def _goes_by_memory(self) -> bool:
        return self.book is not None and self._scope in (EVERYTHING, DUE)

    def _may_do_with_less(self, moment: datetime, early: bool) -> bool:
        if self.book and self._goes_by_memory():
            return self.book.notes.memory.basis != "nothing" and (early or self._scope == DUE)
        chosen = under_every_address(self.policy, self._scope.people or frozenset())
        needs_every_group = chosen and not chosen.isdisjoint(self.policy.at(moment).members)
        return self._scope.is_part and (early or not needs_every_group)

    def _read(self, reading: Reading) -> tuple[Workspace | None, bool]:
        """The state at this depth, if that adds anything, and whether it may be enough."""
        recalled = self.book.notes.sighting.recalled if self.book and self.book.notes.sighting else None
        if not self._goes_by_memory():
            base = self.applied.policy if self.applied else None
            return reading.read(self.depth, recalled or (base.declared if base else None))
        if self.depth == Depth.LIKELY_GROUPS and recalled:
            return reading.read_left_groups(recalled), True
        is_an_end = self.depth in (Depth.PEOPLE, Depth.EVERYTHING)
        return reading.read(self.depth, None)[0] if is_an_end else None, True

    def _reconcile(self, live: Workspace) -> Plan:
        self._live, self.inputs = (
            live,
            replace(self.inputs, live=rewound(live, self.done, self.earlier, self.recalled)),
        )
        if self.book:
            now = after_done(aligned(self.policy, self.inputs.live or live), self.done, live, self.policy)
            self.inputs = with_the_ledger(self.inputs, self.book, now)
        plan = reconcile(self.inputs, self._scope, self.options)
        plan = as_the_branch_allows(plan, self.book, self.review is not None) if self.book else plan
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
