"""Finds what differs between the files and the platform, and takes hand edits into the files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from grantline.app.connections import Connections
from grantline.app.files import write_files
from grantline.app.reconcile.base import bases_at
from grantline.app.reconcile.ledger.book import Book, open_books, record
from grantline.app.reconcile.run import Run
from grantline.app.result import Result
from grantline.gitops.adoption import Observed, adopt
from grantline.gitops.checkout.folder import Checkout
from grantline.model import GrantlineError, Policy, RefusedError
from grantline.plan.checks.ambiguities import may_be_no_change
from grantline.plan.compare.three_way import confirmed_state, with_merged_changes
from grantline.plan.drift import drift_causes
from grantline.plan.faults import Fault
from grantline.plan.inputs import EVERYTHING, PREVIEW, Inputs
from grantline.plan.memory.unmanaged import gain_findings, reported
from grantline.plan.plan import Plan
from grantline.plan.reconcile import compare_files, reconcile
from grantline.policy.read.tree import Tree
from grantline.providers.registry import Platforms

_MOST_READS = 3
NOT_ADOPTED = "Nothing is adopted while part of a workspace is in doubt. Correct that on the platform first."


@dataclass(frozen=True, kw_only=True)
class Drift:
    results: Sequence[Result]
    observed: Mapping[str, Observed]
    #: Whether the files on disk and the platform differ, once the job is done.
    differs: bool
    #: What was done about it.
    notes: Sequence[str] = ()
    #: Why adopting or proposing failed. The results are still worth showing.
    error: GrantlineError | None = None


def find_drift(
    policies: Sequence[Policy], connections: Connections, moment: datetime, base: str | None
) -> Drift:
    """With `base`, the commit last applied, hand edits are told from what is merged and not yet applied."""
    bases = bases_at(base, policies, last_applied_there=True) if base else {}
    connections.open_all(policies)
    for _ in range(_MOST_READS):
        books = open_books(policies, connections, EVERYTHING, PREVIEW)
        _require_newest(books.values())
        runs = [
            Run(
                policy=p,
                connections=connections,
                options=PREVIEW,
                applied=bases.get(p.name),
                book=books.get(p.name),
            )
            for p in policies
        ]
        planned = [(run.plan(moment), run) for run in runs]
        if _is_recorded(list(books.values()), moment, connections):
            break
    else:
        raise GrantlineError("Other runs keep changing the workspace. Run this again once they have ended.")
    found = [_examine(plan, run) for plan, run in planned]
    return Drift(
        results=[result for result, _ in found],
        observed={result.name: seen for result, seen in found},
        differs=any(_differs(result.planned) for result, _ in found)
        or any(_differs(plan) for plan, _ in planned),
    )


def _require_newest(books: Iterable[Book]) -> None:
    """To a clone that is behind, what has been merged and applied since looks like an edit by hand."""
    for following in (book.following for book in books):
        if following.differing and following.since_the_fork().edited_there:
            raise RefusedError(f"{following.not_merged().message} Pull first.")


def _is_recorded(books: list[Book], moment: datetime, connections: Connections) -> bool:
    """False if another run wrote during the read. It takes an apply to start the ledger."""
    for number, book in enumerate(books):
        notes, gains = book.notes, book.notes.memory.gains
        notes.memory = reported(notes.memory, moment)
        notes.is_news |= notes.memory.gains != gains
        book.following.refresh(ask=not number)
    if any(book.is_outdated for book in books):
        return False
    _require_newest(books)
    own = [
        book for book in books if _may_record(book) and abs(datetime.now(UTC) - moment) < timedelta(hours=1)
    ]
    if own and (why_not := record(own)):
        connections.progress.note(f"What was seen could not be recorded in the ledger. {why_not}")
    return True


def _may_record(book: Book) -> bool:
    """Not from files that are not merged, and not while an apply may be writing."""
    stored = book.following.stored()
    is_idle = stored is not None and all(flight.until for flight in stored.memory.flights)
    return is_idle and not (book.following.differing or book.fault)


def adopt_drift(
    policies: Sequence[Policy], connections: Connections, moment: datetime, base: str | None
) -> Drift:
    """Edit the files on disk."""
    drift, root = find_drift(policies, connections, moment, base), Path(policies[0].origin.root)
    if is_in_doubt(drift):
        return replace(drift, notes=[NOT_ADOPTED])
    try:
        adopted, files = once_adopted(drift, root, Checkout(root), moment)
        write_files({root / name: data for name, data in files.items()})
    except GrantlineError as error:
        return replace(drift, error=error)
    colon = ":" if any(result.causes.get("edited") for result in drift.results) else "."
    notes = [f"Instead of applying, the live side is now in {', '.join(sorted(files))}{colon}"]
    words = {"create": "took out", "update": "changed", "delete": "added"}  # the opposite of an apply
    for change in (change for result in drift.results for change in result.causes.get("edited", ())):
        notes.append(f"  {words[change.action]} {change.kind} {change.name}")
    return replace(adopted, notes=notes if files else ["There is nothing to adopt."])


def _examine(plan: Plan, run: Run) -> tuple[Result, Observed]:
    inputs, book = run.inputs, run.book
    live, base, merged, notes = inputs.live or plan.before, inputs.applied, None, []
    gains = (
        [Fault(finding, "gain") for finding in gain_findings(book.notes.memory, plan.before)] if book else []
    )
    plan = replace(plan, faults=(*plan.faults, *gains)).with_findings(gain.finding for gain in gains)
    is_blind = book is not None and bool(book.fault or book.is_first)
    if is_blind:
        notes.append(
            "Without a ledger, edits by hand and unapplied merges look alike, so nothing is adopted."
        )
    elif last_applied := confirmed_state(inputs):
        merged = with_merged_changes(
            plan.before, last_applied, plan.after, plan.policy.platform, files_win=True
        )
    elif base and base.problem:
        merged = plan.after  # nothing is known to be a hand edit, so nothing is adopted
        notes.append(f"The policy at {base.ref} is invalid, so no difference can be put down to a hand edit.")
    elif base:
        notes.append(
            f"No earlier apply is known at {base.ref}, so hand edits and unapplied merges look alike."
        )
    if book and merged and not merged.is_like(plan.after):
        plan = plan.holding(*reconcile(inputs).holds)
    # Drift writes nothing, so what would refuse an apply is only a warning, unless it is a rule.
    differs = _differs(plan)
    findings = (
        replace(f, severity="warning") if differs and not (f.breach and f.breach.rule) else f
        for f in plan.findings
    )
    changes = tuple(change for change in plan.changes if not may_be_no_change(plan.before, change))
    shown = replace(plan.with_only(findings), changes=changes, access_on_accepting=())
    causes = drift_causes(shown, inputs.was_placed, merged)
    earlier = None if is_blind else plan.policy if book else base and base.policy
    result = Result.of(shown, causes=causes, notes=notes, base=earlier)
    return result, Observed(live, plan.after if is_blind else merged or live, inputs.was_placed)


def _differs(plan: Plan) -> bool:
    return bool(plan.changes) or plan.has("names", "doubt", "catalogue", "unlisted", "gain", "ledger")


def is_in_doubt(drift: Drift) -> bool:
    return any(result.planned.has("doubt") for result in drift.results)


def once_adopted(drift: Drift, root: Path, tree: Tree, moment: datetime) -> tuple[Drift, Mapping[str, bytes]]:
    """The drift as it would be once adopted, and the files to write."""
    adoption = adopt(root, tree, drift.observed, Platforms(), moment)
    if not adoption.files:
        return drift, {}
    results, differs = [], False
    for result in drift.results:
        original, edited = result.planned.policy, adoption.policies[result.name]
        remaining = reconcile(
            Inputs(policy=edited, moment=moment, live=drift.observed[result.name].live), options=PREVIEW
        )
        differs = differs or _differs(remaining)
        known = {finding.message for finding in result.findings}
        breaches = (
            replace(f, message=f"Once adopted: {f.message}")
            for f in remaining.findings
            if f.message not in known
        )
        effect = compare_files(edited, original, moment)
        results.append(replace(result.with_findings(breaches), adoption=effect))
    return replace(drift, results=results, differs=differs), adoption.files
