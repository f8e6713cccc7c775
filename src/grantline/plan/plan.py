"""A plan: the changes, their effect on people, the findings, what is held back, and the ordered steps."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Self

from grantline.access.diff import AccessChange, access_changes, maybe_changed
from grantline.access.effective import AccessTable
from grantline.model import Finding, Policy, Step, Workspace
from grantline.model.finding import errors, in_order, warning
from grantline.model.names import key_of
from grantline.plan.compare.changes import Change, changes_between
from grantline.plan.faults import Cause, Fault, Hold
from grantline.plan.inputs import EVERYTHING, Options, Scope
from grantline.plan.order.sentences import say
from grantline.plan.order.sweeps import Exposure


@dataclass(frozen=True, kw_only=True)
class Plan:
    policy: Policy
    moment: datetime
    scope: Scope = EVERYTHING
    options: Options = field(default_factory=Options)
    #: Where `before` was read from.
    target: str = ""
    before: Workspace = field(default_factory=Workspace)
    after: Workspace = field(default_factory=Workspace)
    #: `after`, once every invitee has accepted and been placed.
    eventual: Workspace = field(default_factory=Workspace)
    changes: tuple[Change, ...] = ()
    access: tuple[AccessChange, ...] = ()
    #: What new invitees will get at the apply after they accept.
    access_on_accepting: tuple[AccessChange, ...] = ()
    #: How access widens beyond what any one person's diff shows, and what cannot be proved harmless.
    unseen: tuple[Finding, ...] = ()
    unproved: tuple[Finding, ...] = ()
    #: All that there is to say. It is `faults`, `holds` and `refused` that decide anything.
    findings: tuple[Finding, ...] = ()
    faults: tuple[Fault, ...] = ()
    holds: tuple[Hold, ...] = ()
    refused: bool = False
    steps: tuple[Step, ...] = ()
    exposures: tuple[Exposure, ...] = ()
    #: Where the steps start, if some of the changes have been made since `before`.
    resumes_from: Workspace | None = None
    #: Whether more may be left to do, which only the unread groups can tell.
    needs_groups: bool = False
    #: Where faults have cut it down: the whole of it, refused. That is shown if nothing is left to do.
    uncut: "Plan | None" = None
    #: With a review: the plan for the same live state from the earlier files.
    earlier: "Plan | None" = None

    @property
    def held_back(self) -> tuple[Change, ...]:
        return tuple(change for hold in self.holds for change in hold.changes)

    @property
    def partial(self) -> bool:
        return bool(self.holds) and not self.refused

    @property
    def needs_a_person(self) -> bool:
        """Whether the platform will still differ from the files once it is applied."""
        return self.partial or self.has("unlisted")

    @property
    def groups_unread(self) -> bool:
        return self.before.groups_unread

    @property
    def other_widenings(self) -> tuple[Finding, ...]:
        return self.unseen + self.unproved

    @property
    def widens(self) -> bool:
        """Whether it trips `--fail-on widening`."""
        changes = (*self.access, *self.access_on_accepting)
        return bool(self.other_widenings or self.takeovers) or any(change.widens for change in changes)

    @property
    def takeovers(self) -> list[Finding]:
        """A renamed account keeps its access, but nothing proves that the same person has the new address."""
        renames = (c for c in self.changes if c.kind == "member" and c.before and c.after)
        pairs = [(c.key, (c.before or {})["address"], c.name) for c in renames]
        return [
            warning(
                "new-address",
                f"{new} takes over the account of {old}, and its access.",
                place=self.policy.place("member", key, "previously"),
            )
            for key, old, new in pairs
            if key_of(old) != key
        ]

    def has(self, *causes: Cause) -> bool:
        return any(fault.cause in causes for fault in self.faults)

    def say(self, step: Step) -> str:
        return say(step, self.before, self.after)

    def with_findings(self, findings: Iterable[Finding]) -> Self:
        """An error among them refuses the plan."""
        findings = list(findings)
        refused = self.refused or bool(errors(findings))
        return replace(self, findings=in_order([*self.findings, *findings]), refused=refused)

    def with_only(self, findings: Iterable[Finding]) -> Self:
        return replace(self, findings=(), refused=False).with_findings(findings)

    def holding(self, *holds: Hold) -> Self:
        reasons = (reason for hold in holds for reason in hold.reasons)
        return replace(self, holds=(*self.holds, *holds), findings=in_order([*self.findings, *reasons]))

    def cut_to(self, state: Workspace, reasons: Iterable[Finding]) -> Self:
        """The part that leads to `state`, with the rest held back. Its steps are yet to be ordered."""
        before, kept, asked = (AccessTable(each, self.policy) for each in (self.before, state, self.after))
        deleted = frozenset((change.kind, change.key) for change in self.changes if change.action == "delete")
        rest = changes_between(state, self.after, deleted)
        hold = Hold(frozenset(maybe_changed(kept, asked)), in_order(reasons), tuple(rest))
        invitees = {
            key: self.eventual.members[key]
            for key, member in state.members.items()
            if member.status == "invited" and key in self.eventual.members
        }
        accepting = (c for c in self.access_on_accepting if any(key_of(p) in invitees for p in c.people))
        return replace(
            self,
            after=state,
            eventual=replace(state, members={**state.members, **invitees}),
            changes=tuple(changes_between(self.before, state)),
            access=access_changes(before, kept),
            access_on_accepting=tuple(accepting),
            findings=in_order([*self.findings, *hold.reasons]),
            holds=(hold, *self.holds),
            refused=False,
            steps=(),
            exposures=(),
        )
