"""Reports as JSON. `schema/output.schema.json` describes it."""

import json
import re
from datetime import datetime
from typing import Any

from grantline.app.result import Result
from grantline.model import Expiry, Finding, Policy
from grantline.model.names import joined
from grantline.model.policy import GrantKey
from grantline.plan.serialize import access_data, change_data
from grantline.render.report import Report
from grantline.render.wording import HEADINGS

FORMAT_VERSION = 1


def render(report: Report) -> str:
    return document(workspaces=[_workspace(result) for result in report.results])


def document(**parts: Any) -> str:
    return dumps({"format_version": FORMAT_VERSION, **parts}, indent=2)


def dumps(value: object, indent: int | None = None) -> str:
    """No name in it can carry a control character to a terminal, or a command to a CI runner."""
    return re.sub(r"##(?=(vso)?\[)", r"#\\u0023", json.dumps(value, indent=indent)) + "\n"


def _workspace(result: Result) -> dict[str, Any]:
    causes = {
        cause: {(c.kind, c.key) for c in result.causes[cause]} for cause in HEADINGS if cause in result.causes
    }
    changes = [change_data(change) for change in result.changes]
    for change, data in zip(result.changes, changes, strict=True) if causes else ():
        data["causes"] = [cause for cause, things in causes.items() if (change.kind, change.key) in things]
    members = result.plan.before.members if result.plan else {}
    data = {
        "name": result.name,
        "changes": changes,
        "access": access_data(result.access),
        "access_on_accepting": access_data(result.access_on_accepting),
        "findings": [finding_data(finding) for finding in result.findings],
        "steps": [result.plan.say(step) for step in result.plan.steps] if result.plan else [],
        "pending": [members[key].name for key in sorted(members) if members[key].status == "invited"],
    }
    if result.plan:
        data["widens"] = result.plan.widens
        data["groups_unread"] = result.plan.groups_unread
        data["held_back"] = list(map(change_data, result.plan.held_back))
        data["holds"] = [
            {"people": sorted(hold.people), "reasons": list(map(finding_data, hold.reasons))}
            for hold in result.plan.holds
        ]
        data["expiries"] = [_expiry_data(result.plan.policy, expiry) for expiry in result.expiries]
        data["reasons"] = [_grant_data(result.plan.policy, grant) for grant in result.reasons]
    if result.adoption:
        data["access_adopted"] = access_data(result.adoption.access)
    if result.outcomes is not None:
        data["outcomes"] = [
            {"step": o.summary, "status": o.status, "detail": o.detail} for o in result.outcomes
        ]
    return data


def _grant_data(policy: Policy, grant: GrantKey) -> dict[str, Any]:
    (person, group, role), name = grant, policy.declared.name
    return {
        "person": name("member", person),
        "group": group and name("group", group),
        "role": role and name("role", role),
        "reason": policy.reasons.get(grant),
    }


def _expiry_data(policy: Policy, expiry: Expiry) -> dict[str, Any]:
    then = joined(policy.declared.name("role", key) for key in expiry.next_roles)
    return _grant_data(policy, expiry.grant) | {"until": expiry.until, "then": then or None}


def past_data(policy: Policy) -> dict[str, Any] | None:
    """Where an answer is from history."""
    if (past := policy.origin.past) is None:
        return None
    data = {"commit": past.commit, "time": timestamp(past.time), "invalid": past.invalid, "note": str(past)}
    ledger = past.ledger and {"seen": timestamp(past.ledger.seen), "problems": past.ledger.problems}
    return {**data, "ledger": ledger}


def timestamp(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="seconds").replace("+00:00", "Z") if moment else None


def finding_data(finding: Finding) -> dict[str, Any]:
    data = {name: getattr(finding, name) for name in ("severity", "code", "message", "hint")}
    return data | {name: getattr(finding.place, name, None) for name in ("file", "line", "column")}
