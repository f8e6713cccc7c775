"""Judges the files: alone, against an earlier version of them, or against each live workspace."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial

from grantline.access.sentences import grant_of
from grantline.app.connections import Connections
from grantline.app.reconcile.base import bases_at
from grantline.app.reconcile.ledger.book import open_books
from grantline.app.reconcile.run import Run, settled
from grantline.app.result import Result
from grantline.model import GrantlineError, Policy
from grantline.plan.checks.judge import check_files
from grantline.plan.drift import own_and_earlier
from grantline.plan.inputs import Base, Inputs, Options, Scope
from grantline.plan.plan import Plan
from grantline.plan.reconcile import reconcile


def plan(
    policies: Sequence[Policy],
    connections: Connections,
    moment: datetime,
    scope: Scope,
    options: Options,
    base: str | None = None,
) -> list[Result]:
    """With `base`, what the files changed since that ref is kept apart from drift."""
    if base and scope.people is not None:
        raise GrantlineError("--base compares the whole change, so a plan cannot have it with --only.")
    bases = bases_at(base, policies) if base else {}
    connections.open_all(policies)
    books, planning = (
        open_books(policies, connections, scope, options, ask_origin=False),
        partial(Run, scope=scope, options=options),
    )
    runs = [
        planning(policy=p, connections=connections, review=bases.get(p.name), book=books.get(p.name))
        for p in policies
    ]
    results = settled([_result(run.plan(moment), run.review) for run in runs], applying=False)
    return [
        replace(r, causes=own_and_earlier(r.planned, r.planned.earlier))
        if r.planned.earlier and not r.planned.partial
        else r
        for r in results
    ]


def diff(policies: Sequence[Policy], ref: str, moment: datetime, fail_on_widening: bool) -> list[Result]:
    """Without the platform."""
    bases, options = bases_at(ref, policies), Options(fail_on_widening=fail_on_widening)
    each = (Inputs(policy=policy, moment=moment, review=bases[policy.name]) for policy in policies)
    return [_result(reconcile(inputs, options=options), inputs.review) for inputs in each]


def validate(policy: Policy, moment: datetime) -> Result:
    notes = [
        f"{grant_of(policy, expiry.grant)} ended after {expiry.until}." for expiry in policy.expired(moment)
    ]
    findings = check_files(policy, moment)
    return Result(name=policy.name, findings=findings, place=policy.place("workspace"), notes=notes)


def _result(plan: Plan, base: Base | None) -> Result:
    if base is None or base.policy or base.problem:
        return Result.of(plan, base=base.policy if base else None)
    return Result.of(plan, notes=[f"There is no such policy at {base.ref}, so everything counts as new."])
