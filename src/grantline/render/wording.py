"""Changes and their effect on people, in the words that text and Markdown share."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from grantline.access.diff import AccessChange, Sourced
from grantline.access.permission_lists import compact
from grantline.access.row_changes import DatasetChange
from grantline.access.sentences import expiry_in_words, grant_of
from grantline.app.result import Result
from grantline.model import Platform
from grantline.model.names import count, key_of, listing
from grantline.plan.compare.changes import Change
from grantline.plan.drift import Cause
from grantline.plan.plan import Plan
from grantline.render.hand_edits import what_happened
from grantline.render.report import Report
from grantline.rows.sets import EVERY_ROW, NO_ROW, as_sql

HEADINGS: Mapping[Cause, str] = {
    "this-change": "This change",
    "earlier-drift": "Drift that was already there, which a plain apply also undoes",
    "edited": "Changed by hand, or never applied. Apply would make these changes",
    "unapplied": "Merged, not yet applied. Apply would make these changes",
    "ended": "Grants that have ended. `apply --due` makes these changes",
    "accepted": "Newly accepted invitations. Apply would make these changes",
    "lapsed": "Lapsed invitations. Apply would send them again",
}
#: The warnings that are shown before all else, each kind under its heading.
FIRST = {
    "keeps-more": "More than the files give",
    "keeps-access": "Taken out of the files, but not off the platform",
    "guard-change": "This changes its own guards",
}
ADOPTED = "What adopting does to people"
SIGNS = {"create": "+", "update": "~", "delete": "-"}
PROMISED = "At the next apply after they accept"
_UNREAD = "Groups were not read. Leavers lose all of theirs. Others may keep a permission through one."
_MOST_OTHER_EXPIRIES = 3


def sections(result: Result) -> Iterator[tuple[str, list[list[tuple[str, str]]]]]:
    """The changes under a heading for each cause. Each is a first line and its details, with their signs."""
    if result.changes and not result.causes:
        yield "Changes", list(map(change_lines, result.changes))
    for cause in (cause for cause in HEADINGS if cause in result.causes):
        if cause == "edited" and result.base:
            yield (
                "Changed by hand",
                [[line] for change in result.causes[cause] for line in what_happened(change)],
            )
        else:
            yield HEADINGS[cause], list(map(change_lines, result.causes[cause]))
    if result.plan and result.plan.held_back:
        yield "Held back", list(map(change_lines, result.plan.held_back))


def change_lines(change: Change) -> list[tuple[str, str]]:
    """A heading and its details, each with a sign."""
    sign, before, after = SIGNS[change.action], change.before or {}, change.after or {}
    if change.kind == "member":
        return [(sign, _member_line(change.name, before, after))]
    lines = [(sign, f"{change.kind} {change.name}")]
    for field in change.fields:
        was, now = before.get(field), after.get(field)
        if field == "except_roles" and (was is None) != (now is None):
            exceptions = ", ".join(was or now or ()) or "(none, so it binds everyone)"
            lines.append(("-" if now is None else "+", f"{field}: {exceptions}"))
        elif isinstance(was or now, list):
            for mark, here, there in (("+", now or [], set(was or ())), ("-", was or [], set(now or ()))):
                if entries := [entry for entry in here if entry not in there]:
                    lines.append((mark, f"{field}: {', '.join(entries)}"))
        elif change.action == "update" and was != now:
            lines.append((sign, f"{field}: {_value(was)} -> {_value(now)}"))
        elif (
            change.action != "update"
            and field != "name"
            and (was if before else now) not in (None, "", [], True)
        ):
            lines.append((sign, f"{field}: {_value(was if before else now)}"))
    return lines


def _member_line(name: str, before: Any, after: Any) -> str:
    noun = "member" if (after or before)["status"] == "active" else "invitation"
    if not (before and after):
        return f"{noun} {name} ({(after or before)['role']})"
    if key_of(before["address"]) != key_of(after["address"]):
        role = f", and {before['role']} -> {after['role']}" if before["role"] != after["role"] else ""
        return f"{noun} {before['address']} -> {after['address']}{role}"
    if before["role"] == after["role"]:
        return f"{noun} {name} has lapsed and is sent again"
    return f"{noun} {name}: {before['role']} -> {after['role']}"


def _value(value: Any) -> str:
    return "(none)" if value in (None, "") else str(value).lower() if isinstance(value, bool) else str(value)


def access_lines(
    change: AccessChange, platform: Platform, sql: Callable[[str], str] = str
) -> list[tuple[str, str]]:
    """What happens to these people, each line with a sign. What they gain comes first."""
    if change.leaves:
        every = {source for _, sources in change.lost for source in sources}
        grants = sorted((s for s in every if s.partition(" via ")[0] not in every - {s}), reverse=True)
        return [
            (
                "-",
                f"leaves the workspace, and so loses {listing(grants)}" if grants else "leaves the workspace",
            )
        ]
    lines = [("+", "becomes an owner")] if change.ownership > 0 else []
    datasets = change.datasets if "filter" in platform.kinds else ()
    lines += _rows_lines([own for own in datasets if own.rows.widens], sql)
    lines += [("+", f"gains {what} through {why}") for what, why in _by_source(change.gained, platform)]
    lines += [
        ("+", f"gains the unmanaged role {role}, which only `plan` can see into")
        for role in change.unknown_gained
    ]
    lines += [("-", "is no longer an owner")] if change.ownership < 0 else []
    lines += [("-", f"loses {what} from {why}") for what, why in _by_source(change.lost, platform)]
    lines += [("-", f"loses the unmanaged role {role}") for role in change.unknown_lost]
    return lines + _rows_lines([own for own in datasets if not own.rows.widens], sql)


def _rows_lines(changes: list[DatasetChange], sql: Callable[[str], str]) -> list[tuple[str, str]]:
    """Datasets to which the same happens share their lines."""
    alike: dict[DatasetChange, list[str]] = {}
    for change in changes:
        alike.setdefault(replace(change, dataset=""), []).append(change.dataset)
    return [line for change, names in alike.items() for line in _dataset_lines(change, listing(names), sql)]


def _dataset_lines(change: DatasetChange, names: str, sql: Callable[[str], str]) -> list[tuple[str, str]]:
    example = f", such as {sql(change.rows.example_text)}" if change.rows.example_text else ""
    cause, now = f" ({change.cause})" if change.cause else "", sql(as_sql(change.after))
    of = f" of {names}" if names else ""
    if change.after == NO_ROW:
        return [("-", f"no longer sees any row{of}")]
    if change.after == EVERY_ROW:
        return [("+", f"now sees every row{of}{example}{cause}")]
    if change.before == NO_ROW:
        return [("+", f"now sees rows{of} where {now}")]
    effect = {
        "narrower": f"sees fewer rows{of}",
        "wider": f"sees more rows{of}{example}",
        "mixed": f"sees other rows{of}{example}, and loses some",
        "unknown": f"sees more rows{of}{example}"
        if example
        else f"may see more rows{of}: no proof rules it out",
    }[change.rows.verdict]
    why = [("~", change.cause)] if change.cause else []
    doubt = [("~", change.rows.reason)] if change.rows.reason else []
    return [("+" if change.rows.widens else "-", effect), *why, ("~", f"rows are now {now}"), *doubt]


def _by_source(sourced: Sourced, platform: Platform) -> Iterator[tuple[str, str]]:
    grouped: dict[tuple[str, ...], list[str]] = {}
    for permission, sources in sourced:
        grouped.setdefault(sources, []).append(permission)
    for sources, permissions in grouped.items():
        yield ", ".join(compact(permissions, platform)), listing(sources)


def notes(report: Report, result: Result) -> list[str]:
    if result.plan is None:
        return list(result.notes)
    unread = [_UNREAD] * (result.plan.groups_unread and bool(result.changes))
    return [
        *unread,
        *_pending(result.plan, will_invite=report.command != "drift"),
        *(_terms(result) if report.command != "drift" else ()),
        *result.notes,
    ]


def _terms(result: Result) -> Iterator[str]:
    """The reason and the end of each grant that this change concerns. A live plan adds the next few ends."""
    plan, concerned = result.planned, set[str]()
    if result.expiries:
        concerned = plan.before.differing(plan.eventual, "member")
        concerned |= {key_of(person) for change in plan.access for person in change.people}
    known = set(result.base.expiries if result.base else result.expiries)
    others = [expiry for expiry in result.expiries if expiry in known and expiry.person not in concerned]
    hidden = set(others[_MOST_OTHER_EXPIRIES:] if plan.target else others)
    shown, policy = [expiry for expiry in result.expiries if expiry not in hidden], plan.policy
    timed = {expiry.grant for expiry in shown}
    for grant, reason in result.reasons.items():
        yield from [] if grant in timed else [f"{grant_of(policy, grant)} has the reason: {reason}"]
    earlier = {old.grant: f" It was to end after {old.until}." for old in result.moved_ends}
    for expiry in shown:
        reason, moved = policy.reasons.get(expiry.grant, ""), earlier.pop(expiry.grant, "")
        yield expiry_in_words(policy, expiry) + moved + f" Reason: {reason}" * bool(reason)
    for grant, moved in earlier.items():
        yield from [] if grant in policy.expiry_of else [f"{grant_of(policy, grant)} now has no end.{moved}"]
    if hidden and plan.target:
        yield f"{count(len(hidden), 'more grant ends', 'more grants end')} later."


def _pending(plan: Plan, will_invite: bool) -> Iterator[str]:
    """One line for the invitations that are open or about to be, and what is left for after them."""
    now, eventual = plan.after.members, plan.eventual.members
    invited = sorted(key for key, member in now.items() if member.status == "invited")
    waiting = [key for key in invited if key in plan.before.members]
    later = [key for key in invited if eventual[key].groups or eventual[key].roles != now[key].roles]
    if waiting:
        names = listing((now[key].name for key in waiting), 3)
        rest = " Apply again after an acceptance, to give the rest." * bool(later)
        yield f"{count(len(waiting), 'invitation')} pending: {names}.{rest}"
    elif later and will_invite:
        names = listing((now[key].name for key in later), 3)
        yield f"Once {names} accept{'s' * (len(later) == 1)}, apply again to give them the rest."
