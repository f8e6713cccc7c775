"""What `doctor` found, for a terminal or as JSON."""

from collections import Counter
from collections.abc import Iterator, Sequence

from click import style

from grantline.app.setup.doctor import Diagnosis
from grantline.render.escape import inert
from grantline.render.json_report import document
from grantline.render.text import bold

_COLOURS = {"ok": "green", "failed": "red", "untested": "yellow"}


def as_json(found: Sequence[Diagnosis]) -> str:
    return document(
        workspaces=[
            {"name": one.name, "checks": [check._asdict() for check in one.checks]}
            | ({"summary": one.summary} if one.summary else {})
            for one in found
        ]
    )


def as_text(found: Sequence[Diagnosis]) -> str:
    return "".join(f"{line}\n" for one in found for line in _lines(one))


def _lines(found: Diagnosis) -> Iterator[str]:
    yield bold(f"Workspace {found.name}")
    for outcome, subject, detail in found.checks:
        yield f"  {style(f'{outcome:<8}', fg=_COLOURS[outcome])}  {inert(subject)}"
        yield from [inert(f"{'':14}{detail}")] if detail else []
    tally = Counter[str](check.outcome for check in found.checks)
    yield bold(", ".join(f"{tally[outcome]} {outcome}" for outcome in _COLOURS) + ".")
    if found.summary:
        yield ""
        yield bold("For a bug report, copy from here on. It has no names, addresses, ids or tokens.")
        yield from map(inert, found.summary)
