"""`--only` and `--leavers`: the entries and memberships of some people, and nobody else's."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from grantline.access.effective import AccessTable
from grantline.model import Finding, Policy, Workspace
from grantline.model.finding import warning
from grantline.model.names import listing, suggest
from grantline.plan.checks.safeguards import enough_owners_last, removals_are_within_limits
from grantline.plan.compare.changes import changes_between
from grantline.plan.faults import Hold
from grantline.plan.inputs import Base, Inputs, Options, Scope
from grantline.plan.proposal import Proposal
from grantline.plan.scope.moves import Moves, Part, held_by, with_person
from grantline.plan.target import addresses
from grantline.plan.target.whole import change_of_files


def under_every_address(policy: Policy, people: frozenset[str]) -> frozenset[str]:
    """Either address of someone whose address changes stands for both."""
    present = {policy.earlier_addresses.get(person, person) for person in people}
    return frozenset(present).union(old for old, new in policy.earlier_addresses.items() if new in present)


def who_has_left(
    policy: Policy, base: Base, moment: datetime, options: Options
) -> tuple[frozenset[str], list[Finding]]:
    """Those whom the files have dropped since the base. Or nobody, with the reason."""
    if base.policy is None:
        message = f"There are no valid files at {base.ref}, so nothing can tell who has left."
        return frozenset(), [
            warning("base-invalid" if base.problem else "base-missing", message, "A full apply removes them.")
        ]
    staying, were_there = policy.at(moment).members, base.policy.at(moment).members
    leavers = frozenset(
        key
        for key, member in base.policy.declared.members.items()
        if member.known and key not in staying and key not in policy.earlier_addresses
        if not policy.leaves_alone("member", key)
        if key in were_there or key not in policy.declared.members  # otherwise `--due` ends it
    )
    # The whole change counts towards the limit, or a truncated file would still cost the first few people.
    over = leavers and list(removals_are_within_limits(change_of_files(policy, base.policy, moment, options)))
    return frozenset() if over else leavers, [replace(finding, severity="error") for finding in over or ()]


def chosen_people(inputs: Inputs, live: Workspace, whole: Proposal, scope: Scope) -> Part:
    """`live` is as it was read, and `whole.before` under the files' keys."""
    policy, whole = whole.policy, replace(whole, scope=scope)
    people = under_every_address(policy, scope.people or frozenset())
    moves = Moves(policy, whole.before, whole.after, whole.before.workspace)
    places = {policy.place("member", person, "previously") for person in people}
    holds = [*_waiting_for_a_successor(whole, people)] if scope.leavers else []
    for person in sorted(people.difference(*(hold.people for hold in holds))):
        moves.move(person, may_create=True)
    eventual = moves.state
    for person in sorted(people):
        holds += _unrenamed(policy, moves.state, person)
        if person in eventual.members and eventual.members[person].status == "invited":
            eventual = with_person(eventual, whole.eventual.workspace, person)
    idle = list(_without_effect(inputs, live, scope))
    return Part(
        replace(whole.to(moves.state), eventual=AccessTable(eventual, policy)),
        [*moves.holds, *holds, *(hold for hold in idle if isinstance(hold, Hold))],
        [
            *(finding for finding in idle if isinstance(finding, Finding)),
            *(f for f in addresses.findings(inputs.policy, live, inputs.moment) if f.place in places),
        ],
        # Someone who stays may have to leave a group that was not read.
        needs_groups=live.groups_unread and not people.isdisjoint(whole.after.workspace.members),
    )


def _waiting_for_a_successor(whole: Proposal, leavers: frozenset[str]) -> Iterator[Hold]:
    """The full apply that follows promotes an owner's successor first. The other leavers need not wait."""
    policy, live = whole.policy, whole.before.workspace
    needed = leavers & {*policy.platform.owners(live), policy.caller} & set(live.members)
    without = replace(live, members={key: m for key, m in live.members.items() if key not in needed})
    if policy.caller in needed or any(enough_owners_last(whole.to(without))):
        names = listing(live.name("member", key) for key in sorted(needed))
        message = f"The removal of {names} is held back, as someone must take over first."
        reason = warning("needs-full-apply", message, "Run a full apply.")
        yield Hold(needed, (reason,), tuple(changes_between(live, without)))


def _unrenamed(policy: Policy, state: Workspace, person: str) -> Iterator[Hold]:
    """A role or group that cannot be renamed is left alone, and so is their place in it."""
    held = held_by(state.members.get(person))
    for (kind, _), names in policy.previously.items():
        for old in (old for old in names if (kind, old) in held and not policy.declares(kind, old)):
            name = state.name(kind, old)
            message = f"{state.name('member', person)} keeps the {kind} '{name}', which cannot be renamed."
            yield Hold(
                frozenset({person}), (warning("needs-full-apply", message, "`grantline plan` says why."),)
            )


def _without_effect(inputs: Inputs, live: Workspace, scope: Scope) -> Iterator[Hold | Finding]:
    """A misspelt address, or an unmanaged one, must not pass for a leaver who is gone."""
    policy, moment, named = inputs.policy, inputs.moment, scope.people or frozenset()
    for person in sorted(named):
        if policy.declares("member", policy.earlier_addresses.get(person, person)):
            continue
        if person not in live.members:
            message = f"{scope.spelled(person)} is neither in the files nor in the workspace."
            # A leaver may have a colleague with a like address, but seldom one with a change waiting.
            alike = () if person in inputs.merged_people else _waiting(policy, live, moment, named)
            hint = suggest(person, alike, 0.8)
            if person.count("@") > 1 or (policy.platform.invites and "@" not in person):
                message, hint = (
                    f"'{scope.spelled(person)}' is not one address.",
                    "Give --only for each, in full.",
                )
            if hint:
                yield Hold(frozenset({person}), (warning("mistyped-address", message, hint),))
            else:
                names = (member.name for member in live.members.values())
                yield warning("not-a-member", message, suggest(person, names, 0.85))
        elif policy.leaves_alone("member", person):
            message = f"{live.name('member', person)} fits `unmanaged.members`, and so is not removed."
            yield warning(
                "keeps-access", message, "To remove them, give them an entry whose `until` has passed."
            )


def _waiting(policy: Policy, live: Workspace, moment: datetime, named: frozenset[str]) -> Iterator[str]:
    """Those whom a full apply would add, remove or give other roles, and this one does not."""
    wanted = policy.at(moment).members
    for key in {*wanted, *live.members} - {*policy.earlier_addresses, *named}:
        was, now = live.members.get(key), wanted.get(key)
        if now and now.known and (was is None or (was.status == "active" and was.roles != now.roles)):
            yield now.name
        elif was and not now and was.status != "lapsed" and not policy.leaves_alone("member", key):
            yield was.name
