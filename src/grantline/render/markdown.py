"""A report for a reviewer: verdict, risks, then the detail, folded. It always fits in a comment."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from grantline.access.diff import AccessChange
from grantline.app.result import Result
from grantline.model import Finding, Platform
from grantline.model.names import listing
from grantline.render import wording
from grantline.render.escape import code, fenced, inert, prose
from grantline.render.report import Report
from grantline.render.verdict import verdict

#: GitHub takes 65,536 characters. Bytes are safe however it counts, and this leaves room for a heading.
MAX_BYTES = 63_000
_MAX_LINE = 1000
_MAX_PEOPLE = 15


@dataclass
class _Section:
    title: str
    #: Markdown list entries, or in a folded section, lines of a diff.
    entries: list[str]
    #: Lower comes first, and is the last to be cut.
    rank: int
    shown: int = 0

    @property
    def folded(self) -> bool:
        return self.rank > 3

    def text(self) -> str:
        entries, rest = self.entries[: self.shown], len(self.entries) - self.shown
        more = [f"_… and {rest:,} more, left out to fit. The text and JSON formats have them all._"] * bool(
            rest
        )
        if not self.folded:
            return "\n\n".join(filter(None, [f"#### {self.title}", "\n".join(entries), *more]))
        body = [fenced([line for entry in entries for line in entry.split("\n")], "diff")] * bool(entries)
        summary = f"<details><summary>{self.title.replace('`', '')} ({len(self.entries):,})</summary>"
        return "\n\n".join([summary, *body, *more, "</details>"])


def render(report: Report) -> str:
    parts = [(_heading(report, r), [s for s in _sections(report, r) if s.entries]) for r in report.results]
    ranked = sorted((section for _, own in parts for section in own), key=lambda section: section.rank)

    def text() -> str:
        return (
            "\n\n".join(block for heading, own in parts for block in (heading, *(s.text() for s in own)))
            + "\n"
        )

    room = MAX_BYTES - len(text().encode()) - 20 * len(ranked)  # for the fences
    for section in ranked:
        for entry in section.entries:
            if (room := room - len(entry.encode()) - 1) < 0:
                break
            section.shown += 1
    whole = text()
    if len(whole.encode()) > MAX_BYTES:  # hundreds of workspaces: their verdicts alone, the worst first
        headings = (
            heading for heading, own in sorted(parts, key=lambda part: min([9, *(s.rank for s in part[1])]))
        )
        kept = "\n\n".join(headings).encode()[:MAX_BYTES].decode(errors="ignore").rpartition("\n\n")[0]
        return f"{kept}\n\n_There are {len(parts):,} workspaces, too many to show in full._\n"
    return whole


def _heading(report: Report, result: Result) -> str:
    return f"**{code(_cut(result.name))}: {prose(verdict(report, result))}**"


def _sections(report: Report, result: Result) -> Iterator[_Section]:
    def findings(severity: str) -> list[str]:
        chosen = (f for f in result.findings if f.severity == severity and f.code not in wording.FIRST)
        return [_finding(report, finding) for finding in chosen]

    def risks(changes: Iterable[AccessChange], drifted: frozenset[str] = frozenset()) -> list[str]:
        return [
            entry for change in changes for entry in _risks(change, result.planned.policy.platform, drifted)
        ]

    for first, heading in wording.FIRST.items():
        yield _Section(f"⚠️ {heading}", [_finding(report, f) for f in result.findings if f.code == first], 0)
    yield _Section("❌ Errors", findings("error"), 1)
    access = result.adoption.access if result.adoption else result.access
    wider, narrower = [c for c in access if c.widens], [c for c in access if not c.widens]
    if result.adoption:
        unseen = [_finding(report, finding) for finding in result.adoption.other_widenings]
        yield _Section("🔓 Wider access once this is adopted", risks(wider) + unseen, 2)
    elif report.command == "drift":
        yield _Section("🔓 Access beyond the files, which apply would take away", risks(narrower), 2)
        yield _Section("Access that apply would give", risks(wider), 2)
        narrower = []
    else:
        yield _Section("🔓 Wider access", risks(wider, result.drifted), 2)
    yield _Section(wording.PROMISED, risks(result.access_on_accepting), 2)
    yield _Section("⚠️ Warnings", findings("warning"), 3)
    if result.plan:
        platform = result.plan.policy.platform
        yield _Section("Notes", [f"- {prose(_cut(note))}" for note in wording.notes(report, result)], 3)
        entries = [
            _diff([("~", listing(c.people, _MAX_PEOPLE)), *wording.access_lines(c, platform)])
            for c in narrower
        ]
        yield _Section("Narrower access", entries, 4)
    for heading, changes in wording.sections(result):
        yield _Section(heading, list(map(_diff, changes)), 5)


def _finding(report: Report, finding: Finding) -> str:
    place = f" ({code(_cut(f'{report.path(finding.place)}:{finding.place.line}'))})" if finding.place else ""
    return f"- {prose(_cut(finding.message))}{place} {prose(_cut(finding.hint))}".rstrip()


def _risks(change: AccessChange, platform: Platform, drifted: frozenset[str]) -> Iterator[str]:
    for earlier in (False, True):
        if people := [code(_cut(person)) for person in change.people if (person in drifted) == earlier]:
            lines = [f"  - {prose(_cut(text))}" for _, text in wording.access_lines(change, platform, code)]
            lines = lines if len(lines) <= 12 else [*lines[:11], f"  - and {len(lines) - 11:,} more"]
            yield "\n".join([f"- {listing(people, _MAX_PEOPLE)}{' (from earlier drift)' * earlier}", *lines])


def _diff(lines: list[tuple[str, str]]) -> str:
    """Signs go in the first column, where GitHub and GitLab colour by them."""
    shown = (
        f"{sign.replace('~', '!')} {'    ' * bool(number)}{_cut(text)}"
        for number, (sign, text) in enumerate(lines)
    )
    return "\n".join(map(inert, shown))


def _cut(text: str) -> str:
    return (
        text if len(text) <= _MAX_LINE else f"{text[:_MAX_LINE]}… ({len(text) - _MAX_LINE:,} more characters)"
    )
