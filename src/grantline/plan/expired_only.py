"""The plan for `apply --expired-only`: just the grants whose time is up. `--due` also places newcomers."""

from dataclasses import replace
from datetime import datetime
from itertools import groupby

from grantline.access.bounds import covered
from grantline.access.effective import AccessTable, roles_within
from grantline.model import Expiry, Finding, Member, Policy, Ref, Workspace
from grantline.model.finding import warning
from grantline.model.names import joined, listing
from grantline.model.policy import after_expiries
from grantline.plan.compare.changes import changes_between
from grantline.plan.drift import WasPlaced, just_accepted
from grantline.plan.moves import Moves
from grantline.plan.new_findings import new_findings
from grantline.plan.order.sentences import grant_of
from grantline.plan.planner import Plan, plan_of
from grantline.plan.proposal import PlanOptions, Proposal
from grantline.plan.target import renames
from grantline.plan.target import state as target


def plan_expired_only(
    policy: Policy, live: Workspace, moment: datetime, options: PlanOptions, was_placed: WasPlaced
) -> Plan:
    """Each expired grant ends, or is reported. What was already wrong holds none up, unless it gets worse."""
    live = renames.aligned(policy, live)
    policy = policy.with_catalogue_and_caller(live)
    before = AccessTable(live, policy)
    final = AccessTable(target.merged(policy, policy.at(moment), live), policy)
    expiring = _Expiring(policy, before, final)
    due = sorted(policy.expired(moment), key=lambda expiry: expiry.person)
    for person, expiries in groupby(due, key=lambda expiry: expiry.person):
        if person in live.members:
            expiring.end(person, list(expiries))
    for old, person in policy.earlier_addresses.items():
        if old in live.members and not policy.leaves_alone("member", old):
            expiring.end_at_earlier_address(old, [expiry for expiry in due if expiry.person == person])
    moves = Moves(policy, before, final, expiring.state)
    for person in sorted(just_accepted(expiring.state, final, was_placed)) if options.due else ():
        moves.move(person, may_create=False)

    after, warnings = AccessTable(moves.state, policy), [*expiring.held_back, *moves.findings]
    proposal = Proposal(
        policy=policy, moment=moment, before=before, after=after, eventual=after, live=True, options=options
    )
    plan = plan_of(proposal, before, after, lambda p: [*warnings, *new_findings(p, before)])
    remaining = changes_between(moves.state, final.workspace, frozenset()) if expiring.held_back else ()
    held_back = (
        *(change for change in remaining if (change.kind, change.key) in expiring.left),
        *moves.held_back,
    )
    return replace(plan, partial=bool(warnings) and not plan.refused, held_back=held_back)


def with_those_left_waiting(plan: Plan) -> Plan:
    """`--due` must not seem to say that everyone is placed."""
    policy, waiting_role = plan.policy, frozenset([plan.policy.settings.invite_as])
    wanted, held_back = policy.at(plan.moment).members, {change.key for change in plan.held_back}
    waiting = [
        member.name
        for key, member in sorted(plan.after.members.items())
        if member.status == "active" and member.roles == waiting_role and key not in held_back
        if key in wanted and wanted[key].known and wanted[key].roles != waiting_role
    ]
    message = (
        f"The role for invitees is still held by {listing(waiting)}, but nothing shows that they are new."
    )
    hint = "A full apply gives them what the files say, and so does `apply --only`."
    return plan.with_findings([warning("left-waiting", message, hint)] if waiting else [])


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

    def end_at_earlier_address(self, old: str, expiries: list[Expiry]) -> None:
        if any(expiry.removes for expiry in expiries):
            self.state = self.state.put("member", old, None)
            return
        for expiry in expiries:
            self._hold(
                expiry, f"they are still there as {self.live.name('member', old)}", "Run a full apply."
            )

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
            known, policy = self.policy.declared.roles, self.policy
            strangers = [
                key for key in member.roles if key not in known and not policy.fits_unmanaged("role", key)
            ]
            if strangers and expiry.role not in self.live.roles:
                names = listing(f"'{self.live.name('role', key)}'" for key in sorted(strangers))
                self._hold(
                    expiry,
                    f"they have {names}, which may be that role under another name",
                    "Run `grantline drift`.",
                )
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
        grant = grant_of(self.policy, expiry.grant)
        message = f"{grant} ran out after {expiry.until}, but is left in place: {why}."
        self.left.add(("group", expiry.group) if expiry.group else ("member", expiry.person))
        self.held_back.append(warning("ending-held-back", message, hint, self.policy.place(*expiry.path)))
