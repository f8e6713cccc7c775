"""The outcome of `grant`, `revoke` or `rename`: the diff of the edit, and the files that it changed."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace

from grantline.app.edit.certify import Remark
from grantline.app.edit.editing import EditOutcome
from grantline.app.result import Result
from grantline.model import Place
from grantline.render import json_report, remarks, text
from grantline.render.escape import inert
from grantline.render.report import Report


def as_text(report: Report, outcome: EditOutcome, worksheet: Sequence[Remark] | None) -> str:
    blocks = ["\n".join(_blocks(report, result, outcome)) for result in report.results]
    blocks += [] if worksheet is None else [remarks.as_text(worksheet)]
    ending = [f"Changed {report.path(Place(file))}" for file in outcome.files] or ["No file was changed."]
    if outcome.next_step:
        opening = "The platform is not changed yet. Next" if outcome.files else "If it is not applied yet"
        ending.append(f"{opening}: {outcome.next_step}")
    return "\n\n".join(filter(None, [*blocks, "\n".join(map(inert, ending))])) + "\n"


def _blocks(report: Report, result: Result, outcome: EditOutcome) -> Iterator[str]:
    if result.plan is None:  # with no plan, the usual last line would call these files valid
        yield from map(inert, result.notes)
        yield from (text.diagnostic(report, finding) for finding in result.findings)
    elif outcome.files or outcome.refused or result.findings:
        yield text.render(replace(report, results=[result])).rstrip("\n")
    else:
        yield from map(inert, result.notes)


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
