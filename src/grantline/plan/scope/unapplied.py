"""With a ledger, `--due` is for all that is merged and not yet in force. It leaves edits by hand alone."""

from dataclasses import replace
from typing import cast

from grantline.access.bounds import no_more_than, regains
from grantline.access.diff import maybe_changed
from grantline.access.effective import AccessTable
from grantline.model import Kind, Step, Workspace
from grantline.model.facts import facts_of, maybe_renamed
from grantline.model.finding import warning
from grantline.model.memory import Memory
from grantline.model.names import listing
from grantline.plan.compare.changes import changes_between
from grantline.plan.compare.three_way import with_merged_changes
from grantline.plan.faults import Hold
from grantline.plan.inputs import EXPIRED, Scope
from grantline.plan.proposal import Proposal
from grantline.plan.restrict.advance import advance
from grantline.plan.restrict.revocations import only_revocations
from grantline.plan.restrict.unread_groups import whatever_the_groups_hold
from grantline.plan.scope.expiries import what_is_due
from grantline.plan.scope.moves import Part


def what_is_unapplied(whole: Proposal, confirmed: Workspace) -> Part:
    """Unlike a mere expiry, it has to pass every safeguard."""
    guard, goal = whole.guard, _as_merged(whole, confirmed)
    too_much = {
        person
        for person in maybe_changed(whole.before, goal)
        if not no_more_than(goal[person], whole.before[person], whole.after[person])
    }
    state, holds = goal.workspace, []
    if too_much:

        def is_safe(state: Workspace, step: Step) -> bool:
            return not guard.exposed(state, step, guard.touched(step))

        state = advance(guard, whole.before.workspace, state, is_safe, whole_moves=True)
        names = listing(goal.workspace.name("member", person) for person in sorted(too_much))
        message = f"A merged change is held back: with an edit by hand, it would give {names} too much."
        reason = warning("needs-full-apply", message, "Run `grantline drift`, or a full apply.")
        holds.append(Hold(frozenset(too_much), (reason,), tuple(changes_between(state, goal.workspace))))
    reached = AccessTable(state, whole.policy)
    holds += what_is_due(replace(whole, before=reached), EXPIRED, lambda _: None).holds
    holds += _under_another_name(whole, reached, confirmed)
    invitees = {
        key: member
        for key, member in whole.eventual.workspace.members.items()
        if key in state.members
        and state.members[key].status == "invited"
        and member.groups <= set(state.groups)
        if member.roles <= set(state.roles)
    }
    eventual = AccessTable(replace(state, members={**state.members, **invitees}), whole.policy)
    return Part(replace(whole.to(state), eventual=eventual, scope=Scope(accepted=True)), holds)


def first_revocations(whole: Proposal, recalled: Proposal, memory: Memory, is_whole: bool) -> Part:
    """Before the groups are read. `recalled` is what would be done, were they as they were last seen.

    With `is_whole`, nothing else is in scope or held back. The groups then need no reading if this is all.
    """
    live, state = whole.before.workspace, whole.before.workspace
    if recalled.steps:
        goal = only_revocations(recalled, recalled.after.workspace)
        members = {
            key: replace(member, roles=wanted.roles, groups=member.groups & wanted.groups)
            for key, member in live.members.items()
            if (wanted := goal.members.get(key))
        }
        state = whatever_the_groups_hold(whole, replace(live, members=members, roles=goal.roles))
    proposal, reached = replace(whole.to(state), scope=Scope(ended=True)), recalled.before.workspace
    for step in proposal.steps:
        reached = reached.after(step)
    is_all = is_whole and reached.is_like(recalled.after.workspace) and _can_be_trusted(memory, whole)
    return Part(proposal, needs_groups=not is_all)


def with_more_than_is_merged(whole: Proposal, confirmed: Workspace) -> set[str]:
    """Those from whom a merged change has yet to take something."""
    goal = _as_merged(whole, confirmed)
    return {p for p in maybe_changed(whole.before, goal) if not no_more_than(whole.before[p], goal[p])}


def _under_another_name(whole: Proposal, reached: AccessTable, confirmed: Workspace) -> list[Hold]:
    """What the files take from something that was renamed by hand lives on under its new name."""
    sides = confirmed, reached.workspace, whole.eventual.workspace
    missing = maybe_renamed(*(facts_of(side, whole.policy.platform) for side in sides))
    given = AccessTable(confirmed, whole.policy)
    people = maybe_changed(given, whole.eventual) if missing else ()
    if not (keeping := sorted(p for p in people if regains(whole.eventual[p], reached[p], given[p]))):
        return []
    things = listing(f"{kind} {confirmed.name(cast(Kind, kind), key)}" for kind, key in sorted(missing))
    names = listing(reached.workspace.name("member", person) for person in keeping)
    message = f"A merged change has yet to take access from {names}: {things} may have been renamed by hand."
    return [Hold(frozenset(keeping), (warning("needs-full-apply", message, "Run a full apply."),))]


def _as_merged(whole: Proposal, confirmed: Workspace) -> AccessTable:
    live, files = whole.before.workspace, whole.after.workspace
    state = with_merged_changes(live, confirmed, files, whole.policy.platform, files_win=True)
    for key, member in state.members.items():
        if member.status == "lapsed":  # only a full apply sends it again
            state = state.put("member", key, live.members[key])
    return AccessTable(state, whole.policy)


def _can_be_trusted(memory: Memory, whole: Proposal) -> bool:
    """Whether only an edit by hand can have made the groups differ from both the memory and the files."""
    if memory.basis != "platform" or memory.passed or any(not flight.until for flight in memory.flights):
        return False
    late = [pair for flight in memory.flights for write in flight.writes for pair in write.values.items()]
    files = facts_of(whole.eventual.workspace, whole.policy.platform) if late else {}
    return all(files.get(fact) == value for fact, value in late)
