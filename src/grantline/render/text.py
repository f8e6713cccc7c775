"""Reports for a terminal. Colour is always put in, and left out again where the output is not one."""

from collections.abc import Container, Iterable, Iterator
from itertools import product

from click import style

from grantline.access.diff import AccessChange
from grantline.app.result import Result
from grantline.model import Finding
from grantline.render import wording
from grantline.render.escape import inert
from grantline.render.report import Report
from grantline.render.verdict import verdict

_COLOURS = {"+": "green", "~": "yellow", "-": "red"}


def render(report: Report) -> str:
    return "\n\n".join("\n\n".join(_blocks(report, result)) for result in report.results) + "\n"


def _blocks(report: Report, result: Result) -> Iterator[str]:
    if result.plan:
        yield style(inert(f"Workspace {result.name}"), bold=True, underline=True)
    for code, heading in wording.FIRST.items():
        if first := [finding for finding in result.findings if finding.code == code]:
            yield _section(heading, [_marked(f, f"{f.message} {f.hint}".strip()) for f in first])
    yield from _effects(report, result)
    for heading, changes in wording.sections(result):
        lines = [signed(*line, 6 if n else 2) for change in changes for n, line in enumerate(change)]
        yield _section(heading, lines)
    if notes := wording.notes(report, result):
        yield "\n".join(map(inert, notes))
    yield from (diagnostic(report, f) for f in result.findings if f.code not in wording.FIRST)
    outcome = verdict(report, result)
    yield bold(outcome if result.plan else f"{result.name}: {outcome}")


def _effects(report: Report, result: Result) -> Iterator[str]:
    if result.adoption:
        lines = list(_people(result, result.adoption.access))
        lines += [signed("!", finding.message, 2) for finding in result.adoption.other_widenings]
        yield _section(wording.ADOPTED, lines or ["  Nobody's access changes."])
    elif result.access:
        heading = "What apply would change for people" if report.command == "drift" else "People"
        heading += ", but for what it holds back" * (report.command == "drift" and bool(result.planned.holds))
        yield _section(heading, _people(result, result.access, result.drifted))
    if result.access_on_accepting:
        yield _section(wording.PROMISED, _people(result, result.access_on_accepting))


def _section(heading: str, lines: Iterable[str]) -> str:
    return "\n".join([bold(f"{heading}:"), *lines])


def _people(result: Result, changes: Iterable[AccessChange], drifted: Container[str] = ()) -> Iterator[str]:
    for change, earlier in product(changes, (False, True)):
        if people := [person for person in change.people if (person in drifted) == earlier]:
            heading = ", ".join(people) + (f" ({len(people):,} people)" if len(people) > 3 else "")
            yield signed("!" if change.widens else "~", heading + " (from earlier drift)" * earlier, 2)
            lines = wording.access_lines(change, result.planned.policy.platform)
            yield from (signed(sign, text, 6) for sign, text in lines)


def bold(text: str) -> str:
    return style(inert(text), bold=True)


def signed(sign: str, text: str, indent: int) -> str:
    """A line that starts with its sign. `!` marks a risk."""
    return style(f"{' ' * indent}{sign} {inert(text)}", fg=_COLOURS.get(sign, "magenta"), bold=sign == "!")


def _marked(finding: Finding, text: str) -> str:
    return f"{style(f'{finding.severity}[{finding.code}]', fg=_colour(finding), bold=True)}: {inert(text)}"


def _colour(finding: Finding) -> str:
    return "red" if finding.severity == "error" else "yellow"


def diagnostic(report: Report, finding: Finding) -> str:
    colour, place, lines = _colour(finding), finding.place, [_marked(finding, finding.message)]
    if place:
        lines.append(inert(f"  --> {report.path(place)}:{place.line}:{place.column}"))
    if place and place.source.strip():
        lines.append(inert(f"{place.line:>5} | {place.source}"))
        if place.column <= len(place.source) + 1:
            indent = " " * len(inert(place.source[: place.column - 1]))
            lines.append(f"      | {indent}{style('^', fg=colour)}")
    if finding.hint:
        lines.append(f"  {style('hint', fg='cyan')}: {inert(finding.hint)}")
    return "\n".join(lines)
