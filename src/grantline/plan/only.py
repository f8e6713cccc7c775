"""The plan for `--only`: the entries and memberships of some people, and nobody else's."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from grantline.access.effective import AccessTable
from grantline.model import Finding, Policy, Workspace
from grantline.model.finding import errors, warning
from grantline.model.names import suggest
from grantline.plan.checks import invitees, safeguards
from grantline.plan.moves import Moves, held_by, with_person
from grantline.plan.new_findings import new_findings
from grantline.plan.planner import Plan, check_files, plan_of
from grantline.plan.proposal import PlanOptions, Proposal
from grantline.plan.target import addresses, renames
from grantline.plan.target import state as target

_MISTYPED = "mistyped-address"


def under_every_address(policy: Policy, people: frozenset[str]) -> frozenset[str]:
    """Either address of someone whose address changes stands for both."""
    present = {policy.earlier_addresses.get(person, person) for person in people}
    return frozenset(present).union(old for old, new in policy.earlier_addresses.items() if new in present)


def plan_only(policy: Policy, live: Workspace, moment: datetime, options: PlanOptions) -> Plan:
    people = under_every_address(policy, options.only or frozenset())
    places = {policy.place("member", person, "previously") for person in people}
    found = [*_without_effect(policy, live, moment, options)]
    found += [finding for finding in addresses.findings(policy, live, moment) if finding.place in places]
    live = renames.aligned(policy, live)
    policy = policy.with_catalogue_and_caller(live)
    final = AccessTable(target.merged(policy, policy.at(moment), live), policy)
    before = AccessTable(live, policy)
    moves = Moves(policy, before, AccessTable(target.reachable(policy, final, live), policy), live)
    for person in sorted(people):
        moves.move(person, may_create=True)
    waiting = [finding for person in sorted(people) for finding in _unrenamed(policy, moves.state, person)]
    eventual = moves.state
    for person in people:
        if person in eventual.members and eventual.members[person].status == "invited":
            eventual = with_person(eventual, final.workspace, person)
    proposal = Proposal(
        policy=policy,
        moment=moment,
        before=before,
        after=AccessTable(moves.state, policy),
        eventual=AccessTable(eventual, policy),
        live=True,
        options=options,
    )
    plan = plan_of(
        proposal,
        before,
        proposal.after,
        lambda p: [*found, *moves.findings, *waiting, *_judge(p, before, people)],
    )
    is_partial = bool(moves.held_back or waiting) or any(finding.code == _MISTYPED for finding in found)
    return replace(plan, partial=is_partial and not plan.refused, held_back=tuple(moves.held_back))


def _unrenamed(policy: Policy, state: Workspace, person: str) -> Iterator[Finding]:
    """A role or group that cannot be renamed is left alone, and so is their place in it."""
    held = held_by(state.members.get(person))
    for (kind, _), names in policy.previously.items():
        for old in (old for old in names if (kind, old) in held and not policy.declares(kind, old)):
            name = state.name(kind, old)
            message = f"{state.name('member', person)} keeps the {kind} '{name}', which cannot be renamed."
            yield warning("needs-full-apply", message, "`grantline plan` says why.")


def _judge(proposal: Proposal, before: AccessTable, people: frozenset[str]) -> Iterator[Finding]:
    policy, old, new = proposal.policy, before.workspace, proposal.after.workspace
    yield from errors(check_files(policy, proposal.moment))
    yield from new_findings(proposal, before)
    yield from safeguards.removals_are_within_limits(proposal)
    owners = policy.platform.owners(old), policy.platform.owners(proposal.eventual.workspace)
    if owners[0] - owners[1]:
        yield from safeguards.enough_owners_last(proposal)
    if owners[1] - owners[0]:
        yield from safeguards.owners_fit_the_platform(proposal)
    if len(new.members) > len(old.members):
        yield from safeguards.members_fit_the_seats(proposal)
    chosen = replace(new, members={key: new.members[key] for key in people if key in new.members})
    yield from invitees.while_invited(replace(proposal, after=AccessTable(chosen, policy)))


def _without_effect(
    policy: Policy, live: Workspace, moment: datetime, options: PlanOptions
) -> Iterator[Finding]:
    """A misspelt address, or an unmanaged one, must not pass for a leaver who is gone."""
    named = options.only or frozenset()
    for person in sorted(named):
        if policy.declares("member", policy.earlier_addresses.get(person, person)):
            continue
        if person not in live.members:
            message = f"{options.spelled(person)} is neither in the files nor in the workspace."
            # A leaver may have a colleague with a like address, but seldom one with a change waiting.
            waiting = suggest(person, _waiting(policy, live, moment, named), 0.8)
            if person.count("@") > 1 or (policy.platform.invites and "@" not in person):
                yield warning(
                    _MISTYPED,
                    f"'{options.spelled(person)}' is not one address.",
                    "Give --only for each, in full.",
                )
            else:
                hint = waiting or suggest(person, (member.name for member in live.members.values()), 0.85)
                yield warning(_MISTYPED if waiting else "not-a-member", message, hint)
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
