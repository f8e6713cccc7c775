"""The outcome of `grant`, `revoke` or `rename`: the diff of the edit, and the files that it changed."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace

from grantline.app.edit.certify import Remark, Status
from grantline.app.edit.editing import EditOutcome
from grantline.app.result import Result
from grantline.model import Place
from grantline.render import json_report, text
from grantline.render.escape import inert
from grantline.render.report import Report

#: Each heading, with the sign of its entries. What needs a person comes last, where it is seen.
_HEADINGS: Mapping[Status, tuple[str, str]] = {
    "revoked": ("Revoked", "-"),
    "gone": ("No longer in the files", "~"),
    "changed": ("Changed since the worksheet was made", "~"),
    "unlisted": ("Not in the worksheet, so new since or left out", "+"),
    "undecided": ("Undecided", "~"),
    "left": ("Marked `revoke`, and left for a person", "!"),
}


def as_text(report: Report, outcome: EditOutcome, worksheet: Sequence[Remark] | None) -> str:
    blocks = [_workspace(report, result, outcome) for result in report.results]
    blocks += [] if worksheet is None else [_remarks(worksheet)]
    ending = [f"Changed {report.path(Place(file))}" for file in outcome.files] or ["No file was changed."]
    if outcome.next_step:
        opening = "The platform is not changed yet. Next" if outcome.files else "If it is not applied yet"
        ending.append(f"{opening}: {outcome.next_step}")
    return "\n\n".join(filter(None, [*blocks, "\n".join(map(inert, ending))])) + "\n"


def _workspace(report: Report, result: Result, outcome: EditOutcome) -> str:
    # With no plan, the usual last line would call these files valid.
    if result.plan is not None and (outcome.files or outcome.refused or result.findings):
        return text.render(replace(report, results=[result])).rstrip("\n")
    return "\n".join([*map(inert, result.notes), *(text.diagnostic(report, f) for f in result.findings)])


def _remarks(remarks: Sequence[Remark]) -> str:
    """What `revoke --csv` says of a worksheet's lines."""
    several = len({remark.workspace for remark in remarks}) > 1
    blocks = [
        "\n".join([text.bold(f"{heading} ({len(own):,}):"), *_entries(own, sign, several)])
        for status, (heading, sign) in _HEADINGS.items()
        if (own := [remark for remark in remarks if remark.status == status])
    ]
    return "\n\n".join(blocks) or "Every grant is marked `keep`, and none has changed."


def _entries(remarks: Sequence[Remark], sign: str, several: bool) -> Iterator[str]:
    """People of whom the same is said share an entry."""
    alike: dict[tuple[str, str], list[Remark]] = {}
    for remark in remarks:
        what = f"{remark.kind} {remark.name}".strip() + f" in {remark.workspace}" * several
        alike.setdefault((what, remark.detail), []).append(remark)
    for (what, detail), own in sorted(alike.items()):
        people = (remark.email + f" (line {remark.line})" * bool(detail and remark.line) for remark in own)
        yield text.signed(sign, f"{what}: {', '.join(people)}", 2)
        yield from [text.signed(" ", detail, 4)] * bool(detail)


def as_json(report: Report, outcome: EditOutcome, worksheet: Sequence[Remark] | None) -> str:
    """As for `diff`, with each workspace's `notes`, and with `files`, `undone` and `next_step`."""
    workspaces = json.loads(json_report.render(report))["workspaces"]
    return json_report.document(
        workspaces=[
            data | {"notes": list(result.notes)}
            for data, result in zip(workspaces, report.results, strict=True)
        ],
        files=list(outcome.files),
        undone=list(outcome.undone),
        next_step=outcome.next_step or None,
        **({} if worksheet is None else {"worksheet": list(map(asdict, worksheet))}),
    )
