"""`--at` a past time: who then held more than the files gave them, as the ledger has it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from grantline.access.diff import access_changes, maybe_changed
from grantline.access.profile import Excess, Profiles
from grantline.app.audit.asked import things_behind
from grantline.gitops.ledger.branch import DamagedError
from grantline.gitops.ledger.history import LedgerHistory
from grantline.gitops.repository import repository_of
from grantline.model import Policy
from grantline.model.facts import Fact, edits_between, facts_of, workspace_of
from grantline.model.memory import Memory
from grantline.model.names import key_of
from grantline.model.policy import LedgerThen
from grantline.plan.memory.sighting import under_present_keys
from grantline.plan.memory.unmanaged import is_managed


def with_what_was_in_force(workspaces: Sequence[Profiles]) -> list[Profiles]:
    """Their policies are from the past."""
    if not any(own.policy.settings.branch for own in workspaces):
        return list(workspaces)
    with repository_of(Path(workspaces[0].policy.origin.root)) as repository:
        ledger = LedgerHistory(repository)
        return [_with_excess(own, ledger) if own.policy.settings.branch else own for own in workspaces]


def _with_excess(declared: Profiles, ledger: LedgerHistory) -> Profiles:
    policy, problems, seen, memory = declared.policy, list(ledger.problems), None, None
    try:
        if found := _remembered(ledger, policy, declared.moment):
            seen, memory = found
        elif not (problems or (ledger.commits and ledger.state(policy))):
            return declared
    except DamagedError as error:
        problems.append(f"The ledger is damaged. {error}")
    assert policy.origin.past
    past = replace(policy.origin.past, ledger=LedgerThen(seen=seen, problems=tuple(problems)))
    policy = replace(policy, origin=replace(policy.origin, past=past))
    declared = Profiles(policy, declared.workspace, declared.moment, live=False)
    if memory:
        declared.held = _held(declared, memory)
        declared.excess = dict(_excess(declared, declared.held, memory))
        declared.held.people = sorted(declared.excess)
    return declared


def _remembered(ledger: LedgerHistory, policy: Policy, moment: datetime) -> tuple[datetime, Memory] | None:
    """With the time of its last record by then. None if it had not recorded the whole workspace yet."""
    for commit in range(ledger.last_before(moment), -1, -1):
        state = ledger.state(policy, commit)
        if state is None or state.memory.basis != "platform":
            break
        if state.time > moment:  # a commit's date is cut to the second
            continue
        seen, memory = state.time, under_present_keys(state.memory, policy)
        lines = ledger.lines(policy, commit)
        for line in lines:
            if line.entry is None and (line.commit == lines[0].commit or line.time <= moment):
                raise DamagedError("One of its lines from about that time cannot be read.")
            if line.entry and line.effect and line.time <= moment:
                seen = max(seen, line.time)
                memory = memory.after(line.effect, merged=not line.is_beside_the_files)
        return seen, memory
    return None


def _held(declared: Profiles, memory: Memory) -> Profiles:
    """What the files leave unmanaged is left out, as it is for everyone else."""
    policy, files = declared.policy, declared.workspace
    facts = {f: v for f, v in facts_of(files, policy.platform).items() if not is_managed(policy, files, f)}
    facts |= {fact: value for fact, value in memory.seen.items() if is_managed(policy, files, fact)}
    facts |= {fact[:2]: fact[1] for fact in facts if fact[0] == "member"}  # by the address in the files
    return Profiles(policy, workspace_of(facts, policy.declared), declared.moment, live=False)


def _excess(declared: Profiles, held: Profiles, memory: Memory) -> Iterator[tuple[str, Excess]]:
    policy, files, seen = declared.policy, declared.workspace, held.workspace
    people = maybe_changed(declared.table, held.table) & set(seen.members)
    changes = access_changes(declared.table, held.table, people)
    wider = {key_of(name): change for change in changes if change.widens for name in change.people}
    asked, timed = (facts_of(side, policy.platform) for side in (files, policy.declared))
    differing: dict[Fact, list[Fact]] = {}
    for fact in edits_between(asked, facts_of(seen, policy.platform)):
        differing.setdefault(fact[:2], []).append(fact)

    def cause(fact: Fact) -> str:
        value = memory.seen.get(fact)
        if value != memory.agreed.get(fact):
            return "by-hand"
        return "expired" if value is not None and value == timed.get(fact) else "unapplied"

    for person in sorted(people):
        member, change = seen.members[person], wider.get(person)
        given = declared.holdings(person)
        grants = {key: own for key, own in held.holdings(person).items() if key not in given}
        # A lesser role, such as the one that an invitee waits in, is no excess.
        if change or person not in files.members or any(kind == "group" for kind, _ in grants):
            things = {("member", person), *things_behind(member, seen, files)}
            facts = [fact for thing in things for fact in differing.get(thing, ())]
            causes = set(map(cause, [fact for fact in facts if fact in memory.seen] or facts))
            yield (
                person,
                Excess(
                    causes=tuple(sorted(causes or {"unapplied"})),
                    account=person not in files.members,
                    grants=tuple(f"{own.kind} {own.name}" for own in grants.values()),
                    permissions=tuple(
                        sorted(held.table[person].permissions - declared.table[person].permissions)
                    ),
                    rows=bool(change and change.rows.widens),
                ),
            )
