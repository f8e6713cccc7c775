"""The plan for `apply --expired-only`: just the grants whose time is up."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import groupby

from grantline.access.diff import access_changes
from grantline.access.effective import AccessTable, roles_within
from grantline.access.rules import violations
from grantline.model import Expiry, Finding, Member, Policy, Ref, Workspace
from grantline.model.finding import Breach, warning
from grantline.model.names import joined, key_of, listing
from grantline.model.policy import after_expiries
from grantline.plan import doubts, renames, safeguards, target
from grantline.plan.bounds import covered
from grantline.plan.changes import changes_between
from grantline.plan.planner import Plan, plan_of
from grantline.plan.proposal import PlanOptions, Proposal
from grantline.plan.sentences import grant_of


def plan_expired_only(policy: Policy, live: Workspace, moment: datetime, options: PlanOptions) -> Plan:
    """Each expired grant ends, or is reported. What was already wrong holds none up, unless it gets worse."""
    live = renames.aligned(policy, live)
    policy = policy.seeing(live)
    before = AccessTable(live, policy)
    expiring = _Expiring(policy, before, AccessTable(target.merged(policy, policy.at(moment), live), policy))
    due = sorted(policy.expired(moment), key=lambda expiry: expiry.person)
    for person, expiries in groupby(due, key=lambda expiry: expiry.person):
        if person in live.members:
            expiring.end(person, list(expiries))

    after = AccessTable(expiring.state, policy)
    proposal = Proposal(
        policy=policy, moment=moment, before=before, after=after, eventual=after, live=True, options=options
    )
    plan = plan_of(proposal, before, after, lambda p: [*expiring.held_back, *_new_findings(p, before)])
    remaining = (
        changes_between(expiring.state, expiring.final.workspace, frozenset()) if expiring.held_back else ()
    )
    held_back = tuple(change for change in remaining if (change.kind, change.key) in expiring.left)
    return replace(plan, partial=bool(expiring.held_back) and not plan.refused, held_back=held_back)


class _Expiring:
    """Ends grants one person at a time. `final` is the state that a full apply would lead to."""

    def __init__(self, policy: Policy, before: AccessTable, final: AccessTable) -> None:
        self.policy, self.before, self.final = policy, before, final
        self.live = self.state = before.workspace
        self.held_back: list[Finding] = []
        #: The members and groups that those findings are about.
        self.left: set[Ref] = set()

    def end(self, person: str, expiries: list[Expiry]) -> None:
        member = self.live.members[person]
        if leaving := [expiry for expiry in expiries if expiry.removes]:
            self.state = after_expiries(self.state, leaving)
            return
        role = [e for e in expiries if e.group is None and self._role_is_to_end(e, member)]
        groups = [e for e in expiries if e.group is not None and self._membership_is_to_end(e, member)]
        # If ending them all gives too much, end as many as does not.
        if not self._try(person, role + groups):
            for expiry in role + groups:
                if not self._try(person, [expiry]):
                    why = "they would be left without a filter that they should have"
                    self._hold(expiry, why, "Run a full apply, which first puts them in their other groups.")

    def _try(self, person: str, expiries: list[Expiry]) -> bool:
        state = self._reinvited(after_expiries(self.state, expiries), person)
        if person in state.members and not target.without_bare(
            self.policy, {person: state.members[person]}, self.live
        ):
            state = state.put("member", person, None)
        safe = covered(AccessTable(state, self.policy)[person], (self.before[person], self.final[person]))
        if safe:
            self.state = state
        return safe

    def _role_is_to_end(self, expiry: Expiry, member: Member) -> bool:
        if expiry.role:
            return expiry.role in member.roles
        if member.status == "lapsed" or member.roles == expiry.next_roles:
            return False
        held = [self.live.roles[key] for key in member.roles]
        following = [self.live.roles.get(key) or self.final.workspace.roles[key] for key in expiry.next_roles]
        had, next_ = (joined(role.name for role in roles) for roles in (held, following))
        if not self.policy.declared.members[expiry.person].roles <= member.roles:  # changed by hand
            if roles_within(self.policy, held, following):
                return False
            if not roles_within(self.policy, following, held):
                why = f"they have been given the role '{had}', and '{next_}' is not simply less"
                self._hold(expiry, why, "Run a full apply without --base, or change their entry.")
                return False
        if not all(key in self.live.roles for key in expiry.next_roles):
            self._hold(expiry, f"the role '{next_}' does not exist yet", "Run a full apply.")
            return False
        return True

    def _membership_is_to_end(self, expiry: Expiry, member: Member) -> bool:
        assert expiry.group is not None
        if expiry.group not in self.live.groups:
            known = self.policy.declared.groups
            doubles = [
                key
                for key in member.groups
                if key not in known and not self.policy.fits_unmanaged("group", key)
            ]
        else:
            earlier = self.policy.previously.get(("group", expiry.group), ())
            doubles = [
                key for key in earlier if key in member.groups and self.policy.leaves_alone("group", key)
            ]
        if doubles:
            names = listing(f"'{self.live.name('group', key)}'" for key in sorted(doubles))
            self._hold(
                expiry,
                f"they are in {names}, which may be that group under another name",
                "Run `grantline drift`.",
            )
        return expiry.group in member.groups

    def _reinvited(self, state: Workspace, person: str) -> Workspace:
        """An invitee whose role ends is invited as a full apply would, or else not at all."""
        member = state.members.get(person)
        if member is None or member.status == "active" or member.roles == self.live.members[person].roles:
            return state
        roles = target.invited_roles(self.policy, self.final, self.final.workspace.members[person])
        exist = all(role in self.live.roles for role in roles)
        return state.put("member", person, replace(member, roles=roles) if exist else None)

    def _hold(self, expiry: Expiry, why: str, hint: str) -> None:
        message = (
            f"{grant_of(self.policy, expiry)} ran out after {expiry.until}, but is left in place: {why}."
        )
        self.left.add(("group", expiry.group) if expiry.group else ("member", expiry.person))
        self.held_back.append(warning("ending-held-back", message, hint, self.policy.place(*expiry.path)))


def _new_findings(proposal: Proposal, before: AccessTable) -> Iterator[Finding]:
    """What the expiries would break, or make worse."""

    def found(table: AccessTable) -> Iterator[Finding]:
        yield from safeguards.caller_is_not_locked_out(replace(proposal, after=table, eventual=table))
        yield from violations(proposal.policy, table)

    yield from doubts.findings(proposal.policy, before.workspace)
    # Owners need no check here: the order of steps keeps enough of them, or says that it cannot.
    yield from safeguards.steps_are_within_authority(proposal)
    existing = {finding.breach or finding for finding in found(before)}
    changes = access_changes(before, proposal.after)
    widened = {key_of(person) for change in changes if change.widens for person in change.people}
    for finding in found(proposal.after):
        is_new = (finding.breach or finding) not in existing
        if is_new or _is_made_worse(finding.breach, widened):
            yield finding


def _is_made_worse(breach: Breach | None, widened: set[str]) -> bool:
    if breach is None:
        return False
    return bool(widened) if breach.person is None else breach.person in widened
