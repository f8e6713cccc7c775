"""Makes a plan: the changes, their effect on people, the findings and the ordered steps."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

from grantline.access.advice import advice
from grantline.access.diff import AccessChange, access_changes
from grantline.access.effective import AccessTable
from grantline.access.rules import violations
from grantline.model import Finding, Policy, PolicyError, Ref, Step, Workspace
from grantline.model.finding import errors, in_order, warning
from grantline.model.names import key_of, listing
from grantline.plan.checks import (
    ambiguities,
    future_expiries,
    invitees,
    safeguards,
    unknown_readers,
    unmodelled,
)
from grantline.plan.compare.changes import Change, changes_between
from grantline.plan.compare.rename_hints import likely_renames
from grantline.plan.order.guard import Guard
from grantline.plan.order.sentences import say, transient_findings
from grantline.plan.order.steps import steps_between
from grantline.plan.order.sweeps import Exposure, in_safe_order
from grantline.plan.proposal import PlanOptions, Proposal
from grantline.plan.target import addresses, catalogue, renames
from grantline.plan.target import state as target

_DEFAULTS = PlanOptions()


@dataclass(frozen=True, kw_only=True)
class Plan:
    policy: Policy
    moment: datetime
    before: Workspace
    after: Workspace
    #: `after`, once every invitee has accepted and been placed.
    eventual: Workspace
    changes: tuple[Change, ...] = ()
    access: tuple[AccessChange, ...] = ()
    #: What new invitees will get at the apply after they accept.
    access_on_accepting: tuple[AccessChange, ...] = ()
    findings: tuple[Finding, ...] = ()
    steps: tuple[Step, ...] = ()
    exposures: tuple[Exposure, ...] = ()
    options: PlanOptions = _DEFAULTS
    #: Where `before` was read from.
    target: str = ""
    #: Whether `before` has no groups or filters, as the job could do without reading them.
    groups_unread: bool = False
    #: Whether it does only a part of what the files ask. Its errors then say why, and do not refuse it.
    partial: bool = False
    #: What the files ask for beyond that part.
    held_back: tuple[Change, ...] = ()
    #: With a base: the ways in which access widens that no one person's diff shows.
    other_widenings: tuple[Finding, ...] = ()

    @property
    def refused(self) -> bool:
        return bool(errors(self.findings)) and not self.partial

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

    @property
    def needs_a_person(self) -> bool:
        """Whether the platform will still differ from the files once it is applied."""
        return self.partial or any(finding.code == unmodelled.UNLISTED_MEMBER for finding in self.findings)

    def with_findings(self, findings: Iterable[Finding]) -> Self:
        """A further error refuses even a partial plan."""
        findings = list(findings)
        partial = self.partial and not errors(findings)
        return replace(self, findings=in_order([*self.findings, *findings]), partial=partial)

    def say(self, step: Step) -> str:
        return say(step, self.before, self.after)


def check_files(policy: Policy, moment: datetime) -> tuple[Finding, ...]:
    """Everything that can be judged without the platform."""
    table = AccessTable(policy.at(moment), policy)
    return in_order(_findings(Proposal(policy=policy, moment=moment, after=table, eventual=table)))


def make_plan(policy: Policy, live: Workspace, moment: datetime, options: PlanOptions = _DEFAULTS) -> Plan:
    surprises = [*catalogue.findings(policy, live), *addresses.findings(policy, live, moment)]
    unrenamed = list(renames.unhonoured(policy, live))
    live = renames.aligned(policy, live)
    wanted = catalogue.with_renamed_permissions(policy, policy.at(moment), live)
    policy = policy.with_catalogue_and_caller(live)
    eventual = AccessTable(target.merged(policy, wanted, live), policy)
    after = AccessTable(target.reachable(policy, eventual, live), policy)
    before = AccessTable(live, policy)
    proposal = Proposal(
        policy=policy,
        moment=moment,
        before=before,
        after=after,
        eventual=eventual,
        live=True,
        options=options,
    )

    def judge(proposal: Proposal) -> list[Finding]:
        twice = {policy.place("reference", *ref) for doubt in live.doubts for ref in doubt.things} - {None}
        stale = (f for f in target.stale_references(policy, wanted, live) if f.place not in twice)
        seen = [*ambiguities.findings(policy, live), *unmodelled.findings(policy, live)]
        return [*surprises, *unrenamed, *stale, *seen, *_findings(proposal)]

    return plan_of(proposal, before, after, judge, safeguards.used_by_unmanaged(policy, after.workspace))


def compare_files(
    policy: Policy, base: Policy | None, moment: datetime, options: PlanOptions = _DEFAULTS
) -> Plan:
    """The plan for a workspace that is just as an earlier version of the files had it."""
    policy, base = (
        (policy.with_datasets_from(base), base.with_datasets_from(policy)) if base else (policy, None)
    )
    builtin = {key: role for key, role in policy.declared.roles.items() if role.builtin}
    earlier, wanted = base.at(moment) if base else Workspace(roles=builtin), policy.at(moment)
    unrenamed = list(renames.unhonoured(policy, earlier))
    if conflicts := errors(unrenamed):
        raise PolicyError(conflicts, policy.name)
    readdressed = list(addresses.findings(policy, earlier, moment))
    earlier = _with_placeholders(renames.aligned(policy, earlier), wanted)
    eventual = AccessTable(target.merged(policy, wanted, earlier), policy)
    before = AccessTable(earlier, renames.with_owner_group_renamed(base, policy) if base else policy)
    # With no earlier files, nothing says who is a member already and who is to be invited.
    after = AccessTable(target.reachable(policy, eventual, earlier), policy) if base else eventual
    proposal = Proposal(
        policy=policy, moment=moment, before=before, after=after, eventual=eventual, options=options
    )
    going = safeguards.used_by_unmanaged(policy, eventual.workspace)
    plan = plan_of(proposal, before, eventual, _findings, going, ordered=base is not None)
    # These two are lifted by a flag when the change is applied, so here they only forewarn.
    liftable = ("removal-limit", "transient-access")
    findings = [replace(f, severity="warning") if f.code in liftable else f for f in plan.findings]
    # An entry that this change adds cannot be left over from a rename that is done.
    added = {
        policy.place(*ref, "previously")
        for ref, names in policy.previously.items()
        if base and base.previously.get(ref) != names
    }
    findings += [replace(f, severity="error") if f.place in added else f for f in unrenamed]
    return replace(plan, findings=in_order([*findings, *readdressed]), steps=())


def _with_placeholders(earlier: Workspace, wanted: Workspace) -> Workspace:
    """Placeholders are for things that exist outside the files, so they are there on both sides."""
    return replace(
        earlier,
        roles={k: role for k, role in wanted.roles.items() if not role.known or role.builtin}
        | dict(earlier.roles),
        filters={k: item for k, item in wanted.filters.items() if not item.known} | dict(earlier.filters),
        members={k: replace(m, groups=frozenset()) for k, m in wanted.members.items() if not m.known}
        | dict(earlier.members),
    )


def plan_of(
    proposal: Proposal,
    before: AccessTable,
    shown: AccessTable,
    judge: Callable[[Proposal], Iterable[Finding]],
    going: frozenset[Ref] = frozenset(),
    ordered: bool = True,
) -> Plan:
    """`shown` is the state that the changes lead to, and `judge` gives the findings.

    `going` is shown as deleted, though something unmanaged still uses it.
    """
    policy, after = proposal.policy, proposal.after
    steps = steps_between(before.workspace, after.workspace, policy.platform) if ordered else []
    changes = tuple(changes_between(before.workspace, shown.workspace, going))
    findings = [*judge(replace(proposal, steps=tuple(steps))), *likely_renames(policy, changes)]

    unseen = tuple(unknown_readers.findings(before, shown, proposal.live))
    findings += unseen

    guard = Guard(policy, before, after)
    ordering = in_safe_order(guard, steps)
    findings += transient_findings(guard, ordering.exposures, proposal.options.allow_transient_access)
    if ordering.stuck and proposal.live and not errors(findings):
        stuck = listing(
            f"{say(step, before.workspace, after.workspace)} ({why})" for step, why in ordering.stuck
        )
        findings.append(
            Finding("no-order", f"These steps fit in no order: {stuck}.", "Split the change in two.")
        )
    return Plan(
        policy=policy,
        moment=proposal.moment,
        before=before.workspace,
        after=shown.workspace,
        eventual=proposal.eventual.workspace,
        changes=changes,
        access=access_changes(before, shown),
        access_on_accepting=invitees.access_on_accepting(before.workspace, shown, proposal.eventual),
        findings=in_order(findings),
        steps=(*ordering.steps, *(step for step, _ in ordering.stuck)),
        exposures=tuple(ordering.exposures),
        options=proposal.options,
        other_widenings=unseen if proposal.live else (),
    )


def _findings(proposal: Proposal) -> Iterator[Finding]:
    yield from proposal.policy.warnings
    for safeguard in safeguards.SAFEGUARDS:
        yield from safeguard(proposal)
    yield from violations(proposal.policy, proposal.eventual, whole=proposal.live)
    yield from invitees.while_invited(proposal)
    yield from future_expiries.after_each_expiry(proposal)
    yield from advice(proposal.policy, proposal.eventual, whole=proposal.live)
