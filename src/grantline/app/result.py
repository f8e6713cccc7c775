"""What validate, plan, diff, drift or apply found for one workspace."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from grantline.access.diff import AccessChange
from grantline.apply.outcome import Outcome
from grantline.model import Expiry, Finding, Place, Policy
from grantline.model.facts import Edits
from grantline.model.finding import errors
from grantline.model.policy import GrantKey
from grantline.plan.compare.changes import Change
from grantline.plan.drift import Causes
from grantline.plan.plan import Plan
from grantline.plan.terms import moved_ends, new_reasons


@dataclass(frozen=True, kw_only=True)
class Result:
    name: str
    findings: Sequence[Finding] = ()
    #: Where the workspace is declared, if the job says.
    place: Place | None = None
    plan: Plan | None = None
    #: The plan's changes by cause, where the job can tell.
    causes: Causes = field(default_factory=dict)
    notes: Sequence[str] = ()
    #: The earlier files that the job compared with.
    base: Policy | None = None
    #: What adopting the hand edits changes: the edited files, compared with the present ones.
    adoption: Plan | None = None
    #: None unless steps were carried out.
    outcomes: Sequence[Outcome] | None = None
    #: What went wrong after something was written.
    failure: Finding | None = None
    #: The edits by hand that this run was the first to see.
    by_hand: Edits = field(default_factory=dict)

    @classmethod
    def of(cls, plan: Plan, **more: Any) -> Self:
        return cls(name=plan.policy.name, findings=plan.findings, plan=plan, **more)

    def with_findings(self, findings: Iterable[Finding]) -> Self:
        return self.with_plan(self.planned.with_findings(findings))

    def with_plan(self, plan: Plan) -> Self:
        return replace(self, plan=plan, findings=plan.findings)

    def failing(self, failure: Finding) -> Self:
        return replace(self, findings=[*self.findings, failure], failure=failure)

    @property
    def drifted(self) -> frozenset[str]:
        """People whose access changes only because drift that was already there is undone."""
        earlier = self.plan.earlier.access if self.plan and self.plan.earlier else ()
        known = {(person, change.effect) for change in earlier for person in change.people}
        return frozenset(p for c in self.access for p in c.people if known and (p, c.effect) in known)

    @property
    def planned(self) -> Plan:
        """The plan, for the jobs that always make one."""
        assert self.plan is not None
        return self.plan

    @property
    def refused(self) -> bool:
        return self.plan.refused if self.plan else bool(errors(self.findings))

    @property
    def access(self) -> Sequence[AccessChange]:
        return self.plan.access if self.plan else ()

    @property
    def access_on_accepting(self) -> Sequence[AccessChange]:
        return self.plan.access_on_accepting if self.plan else ()

    @property
    def expiries(self) -> Sequence[Expiry]:
        """The grants that have yet to end, earliest first."""
        return [e for e in self.plan.policy.expiries if e.moment > self.plan.moment] if self.plan else ()

    @property
    def moved_ends(self) -> Sequence[Expiry]:
        return moved_ends(self.plan, self.base) if self.plan and self.base else ()

    @property
    def reasons(self) -> Mapping[GrantKey, str]:
        return new_reasons(self.plan, self.base) if self.plan else {}

    @property
    def changes(self) -> Sequence[Change]:
        return self.plan.changes if self.plan else ()


def any_refused(results: Iterable[Result]) -> bool:
    return any(result.refused for result in results)
