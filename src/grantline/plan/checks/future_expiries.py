"""Checks on the states that the workspace will pass through as its timed grants expire."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from grantline.access.diff import access_changes
from grantline.access.effective import AccessTable
from grantline.access.rules import binds, personal_violations, too_many
from grantline.access.sentences import gains
from grantline.model import Finding, Rule
from grantline.model.finding import warning
from grantline.model.policy import after_expiries
from grantline.plan.checks.safeguards import lock_out
from grantline.plan.proposal import Proposal


def after_each_expiry(proposal: Proposal) -> Iterator[Finding]:
    """Rules and the caller's access must hold after every expiry to come, and none should widen access."""
    policy, before = proposal.policy, proposal.eventual
    coming = [expiry for expiry in policy.expiries if expiry.moment > proposal.moment]
    capped = [rule for rule in policy.rules if rule.at_most is not None and coming]
    covered = {rule: {p for p in before.workspace.members if binds(rule, before, p)} for rule in capped}
    for _, batch in groupby(coming, key=lambda expiry: expiry.moment):
        together = list(batch)
        expiries = {expiry.person: expiry for expiry in together}
        after = AccessTable(after_expiries(before.workspace, together), policy)
        found: list[Finding] = []
        for person, expiry in expiries.items():
            place = policy.place(*expiry.path)
            for change in access_changes(before, after, [person]):
                if change.widens:
                    hint = "End their whole access at that time, or keep them in another filtered group."
                    hint = "Check the role in `then`." if expiry.then else hint
                    hint = "End their access to the data at that time too." if expiry.role else hint
                    message = (
                        f"When their grant ends after {expiry.until}, {change.people[0]} {gains(change)}."
                    )
                    yield warning("expiry-widens", message, hint, place)
            for rule in policy.rules:
                if _broken(proposal, rule, after, person) and not _broken(proposal, rule, before, person):
                    found += [
                        replace(f, place=place) for f in personal_violations(policy, rule, after, person)
                    ]
            if person == policy.caller:
                found += [replace(f, place=place) for f in lock_out(policy, before, after)]
        for rule, people in covered.items():
            size = len(people)
            people -= expiries.keys()
            people |= {person for person in expiries if binds(rule, after, person)}
            found += too_many(policy, rule, after, people) if len(people) > size else []
        yield from (replace(f, message=f"After {together[0].until}: {f.message}") for f in found)
        before = after


def _broken(proposal: Proposal, rule: Rule, table: AccessTable, person: str) -> bool:
    return binds(rule, table, person) and any(personal_violations(proposal.policy, rule, table, person))
