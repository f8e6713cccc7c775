"""Checks a workspace's files, without the platform."""

from datetime import datetime

from grantline.access.sentences import grant_of
from grantline.app.result import Result
from grantline.model import Policy
from grantline.plan.checks.judge import check_files


def validate(policy: Policy, moment: datetime) -> Result:
    notes = [
        f"{grant_of(policy, expiry.grant)} ended after {expiry.until}." for expiry in policy.expired(moment)
    ]
    findings = check_files(policy, moment)
    return Result(name=policy.name, findings=findings, place=policy.place("workspace"), notes=notes)
