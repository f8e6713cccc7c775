"""Gathers an access review."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from grantline.access.advice import advice
from grantline.access.profile import Profile, Profiles
from grantline.access.review import Summary, summary_of
from grantline.access.rules import violations
from grantline.app.audit.log import Log, log_of
from grantline.gitops.repository import head_of
from grantline.model import Finding
from grantline.model.finding import in_order
from grantline.plan.checks.judge import check_files
from grantline.providers.protocol import Progress


@dataclass(frozen=True, kw_only=True)
class Review:
    profiles: Profiles
    summary: Summary
    findings: Sequence[Finding]
    commit: str | None
    #: What changed in the period, with `--since`.
    log: Log | None = None

    @property
    def name(self) -> str:
        return self.profiles.policy.name

    def people(self) -> Iterator[Profile]:
        """For a past time, also those whom the files no longer had."""
        profiles = self.profiles
        return (profiles.side_of(key)[key] for key in sorted({*profiles.people, *profiles.excess}))


def review(profiles: Profiles, since: datetime | str | None, progress: Progress) -> Review:
    policy, table = profiles.policy, profiles.table
    if profiles.live:
        findings = in_order([*violations(policy, table), *advice(policy, table)])
    else:
        findings = check_files(policy, profiles.moment)
    return Review(
        profiles=profiles,
        summary=summary_of(profiles),
        findings=findings,
        commit=policy.origin.past.commit if policy.origin.past else head_of(Path(policy.origin.root)),
        log=None if since is None else log_of(policy, since, profiles.moment, progress),
    )
