"""An apply from start to end: what is checked before the platform is read, and what is recorded after."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from grantline.app.connections import SANDBOX_TARGET, Connections, WorkspaceError
from grantline.app.reconcile.base import bases_at
from grantline.app.reconcile.ledger.book import Book, open_books, record
from grantline.app.reconcile.passes import ApplyOptions, Passes, Saved, check_tip
from grantline.app.reconcile.record import Recorder
from grantline.app.reconcile.run import Run
from grantline.app.result import Result, any_refused
from grantline.apply.outcome import Outcome
from grantline.gitops.ledger.branch import BRANCH
from grantline.model import Finding, Policy, RefusedError, Step
from grantline.model.finding import warning
from grantline.model.names import listing
from grantline.model.policy import is_whole_folder
from grantline.plan.faults import Hold
from grantline.plan.inputs import Base
from grantline.plan.saved import people_of
from grantline.providers.protocol import Checklist


def apply(
    policies: Sequence[Policy],
    connections: Connections,
    options: ApplyOptions,
    confirm: Callable[[Sequence[Result]], bool] = lambda results: False,
    before_writing: Callable[[], None] = lambda: None,
) -> list[Result]:
    """Every workspace is checked before any is written. If one is refused, no result has outcomes.

    `confirm` sees the plans, and may raise to call them off. It returns whether it waited for a person.
    """
    if options.saved is not None:
        policies = _covered_by(options.saved, policies, connections.sandbox)
        people = options.scope.people or people_of(options.saved)
        options = replace(options, scope=replace(options.scope, people=people))
    connections.open_all(policies)
    check_tip(policies, options.if_tip)
    recorder = Recorder(options.record, policies) if options.record else None
    # Ending a grant gives nothing back.
    base = None if options.scope.ended and not options.scope.accepted else options.base
    bases = bases_at(base, policies, last_applied_there=True) if base else {}

    books = open_books(policies, connections, options.scope, options.plan)
    for book in books.values():
        book.require_the_branch()
    runs = [_run(p, connections, options, bases.get(p.name), books.get(p.name)) for p in policies]
    results = Passes(options, recorder, confirm, before_writing).through(runs)
    results = _recorded(results, books)
    return (
        recorder.record(results, connections.progress) if recorder and not any_refused(results) else results
    )


def apply_where_reachable(
    policies: Sequence[Policy], job: Callable[[Sequence[Policy]], list[Result]]
) -> tuple[list[Result], list[WorkspaceError]]:
    """An expiry or a leaver in one workspace does not wait for another workspace's token or outage.

    Every workspace is read before any is written, so the job can start again without the one that failed.
    """
    failures: list[WorkspaceError] = []
    while True:
        try:
            return job(policies), failures
        except WorkspaceError as error:
            others = [policy for policy in policies if policy.name != error.workspace]
            if len(others) in (0, len(policies)):
                raise failures[0] if failures else error from None
            policies, failures = others, [*failures, error]


def _run(
    policy: Policy, connections: Connections, options: ApplyOptions, base: Base | None, book: Book | None
) -> Run:
    return Run(
        policy=policy,
        connections=connections,
        scope=options.scope,
        options=options.plan,
        applied=base,
        # The comparison with the base is about everyone.
        review=base if base and base.policy and not options.scope.is_part else None,
        journal=options.journal,
        book=book,
    )


def _recorded(results: list[Result], books: Mapping[str, Book]) -> list[Result]:
    """No run is green unless it is recorded, and still speaks for the branch."""
    if not books:
        return results
    why_not = record(list(books.values()), wished=not any_refused(results))

    def closed(result: Result, book: Book) -> Result:
        edits = (entry.edits.items() for entry in book.recorded if entry.event == "by-hand")
        result = replace(result, by_hand=dict(chain(*edits)))
        if why_not:
            why_too = "" if result.planned.has("ledger") else f" {why_not.rstrip('.')}."
            message = f"This run could not be recorded on the branch {BRANCH}.{why_too}"
            return result.failing(Finding("not-recorded", message, "Correct that, and run it again."))
        why, hint = book.overtaken(), "The next run finishes whatever is left."
        if book.urgent and book.is_outdated:
            why, hint = "Another run wrote meanwhile, and may have given them more.", "Run this again."
        if why and not result.refused:
            return result.with_plan(
                result.planned.holding(Hold(frozenset(), (warning("overtaken", why, hint),)))
            )
        return result

    return [closed(result, books[result.name]) if result.name in books else result for result in results]


def held_back_outcomes(result: Result) -> list[Outcome]:
    """What an apply leaves undone, for a caller that judges it by its outcomes alone."""
    plan, why = result.planned, "It is held back. The plan's findings say why."
    outcomes = [
        Outcome(
            Step(action=c.action, kind=c.kind, key=c.key), f"{c.action} {c.kind} {c.name}", "skipped", why
        )
        for c in plan.held_back
    ]
    no_step = Step(action="update", kind="member", key="")
    if result.failure:
        outcomes.append(Outcome(no_step, "record the run", "failed", result.failure.message))
    elif plan.holds and plan.policy.settings.branch and not outcomes:
        outcomes.append(Outcome(no_step, "finish the run", "skipped", plan.holds[0].reasons[0].message))
    return outcomes


def writes_to_a_platform(policies: Sequence[Policy], connections: Connections) -> bool:
    """False where an apply only gives a checklist."""
    return not all(isinstance(connection.writer, Checklist) for connection in connections.open_all(policies))


def _covered_by(saved: Saved, policies: Sequence[Policy], sandbox: bool) -> list[Policy]:
    if any((record["target"].get("address") == SANDBOX_TARGET) != sandbox for record in saved.values()):
        raise RefusedError(f"The saved plan is stale: it is {'not ' * sandbox}for --sandbox.")
    names = {policy.name for policy in policies}
    if is_whole_folder(policies) and (gone := sorted(saved.keys() - names)):
        raise RefusedError(f"The saved plan is stale: the files have no workspace {listing(gone)}.")
    if not is_whole_folder(policies) and (unplanned := sorted(names - saved.keys())):
        raise RefusedError(
            f"The saved plan is for {listing(sorted(saved))}, and not for {listing(unplanned)}."
        )
    return [policy for policy in policies if policy.name in saved]
