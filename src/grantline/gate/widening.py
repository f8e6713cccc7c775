"""`--fail-on widening`, which passes only if nobody can have more than the base would give them.

The plan's own diff covers listed people today. The rest is found here:

    unlisted.py      people whom the files do not list, in any set of open and unmanaged groups
    role_filters.py  the same, where filters are bound to roles
    people.py        listed people in such groups, as invitees, and after each `until`
    released.py      what the files stop managing
    settings.py      changes to the guards themselves
"""

from collections.abc import Iterable
from dataclasses import replace

from grantline.gate.people import People
from grantline.gate.released import no_longer_expires, still_there
from grantline.gate.settings import guard_changes
from grantline.gate.unlisted import Unlisted
from grantline.gate.versions import Versions
from grantline.model import Finding, Policy, Workspace
from grantline.model.names import listing
from grantline.plan.planner import Plan

_SHOWN_AS_ERRORS_INSTEAD = ("widens-later", "widens-unseen")


def compared_with_base(plan: Plan, base: Policy, base_state: Workspace | None = None) -> Plan:
    """The plan, with findings for whatever the change does that its per-person diff does not show."""
    versions = Versions(plan, base, base_state)
    unlisted, guards = Unlisted(versions), list(guard_changes(versions))
    people = People(versions, unlisted)
    widenings = [
        *unlisted.findings(),
        *people.keep_more(),
        *people.widen_unseen(),
        *people.widen_later(),
        *no_longer_expires(versions),
        *(change.finding for change in guards if not change.harmless),
    ]
    plan = plan.with_findings([*still_there(versions), *(change.finding for change in guards)])
    return with_widenings(plan, widenings)


def with_widenings(plan: Plan, findings: Iterable[Finding]) -> Plan:
    findings = tuple(findings)
    return replace(plan.with_findings(findings), other_widenings=plan.other_widenings + findings)


def refusing_widening(plan: Plan) -> Plan:
    """The plan, refused if it widens."""
    changes = (*plan.access, *plan.access_on_accepting)
    names = dict.fromkeys(person for change in changes if change.widens for person in change.people)
    hint = "Get the second approval, then run without --fail-on widening."
    certain = any(c.widens and (c.gained or c.ownership > 0 or not c.rows.reason) for c in changes)
    message = f"This {'widens' if certain else 'may widen'} the access of {listing(names)}."
    found = [Finding("widening", message, hint)] if names else []
    for finding in (*plan.other_widenings, *plan.takeovers):
        unproved = "" if finding.code in _SHOWN_AS_ERRORS_INSTEAD else " That cannot be proved harmless."
        found.append(Finding("widening", finding.message + unproved, hint, finding.place))
    kept = tuple(finding for finding in plan.findings if finding.code not in _SHOWN_AS_ERRORS_INSTEAD)
    return replace(plan, findings=kept).with_findings(found)
