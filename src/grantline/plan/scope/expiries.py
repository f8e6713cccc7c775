"""`--expired-only`: just the grants whose time is up. `--due` also places newcomers."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from grantline.access.bounds import covered
from grantline.access.effective import AccessTable, roles_within
from grantline.access.invitees import WasPlaced, invited_roles, just_accepted
from grantline.access.sentences import grant_of
from grantline.model import Expiry, Finding, Member, Policy, Ref, Workspace
from grantline.model.finding import warning
from grantline.model.names import joined, listing
from grantline.model.policy import after_expiries
from grantline.plan.compare.changes import changes_between
from grantline.plan.faults import Hold
from grantline.plan.inputs import Scope
from grantline.plan.proposal import Proposal
from grantline.plan.scope.moves import Moves, Part
from grantline.plan.target.state import without_bare


def what_is_due(whole: Proposal, scope: Scope, was_placed: WasPlaced) -> Part:
    """Each expired grant ends, or is held back with the reason."""
    policy, live, final = whole.policy, whole.before.workspace, whole.eventual
    expiring = _Expiring(policy, whole.before, final)
    due = sorted(policy.expired(whole.moment), key=lambda expiry: expiry.person)
    for person, expiries in groupby(due, key=lambda expiry: expiry.person):
        if person in live.members:
            expiring.end(person, list(expiries))
    for old, person in policy.earlier_addresses.items():
        if old in live.members and not policy.leaves_alone("member", old):
            expiring.end_at_earlier_address(old, [expiry for expiry in due if expiry.person == person])
    moves = Moves(policy, whole.before, final, expiring.state)
    if scope.accepted and not live.groups_unread:  # without the groups, nobody is known to be in none
        for person in sorted(just_accepted(expiring.state, final, was_placed)):
            moves.move(person, may_create=False)
    holds = [*expiring.holds(moves.state), *moves.holds]
    waiting = _left_waiting(final, moves.state, holds) if scope.accepted else ()
    return Part(
        replace(whole.to(moves.state), scope=scope), holds, list(waiting), live.groups_unread and bool(holds)
    )


def _left_waiting(final: AccessTable, state: Workspace, holds: list[Hold]) -> Iterator[Finding]:
    """`--due` must not seem to say that everyone is placed."""
    waiting_role, wanted = {final.policy.settings.invite_as}, final.workspace.members
    if waiting := [
        member.name
        for key, member in sorted(state.members.items())
        if member.status == "active" and member.roles == waiting_role
        if key in wanted and wanted[key].roles != waiting_role and not any(key in h.people for h in holds)
    ]:
        names = listing(waiting)
        message = f"The role for invitees is still held by {names}, but nothing shows that they are new."
        hint = "A full apply gives them what the files say, and so does `apply --only`."
        yield warning("left-waiting", message, hint)


class _Expiring:
    """Ends grants one person at a time. `final` is the state that a full apply would lead to."""

    def __init__(self, policy: Policy, before: AccessTable, final: AccessTable) -> None:
        self.policy, self.before, self.final = policy, before, final
        self.live = self.state = before.workspace
        self._left: list[tuple[Expiry, Finding]] = []

    def holds(self, state: Workspace) -> Iterator[Hold]:
        """Each with the change that a full apply would make to its member or group, listed once."""
        changes = changes_between(state, self.final.workspace) if self._left else ()
        remaining = {(change.kind, change.key): change for change in changes}
        for expiry, reason in self._left:
            thing: Ref = ("group", expiry.group) if expiry.group else ("member", expiry.person)
            yield Hold(
                frozenset({expiry.person}), (reason,), (remaining.pop(thing),) if thing in remaining else ()
            )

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
        if person in state.members and not without_bare(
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
                why = f"they have {names}, which may be that role under another name"
                self._hold(expiry, why, "Run `grantline drift`.")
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
                self._hold(expiry, why, "Run a full apply, or change their entry.")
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
            why = f"they are in {names}, which may be that group under another name"
            self._hold(expiry, why, "Run `grantline drift`.")
        return expiry.group in member.groups

    def _reinvited(self, state: Workspace, person: str) -> Workspace:
        """An invitee whose role ends is invited as a full apply would, or else not at all."""
        member = state.members.get(person)
        if member is None or member.status == "active" or member.roles == self.live.members[person].roles:
            return state
        roles = invited_roles(self.policy, self.final, self.final.workspace.members[person])
        exist = all(role in self.live.roles for role in roles)
        return state.put("member", person, replace(member, roles=roles) if exist else None)

    def _hold(self, expiry: Expiry, why: str, hint: str) -> None:
        grant = grant_of(self.policy, expiry.grant)
        message = f"{grant} ran out after {expiry.until}, but is left in place: {why}."
        self._left.append(
            (expiry, warning("ending-held-back", message, hint, self.policy.place(*expiry.path)))
        )
