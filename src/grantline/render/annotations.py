"""Findings for CI to show on the line: GitHub's workflow commands, and SARIF 2.1.0."""

from dataclasses import replace
from typing import Any
from urllib.parse import quote

from grantline.model import Finding, Place
from grantline.model.finding import in_order
from grantline.render.escape import inert
from grantline.render.json_report import dumps
from grantline.render.report import Report
from grantline.render.sarif_rules import rule
from grantline.version import __version__


def github(report: Report) -> str:
    def escaped(text: str, special: str = "%") -> str:
        return "".join(f"%{ord(c):02X}" if c in special else c for c in inert(text))

    lines = []
    for finding in _findings(report):
        where: dict[str, object] = {}
        if place := finding.place:
            where = {"file": report.path_in_repository(place), "line": place.line, "col": place.column}
        fields = (f"{name}={escaped(str(v), '%:,')}" for name, v in {**where, "title": finding.code}.items())
        lines.append(f"::{finding.severity} {','.join(fields)}::{escaped(_text(finding))}\n")
    return "".join(lines)


def sarif(report: Report) -> str:
    def result(finding: Finding) -> dict[str, Any]:
        # Brackets would make a link in SARIF's plain text.
        text = inert(_text(finding)).replace("[", "\\[").replace("]", "\\]")
        data: dict[str, Any] = {"ruleId": finding.code, "level": finding.severity, "message": {"text": text}}
        place = finding.place or Place("workspace.yaml")  # GitHub drops a result that has no location
        file = {"uri": quote(report.path_in_repository(place), errors="surrogateescape")}
        region = {"startLine": place.line, "startColumn": place.column, "endLine": place.line}
        region["endColumn"] = max(len(place.source), place.column) + 1
        return data | {"locations": [{"physicalLocation": {"artifactLocation": file, "region": region}}]}

    findings = _findings(report)
    rules = [rule(code) for code in sorted({finding.code for finding in findings})]
    tool = {"driver": {"name": "grantline", "version": __version__, "rules": rules}}
    run = {"tool": tool, "columnKind": "unicodeCodePoints", "results": list(map(result, findings))}
    log = {"$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0", "runs": [run]}
    return dumps(log, indent=2)


def _findings(report: Report) -> tuple[Finding, ...]:
    """Once each, though a shared file is in several workspaces. One with no place gets its workspace's."""
    return in_order(replace(f, place=f.place or r.place) for r in report.results for f in r.findings)


def _text(finding: Finding) -> str:
    return f"{finding.message} {finding.hint}".strip()
