"""Prints what it sees through the newer parts of the Python API. It needs a workspace with only Ana."""

import json
import shutil
from datetime import UTC, datetime
from pathlib import Path

import grantline

LATER = datetime(3001, 1, 1, tzinfo=UTC)


def attributes(thing, *names):
    return {name: getattr(thing, name) for name in names}


def of_plan(plan):
    return attributes(plan, "refused", "widens", "partial") | {
        "changes": [f"{change.action} {change.kind} {change.name}" for change in plan.changes],
        "held_back": [attributes(c, "action", "kind", "name", "before", "after") for c in plan.held_back],
        "access_on_accepting": [attributes(one, "people", "widens") for one in plan.access_on_accepting],
        "findings": of_findings(plan.findings),
    }


def of_findings(findings):
    return [attributes(finding, "severity", "code") for finding in findings]


def statuses(plan, **options):
    return [outcome.status for outcome in grantline.apply_plan(plan, **options)]


policy = grantline.load_policy("zeotap")
bo = grantline.effective_access(grantline.load_policy("superset"))["Bo@Example.com"]
seen = {
    "bo": attributes(bo, "person", "roles", "groups", "rows", "datasets"),
    "validate": {"findings": of_findings(grantline.validate_policy(policy, at=LATER))},
    "validate refused": {
        "findings": of_findings(grantline.validate_policy(grantline.load_policy("refused")))
    },
    "diff": of_plan(grantline.diff_policy(policy, "HEAD~1", fail_on="widening", at=LATER)),
}

files = Path("zeotap/access.yaml")
latest = files.read_bytes()
shutil.copyfile("earlier.yaml", files)
seen["first apply"] = statuses(grantline.make_plan(grantline.load_policy("zeotap")))
files.write_bytes(latest)

seen["gated"] = of_plan(grantline.make_plan(policy, base="HEAD~1", fail_on="widening", at=LATER))
held = grantline.make_plan(policy, only=["bo@example.com", "ivy@example.com"])
seen["only"] = of_plan(held)
seen["only, applied"] = statuses(held)
seen["the rest, applied"] = statuses(grantline.make_plan(policy), base="HEAD~1", if_tip="main")
seen["expired_only"] = of_plan(grantline.make_plan(policy, expired_only=True))
seen["due"] = of_plan(grantline.make_plan(policy, due=True))

print(json.dumps(seen, indent=1))
