"""Compares the files with an earlier version of them, without the platform."""

from collections.abc import Sequence
from datetime import datetime

from grantline.app.reconcile.base import bases_at
from grantline.app.result import Result
from grantline.gate.widening import refusing_widening
from grantline.model import Policy
from grantline.plan.planner import compare_files


def diff(policies: Sequence[Policy], ref: str, moment: datetime, fail_on_widening: bool) -> list[Result]:
    bases = bases_at(ref, policies)
    results = [bases[p.name].compare(compare_files(p, bases[p.name].policy, moment)) for p in policies]
    return [r.with_plan(refusing_widening(r.planned)) for r in results] if fail_on_widening else results
