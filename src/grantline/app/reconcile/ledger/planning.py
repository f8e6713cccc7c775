"""What following a branch adds to a plan. `plan`, `apply` and `drift` all get it from here."""

from dataclasses import replace

from grantline.access.diff import maybe_changed
from grantline.access.effective import AccessTable
from grantline.app.reconcile.ledger.book import Book
from grantline.model import Workspace
from grantline.model.facts import edits_between
from grantline.model.finding import warning
from grantline.model.names import listing
from grantline.plan.compare.three_way import confirmed_state
from grantline.plan.faults import Hold
from grantline.plan.inputs import Inputs, Options
from grantline.plan.plan import Plan
from grantline.plan.scope.unapplied import with_more_than_is_merged
from grantline.plan.target.whole import whole_change


def with_the_ledger(inputs: Inputs, book: Book, live: Workspace) -> Inputs:
    """`live` is the platform with this run's first revocations, which `inputs` is without."""
    memory = book.see(live, inputs.moment)
    unmerged = book.following.not_merged() if book.urgent else None
    inputs = replace(inputs, memory=memory, ledger_fault=book.fault, unmerged=unmerged)
    if memory is None:
        return inputs
    edited = {fact[1] for fact in edits_between(memory.agreed, memory.seen) if fact[0] == "member"}
    return replace(inputs, was_placed=lambda person: person in edited or None)


def as_the_branch_allows(plan: Plan, book: Book, is_review: bool) -> Plan:
    """Files that are not merged can be previewed. Those of a clone that is merely behind cannot."""
    following = book.following
    if following.differing and not book.urgent:
        finding = following.not_merged()
        is_preview = (is_review or following.since_the_fork().edited_here) and not book.is_for_writing
        return plan.with_findings([replace(finding, severity="warning") if is_preview else finding])
    plan = plan.with_findings([following.first_run()] * (book.is_first and not plan.groups_unread))
    is_narrow = plan.scope.is_part and not plan.scope.accepted
    return plan.holding(*_other_revocations(plan, book)) if is_narrow and not plan.needs_groups else plan


def _other_revocations(plan: Plan, book: Book) -> list[Hold]:
    """A run for a part must not be green while something else that is merged has yet to be taken away."""
    merged = book.following.merged_policy
    if not (merged and book.notes.sighting) or book.notes.memory.basis == "nothing":
        return []
    inputs = Inputs(
        policy=merged, moment=plan.moment, live=book.notes.sighting.recalled, memory=book.notes.memory
    )
    confirmed = confirmed_state(inputs)
    assert confirmed
    people = with_more_than_is_merged(whole_change(inputs, Options()), confirmed)
    ends = (AccessTable(state, plan.policy) for state in (plan.before, plan.after))
    handled = maybe_changed(*ends) if plan.scope.ended else book.urgent | (plan.scope.people or frozenset())
    if not (people := people - handled):
        return []
    names = listing(book.notes.sighting.recalled.name("member", person) for person in sorted(people))
    message = f"A merged change that takes access from {names} is not in force yet."
    return [Hold(frozenset(people), (warning("unapplied", message, "Run `grantline apply`."),))]
