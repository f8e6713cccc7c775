"""The outcome for one workspace, in one line."""

from collections import Counter
from collections.abc import Iterator

from grantline.app.result import Result
from grantline.model.finding import errors
from grantline.model.names import count, listing
from grantline.plan.plan import Plan
from grantline.render.report import Report


def verdict(report: Report, result: Result) -> str:
    problems = len(errors(result.findings))
    warnings = len(result.findings) - problems
    found = listing([count(n, noun) for n, noun in ((problems, "error"), (warnings, "warning")) if n])
    if result.plan is None:
        return f"{'Invalid' if problems else 'Valid'}: {found}." if found else "Valid."
    parts = _of_drift(result) if report.command == "drift" else _of_plan(result.plan, len(result.moved_ends))
    return " ".join([*parts, *([f"{found.capitalize()}."] if found else [])])


def _of_plan(plan: Plan, moved_ends: int) -> Iterator[str]:
    if plan.refused:
        yield "Refused."
    if plan.changes:
        actions = Counter(change.action for change in plan.changes)
        yield "{:,} to add, {:,} to change, {:,} to remove.".format(
            *(actions[a] for a in ("create", "update", "delete"))
        )
    else:
        yield (
            "Nothing to apply."
            if plan.needs_a_person
            else f"No changes{_scope(plan)}{' today' * bool(moved_ends)}."
        )
    if moved_ends:
        yield f"{count(moved_ends, 'end date is', 'end dates are')} moved or removed."
    people = Counter(change.widens for change in plan.access for _ in change.people)
    if plan.groups_unread and plan.changes:  # what they had through groups is not known
        yield "Nobody gains anything."
    elif people:
        widens = f"{people[True]:,}" if people[True] else "none of them" if plan.widens else "nobody"
        yield f"Access changes for {_people(people.total())} and widens for {widens}."
    elif plan.changes and plan.access_on_accepting:
        yield "Nobody's access changes yet."
    elif plan.changes and not plan.widens:
        yield "Nobody's access changes."
    if plan.takeovers:
        yield f"{count(len(plan.takeovers), 'account passes', 'accounts pass')} to a new address."
    if plan.other_widenings and not people[True]:
        yield "Access may widen later, or in a way that the files do not show."
    if kept := sum(finding.code == "keeps-access" for finding in plan.findings):
        yield f"{count(kept, 'removal does', 'removals do')} not reach the platform."
    if plan.held_back:
        yield f"{count(len(plan.held_back), 'change is', 'changes are')} held back."


def _scope(plan: Plan) -> str:
    """So that it is not taken to mean that the whole workspace matches the files."""
    if plan.scope.people is None:
        return " are due" if plan.scope.accepted else ""
    return f" for {listing(map(plan.scope.spelled, sorted(plan.scope.people))) or 'leavers'}"


def _of_drift(result: Result) -> Iterator[str]:
    if result.changes:
        yield f"Drift: {count(len(result.changes), 'difference')}."
    elif result.planned.has("doubt"):
        yield "Drift: part of the workspace is in doubt."
    elif result.planned.has("names"):
        yield "Drift: a name in the files does not fit the workspace."
    elif result.planned.has("catalogue"):
        yield "Drift: the catalogue is out of date."
    elif result.planned.has("gain"):
        yield "Drift: something unmanaged may give more than it did."
    elif result.planned.has("ledger"):
        yield "No difference, but the ledger cannot be read."
    elif result.planned.needs_a_person:
        yield "Drift: a group holds something that the files do not list."
    else:
        yield "No drift."
    more = sum(len(change.people) for change in result.access if change.narrows)
    missing = (
        change.name for change in result.changes if (change.kind, change.action) == ("member", "create")
    )
    less = len({*missing, *(person for change in result.access if change.widens for person in change.people)})
    sides = (more, "more"), (less, "less")
    if parts := [f"{count(n, 'person has', 'people have')} {word}" for n, word in sides if n]:
        yield f"{listing(parts)} access than the files give."
    elif result.changes:
        yield "Nobody's access changes."
    if result.adoption and result.adoption.widens:
        widened = sum(len(change.people) for change in result.adoption.access if change.widens)
        yield f"Adopting widens access for {_people(widened)}." if widened else "Adopting may widen access."


def _people(number: int) -> str:
    return count(number, "person", "people")
