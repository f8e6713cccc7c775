"""A report for a reviewer: verdict, risks, then the detail, folded. It always fits in a comment."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from itertools import product

from grantline.access.diff import AccessChange
from grantline.app.result import Result
from grantline.model import Finding
from grantline.model.names import listing
from grantline.render import wording
from grantline.render.escape import code, fenced, inert, prose
from grantline.render.report import Report
from grantline.render.verdict import verdict

#: GitHub takes 65,536 characters. Bytes are safe however it counts, and this leaves room for a heading.
MAX_BYTES = 63_000
_MAX_LINE = 1000
_MAX_PEOPLE = 15
#: Sections from this rank on are folded.
_FOLDED = 4


@dataclass
class _Section:
    title: str
    #: Markdown list entries, or in a folded section, lines of a diff.
    entries: list[str]
    #: Lower comes first, and is the last to be cut.
    rank: int
    shown: int = 0

    def text(self) -> str:
        entries, rest = self.entries[: self.shown], len(self.entries) - self.shown
        left_out = f"_… and {rest:,} more, left out to fit. The text and JSON formats have them all._"
        more = [left_out] if rest else []
        if self.rank < _FOLDED:
            return "\n\n".join(filter(None, [f"#### {self.title}", "\n".join(entries), *more]))
        body = [fenced([line for entry in entries for line in entry.split("\n")], "diff")] * bool(entries)
        summary = f"<details><summary>{self.title.replace('`', '')} ({len(self.entries):,})</summary>"
        return "\n\n".join([summary, *body, *more, "</details>"])


def render(report: Report) -> str:
    parts = [(_heading(report, r), [s for s in _sections(report, r) if s.entries]) for r in report.results]
    ranked = sorted((section for _, own in parts for section in own), key=lambda section: section.rank)

    def text() -> str:
        blocks = (block for heading, own in parts for block in (heading, *(s.text() for s in own)))
        return "\n\n".join(blocks) + "\n"

    room = MAX_BYTES - len(text().encode()) - 20 * len(ranked)  # for the fences
    for section in ranked:
        for entry in section.entries:
            if (room := room - len(entry.encode()) - 1) < 0:
                break
            section.shown += 1
    whole = text()
    if len(whole.encode()) > MAX_BYTES:  # hundreds of workspaces: their verdicts alone, the worst first
        parts.sort(key=lambda part: min([9, *(section.rank for section in part[1])]))
        headings = (heading for heading, _ in parts)
        kept = "\n\n".join(headings).encode()[:MAX_BYTES].decode(errors="ignore").rpartition("\n\n")[0]
        return f"{kept}\n\n_There are {len(parts):,} workspaces, too many to show in full._\n"
    return whole


def _heading(report: Report, result: Result) -> str:
    return f"**{code(_cut(result.name))}: {prose(verdict(report, result))}**"


def _sections(report: Report, result: Result) -> Iterator[_Section]:
    def findings(severity: str) -> list[str]:
        chosen = (f for f in result.findings if f.severity == severity and f.code not in wording.FIRST)
        return [_finding(report, finding) for finding in chosen]

    for first, heading in wording.FIRST.items():
        yield _Section(f"⚠️ {heading}", [_finding(report, f) for f in result.findings if f.code == first], 0)
    yield _Section("❌ Errors", findings("error"), 1)
    access = result.adoption.access if result.adoption else result.access
    wider, narrower = [c for c in access if c.widens], [c for c in access if not c.widens]
    if result.adoption:
        unseen = [_finding(report, finding) for finding in result.adoption.other_widenings]
        yield _Section("🔓 Wider access once this is adopted", _risks(result, wider) + unseen, 2)
    elif report.command == "drift":
        yield _Section("🔓 Access beyond the files, which apply would take away", _risks(result, narrower), 2)
        yield _Section("Access that apply would give", _risks(result, wider), 2)
        narrower = []
    else:
        yield _Section("🔓 Wider access", _risks(result, wider, result.drifted), 2)
    yield _Section(wording.PROMISED, _risks(result, result.access_on_accepting), 2)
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


def _risks(result: Result, changes: Iterable[AccessChange], drifted: Container[str] = ()) -> list[str]:
    entries = []
    for change, earlier in product(changes, (False, True)):
        if people := [code(_cut(person)) for person in change.people if (person in drifted) == earlier]:
            effects = wording.access_lines(change, result.planned.policy.platform, code)
            lines = [f"  - {prose(_cut(text))}" for _, text in effects]
            lines = lines if len(lines) <= 12 else [*lines[:11], f"  - and {len(lines) - 11:,} more"]
            heading = f"- {listing(people, _MAX_PEOPLE)}{' (from earlier drift)' * earlier}"
            entries.append("\n".join([heading, *lines]))
    return entries


def _diff(lines: list[tuple[str, str]]) -> str:
    """Signs go in the first column, where GitHub and GitLab colour by them."""
    shown = (
        f"{sign.replace('~', '!')} {'    ' * bool(number)}{_cut(text)}"
        for number, (sign, text) in enumerate(lines)
    )
    return "\n".join(map(inert, shown))


def _cut(text: str) -> str:
    rest = len(text) - _MAX_LINE
    return f"{text[:_MAX_LINE]}… ({rest:,} more characters)" if rest > 0 else text
