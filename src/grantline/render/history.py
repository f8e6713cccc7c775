"""`log` as text, JSON and CSV."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from click import style

from grantline.access.diff import AccessChange
from grantline.access.effective import via
from grantline.access.events import GrantChange, PersonChange
from grantline.app.audit.history import Event
from grantline.app.audit.log import Log
from grantline.model import Platform
from grantline.model.names import listing
from grantline.plan.serialize import access_data
from grantline.render.escape import inert
from grantline.render.json_report import document, timestamp
from grantline.render.spreadsheet import as_table
from grantline.render.text import bold, signed
from grantline.render.wording import access_lines
from grantline.rows.sets import as_sql

INVALID = "The policy is invalid in this commit. Its changes show with the next valid one."
_COLUMNS = (
    "time workspace email change kind name until reason cause commit subject author pull_request approvers"
)


def as_text(logs: Sequence[Log]) -> str:
    return "\n".join("\n".join([*_lines(log), ""]) for log in logs)


def _lines(log: Log) -> Iterator[str]:
    yield bold(f"{log.email or 'Everyone'} in {log.name}, as the files declared it")
    for event in log.events:
        label = "expiry    " if event.cause == "expiry" else event.commit.id[:10]
        first, *rest = heading_of(event)
        yield from ("", f"{style(label, fg='yellow')} {event.time:%Y-%m-%d %H:%M} UTC  {inert(first)}")
        yield from (inert(f"    {line}") for line in rest)
        if event.cause == "invalid":
            yield f"      {INVALID}"
        for people, lines in shared_lines(event, log.platform):
            is_theirs = log.email and not any(tuple(people) == own.people for own in event.unlisted)
            yield from [] if is_theirs else [signed(" ", listing(people, len(people)), 2)]
            yield from (signed(sign, text, 6) for sign, text in lines)
    if log.unknown_before:
        yield from ("", f"  Nothing up to {log.unknown_before:%Y-%m-%d} is known, as this clone is shallow.")
    elif not log.events:
        yield "  No commit has changed their access." if log.is_whole else "  Nothing changed in that period."


def heading_of(event: Event) -> list[str]:
    commit = event.commit
    if event.cause == "expiry":
        return ["The time was up."]
    facts = [f"pull request {commit.pull_request}"] if commit.pull_request else []
    facts += [f"approved by {listing(commit.approvers, 20)}"] if commit.approvers else []
    facts += [f"merged by {commit.merged_by}"] if commit.merged_by else []
    facts += [f"dated {commit.own_time:%Y-%m-%d}, which is out of order"] * commit.is_misdated
    return [listing(commit.authors, 20), _subject(event), *["; ".join(facts)] * bool(facts)]


def _subject(event: Event) -> str:
    """Or its approvers would seem to have approved what an invalid commit did."""
    others = listing(f"{own.id[:10]} {own.pull_request or ''}".strip() for own in event.includes)
    return event.commit.subject + f" [with the changes of {others}, whose files were invalid]" * bool(others)


def shared_lines(event: Event, platform: Platform) -> list[tuple[list[str], tuple[tuple[str, str], ...]]]:
    """People to whom the same happens, with its lines."""
    effects: dict[int, list[tuple[str, str]]] = {}
    shared: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for change in event.changes:
        if change.access and id(change.access) not in effects:
            effects[id(change.access)] = [] if change.access.leaves else access_lines(change.access, platform)
        lines = *_grant_lines(change), *effects.get(id(change.access), ())
        shared.setdefault(lines, []).append(change.person)
    unlisted = [(list(own.people), tuple(access_lines(own, platform))) for own in event.unlisted]
    return [(people, lines) for lines, people in shared.items()] + unlisted


def _grant_lines(change: PersonChange) -> Iterator[tuple[str, str]]:
    if change.earlier_address:
        yield "~", f"their address goes from {change.earlier_address} to {change.person}"
    if change.membership:
        yield ("+", "joins the workspace") if change.membership == "joined" else ("-", "leaves the workspace")
    for grant in change.grants:
        own, old = grant.holding, grant.before
        what = f"{own.kind} {own.name}{via(own.path)}"
        if grant.action in ("gained", "lost"):
            terms = [f"until {own.until}"] * bool(own.until)
            terms += [f"then {own.then}"] * bool(own.then and grant.after)
        else:
            assert old
            terms = [f"was called {old.name}"] * (grant.action == "renamed")
            if own.until != old.until:
                terms.append(f"now {_end(own.until)}, not {_end(old.until)}")
            terms += [f"then {own.then or 'no other role'}"] * (own.then != old.then and bool(own.until))
        if own.reason or (old and old.reason):
            terms.append(f"reason: {own.reason}" if own.reason else "no reason any more")
        yield {"gained": "+", "lost": "-"}.get(grant.action, "~"), "; ".join([what, *terms])


def _end(until: str) -> str:
    return f"until {until}" if until else "for good"


def as_json(logs: Sequence[Log]) -> str:
    return document(workspaces=list(map(log_data, logs)))


def log_data(log: Log) -> dict[str, Any]:
    data: dict[str, Any] = {
        "name": log.name,
        "source": "files",
        "since": timestamp(log.period.start),
        "until": timestamp(log.period.end),
        "unknown_before": timestamp(log.unknown_before),
        "events": [entry for event in log.events for entry in event_data(event)],
    }
    if log.originals is not None:
        data["commits"] = [
            {"commit": own.id, "author": own.author, "date": own.authored.isoformat(), "subject": own.subject}
            | {"access": access_data([change])[0] if change else None}
            for own, change in log.originals
        ]
    return data


def event_data(event: Event) -> Iterator[dict[str, Any]]:
    """One entry for each person. That of an invalid commit, or of unlisted people, has nobody."""
    cause = None if event.cause == "expiry" else event.commit
    shared: dict[str, Any] = {
        "time": timestamp(event.time),
        "cause": event.cause,
        "commit": event.commit.id,
        "subject": cause and cause.subject,
        "authors": cause.authors if cause else [],
        "merged_by": cause and cause.merged_by,
        "pull_request": cause and cause.pull_request,
        "approvers": cause.approvers if cause else [],
        "includes_invalid": [commit.id for commit in event.includes],
    }
    effects = {id(change.access): change.access for change in event.changes if change.access}
    access = {entry["person"]: entry for entry in access_data(effects.values())}
    nobody = {**shared, **dict.fromkeys(["person", "membership", "earlier_address", "access"]), "grants": []}
    yield from [nobody] * (event.cause == "invalid")
    yield from (nobody | {"unlisted": own["person"], "access": own} for own in access_data(event.unlisted))
    for change in event.changes:
        yield shared | {
            "person": change.person,
            "membership": change.membership,
            "earlier_address": change.earlier_address or None,
            "grants": list(map(_grant_data, change.grants)),
            "access": access.get(change.person),
        }


def _grant_data(grant: GrantChange) -> dict[str, Any]:
    own, old = grant.holding, grant.before if grant.after else None
    terms = {name: getattr(own, name) or None for name in ("until", "then", "reason")}
    before = old and {name: getattr(old, name) or None for name in ("name", "until", "then", "reason")}
    return {"change": grant.action, "kind": own.kind, "name": own.name, **terms, "before": before}


def as_csv(logs: Sequence[Log]) -> str:
    return as_table([_COLUMNS.split(), *(row for log in logs for row in _rows(log))])


def _rows(log: Log) -> Iterator[Sequence[str]]:
    for event in log.events:
        commit, time = event.commit, timestamp(event.time) or ""
        authors, approvers = "; ".join(commit.authors), "; ".join(commit.approvers)
        origin = _subject(event), authors, commit.pull_request or "", approvers
        cause = event.cause, commit.id, *([""] * len(origin) if event.cause == "expiry" else origin)
        if event.cause == "invalid":
            yield time, log.name, "", "", "", "", "", "", *cause
        for change in event.changes:
            yield from ((time, log.name, change.person, *item, *cause) for item in _items(change))
        for own in event.unlisted:
            items = product(own.people, _effects(own))
            yield from ((time, log.name, people, *item, "", "", *cause) for people, item in items)


def _items(change: PersonChange) -> Iterator[tuple[str, ...]]:
    """The columns from `change` to `reason`."""
    if change.earlier_address:
        yield "renamed", "address", change.earlier_address, "", ""
    if change.membership:
        yield change.membership, "workspace", "", "", ""
    for grant in change.grants:
        own = grant.holding
        yield grant.action, own.kind, own.name, own.until, own.reason
    yield from ((*item, "", "") for item in (_effects(change.access) if change.access else ()))


def _effects(access: AccessChange) -> Iterator[tuple[str, str, str]]:
    if access.ownership:
        yield "gained" if access.ownership > 0 else "lost", "ownership", ""
    for action, sourced in ("gained", access.gained), ("lost", access.lost):
        yield from ((action, "permission", permission) for permission, _ in sourced)
    for own in access.datasets:
        yield own.rows.verdict, "rows", f"{own.dataset}: " * bool(own.dataset) + as_sql(own.after)
