"""`log` as text, JSON and CSV."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from click import style

from grantline.access.diff import AccessChange
from grantline.access.effective import via
from grantline.access.events import GrantChange, PersonChange
from grantline.app.audit.applied import together
from grantline.app.audit.history import Applied, Event
from grantline.app.audit.log import Log
from grantline.model import Platform
from grantline.model.names import key_of, listing
from grantline.plan.serialize import access_data
from grantline.render.applied import ALARMING, APPLIED_KEYS, applied_data, applied_in_words
from grantline.render.escape import inert
from grantline.render.facts import edits_in_words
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
    source = "as the files declared it" + " and the ledger recorded it" * bool(log.ledger)
    yield bold(f"{log.email or 'Everyone'} in {log.name}, {source}")
    for event in log.events:
        label = f"{label_of(event):10}"
        first, *rest = heading_of(event)
        yield from ("", f"{style(label, fg='yellow')} {event.time:%Y-%m-%d %H:%M} UTC  {inert(first)}")
        yield from (inert(f"    {line}") for line in rest)
        if verdict := verdict_of(event):
            yield signed(*verdict, 4)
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
    for problem in log.ledger.problems if log.ledger else ():
        yield from ("", inert(f"  {problem}"))


def label_of(event: Event) -> str:
    return event.cause if event.cause in ("expiry", "by-hand") else event.commit.id[:10]


def _verdict(own: Applied, event: Event) -> tuple[str, str]:
    return "!" if own.status in ALARMING else "=", applied_in_words(own, event)


def verdict_of(event: Event) -> tuple[str, str] | None:
    """With its sign. None if it differs from one person to the next, whose lines then tell it."""
    verdicts = {_verdict(own, event) for own in event.applied.values()}
    return verdicts.pop() if len(verdicts) == 1 else None


def _edits_of(event: Event) -> list[str]:
    """Those of an edit by hand that the lines about people do not tell."""
    told = {key_of(change.person) for change in event.changes if change.grants or change.membership}
    return list(
        edits_in_words({f: e for f, e in event.edits.items() if f[0] != "member" or f[1] not in told})
    )


def heading_of(event: Event) -> list[str]:
    commit = event.commit
    if event.seen_by:
        how = (
            "Taken away ahead of a merge by {}."
            if event.is_emergency
            else "Edited by hand. This is when {} saw it."
        )
        return [how.format(event.seen_by.by), *_edits_of(event)]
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
    differs = bool(event.applied) and not verdict_of(event)

    def verdict(name: str) -> list[tuple[str, str]]:
        return [_verdict(event.applied[name], event)] if differs else []

    shared: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for change in event.changes:
        if change.access and id(change.access) not in effects:
            effects[id(change.access)] = [] if change.access.leaves else access_lines(change.access, platform)
        lines = *_grant_lines(change), *effects.get(id(change.access), ()), *verdict(change.person)
        shared.setdefault(lines, []).append(change.person)
    unlisted = [
        (
            list(own.people),
            (*access_lines(own, platform), *dict.fromkeys(v for n in own.people for v in verdict(n))),
        )
        for own in event.unlisted
    ]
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
        "ledger": log.ledger and {"began": timestamp(log.ledger.began), "problems": log.ledger.problems},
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
    cause = None if event.cause in ("expiry", "by-hand") else event.commit
    shared: dict[str, Any] = {
        "time": timestamp(event.time),
        "cause": event.cause,
        "commit": _commit_of(event),
        "subject": cause and cause.subject,
        "authors": cause.authors if cause else [],
        "merged_by": cause and cause.merged_by,
        "pull_request": cause and cause.pull_request,
        "approvers": cause.approvers if cause else [],
        "includes_invalid": [commit.id for commit in event.includes],
        "seen_by": event.seen_by and event.seen_by.by,
        "edits": list(edits_in_words(event.edits)) if event.seen_by else None,
        "whole_event": applied_data(together(event.applied.values()), event) if event.applied else None,
    }

    def applied(name: str) -> dict[str, Any]:
        return applied_data(event.applied.get(name), event)

    effects = {id(change.access): change.access for change in event.changes if change.access}
    access = {entry["person"]: entry for entry in access_data(effects.values())}
    nobody = {**shared, **dict.fromkeys(["person", "membership", "earlier_address", "access"]), "grants": []}
    yield from [nobody | applied("")] * (not (event.changes or event.unlisted))
    for own in access_data(event.unlisted):
        yield nobody | {"unlisted": own["person"], "access": own} | applied(own["person"])
    for change in event.changes:
        yield shared | {
            "person": change.person,
            "membership": change.membership,
            "earlier_address": change.earlier_address or None,
            "grants": list(map(_grant_data, change.grants)),
            "access": access.get(change.person),
            **applied(change.person),
        }


def _commit_of(event: Event) -> str:
    return event.seen_by.commit if event.seen_by else event.commit.id


def _grant_data(grant: GrantChange) -> dict[str, Any]:
    own, old = grant.holding, grant.before if grant.after else None
    terms = {name: getattr(own, name) or None for name in ("until", "then", "reason")}
    before = old and {name: getattr(old, name) or None for name in ("name", "until", "then", "reason")}
    return {"change": grant.action, "kind": own.kind, "name": own.name, **terms, "before": before}


def as_csv(logs: Sequence[Log]) -> str:
    """The ledger's columns are left out if there is none."""
    width = None if any(log.ledger for log in logs) else -len(APPLIED_KEYS)
    rows = [[*_COLUMNS.split(), *APPLIED_KEYS], *(row for log in logs for row in _rows(log))]
    return as_table(row[:width] for row in rows)


def _rows(log: Log) -> Iterator[Sequence[str]]:
    for event in log.events:
        commit, time = event.commit, timestamp(event.time) or ""
        authors, approvers = "; ".join(commit.authors), "; ".join(commit.approvers)
        origin = _subject(event), authors, commit.pull_request or "", approvers
        cause = (
            event.cause,
            _commit_of(event),
            *(origin if event.cause in ("commit", "invalid") else [""] * len(origin)),
        )
        items: list[tuple[str, Sequence[str]]] = [("", [""] * 5)] * (event.cause == "invalid")
        items += [("", ("edited", "", words, "", "")) for words in _edits_of(event)]
        items += [(change.person, item) for change in event.changes for item in _items(change)]
        for own in event.unlisted:
            items += [(people, (*item, "", "")) for people, item in product(own.people, _effects(own))]
        applied = {name: applied_data(event.applied.get(name), event) for name in dict(items)}
        for name, item in items:
            yield time, log.name, name, *item, *cause, *(value or "" for value in applied[name].values())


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
