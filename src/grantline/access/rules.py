"""Rules, judged on effective access, so that no route through a group gets round them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache

from grantline.access.datasets import parts
from grantline.access.effective import AccessTable, Grant
from grantline.model import Finding, Member, Place, Policy, Rule, Step
from grantline.model.finding import Breach
from grantline.model.names import count, key_of, listing, matches
from grantline.rows.compare import familiar_words, row_outside, within
from grantline.rows.sets import EVERY_ROW, Rows, as_sql, rows_where
from grantline.rows.views import View


def binds(rule: Rule, table: AccessTable, person: str) -> bool:
    """Whether the rule is for this person."""
    member = table.workspace.members.get(person)
    if member is None or member.status == "lapsed" or matches(person, rule.exceptions):
        return False
    return bool(
        (not rule.emails or matches(person, rule.emails))
        and (not rule.groups or not table.workspace.groups_of(member).isdisjoint(rule.groups))
        and (not rule.roles or _has_one_of(rule.roles, table, member))
        and (not rule.holding or _held(table[person].permissions, rule.holding))
    )


def _has_one_of(roles: Iterable[str], table: AccessTable, member: Member) -> bool:
    held = table.workspace.roles_of(member)
    return any(held.issuperset(table.platform.roles_in(role)) for role in roles)


def violations(policy: Policy, table: AccessTable, whole: bool = True) -> Iterator[Finding]:
    """`whole` is false for the files alone, which do not say who is in every group."""
    for rule in policy.rules:
        people = [person for person in sorted(table.workspace.members) if binds(rule, table, person)]
        for person in people:
            for finding in personal_violations(policy, rule, table, person):
                if not whole and _met_in_an_open_group(policy, rule, table, person):
                    hint = "It holds if they are in a group whose members are unmanaged. `plan` checks that."
                    finding = replace(finding, severity="warning", hint=hint)
                yield finding
        yield from too_many(policy, rule, table, people)


def _met_in_an_open_group(policy: Policy, rule: Rule, table: AccessTable, person: str) -> bool:
    joins = (Step(action="join", kind="group", key=key, people=(person,)) for key in policy.open_groups)
    tables = (AccessTable(table.workspace.after(join), policy) for join in joins)
    return any(not any(personal_violations(policy, rule, joined, person)) for joined in tables)


def personal_violations(policy: Policy, rule: Rule, table: AccessTable, person: str) -> Iterator[Finding]:
    for limit, check in CHECKS.items():
        if problem := check(policy, rule, table, person):
            what, place = problem
            name = table.workspace.name("member", person)
            yield _finding(policy, Breach(rule.name, limit, person), f"{name} {what}", place)


def too_many(policy: Policy, rule: Rule, table: AccessTable, people: Iterable[str]) -> Iterator[Finding]:
    people = sorted(people)
    if rule.at_most is None or len(people) <= rule.at_most:
        return

    def why(person: str) -> str:
        grants = [g for g in table.grants(person) if _selected_through(rule, g)] or table.grants(person)[:1]
        return f"{table.workspace.name('member', person)} ({_grants(policy, table, person, grants)})"

    shown = listing([*map(why, people[:20]), *people[20:]], 20)
    what = f"it allows {rule.at_most} but covers {count(len(people), 'person', 'people')}: {shown}"
    yield _finding(policy, Breach(rule.name, "at_most"), what, None)


_Problem = tuple[str, Place | None] | None


def _never(policy: Policy, rule: Rule, table: AccessTable, person: str) -> _Problem:
    held = _held(table[person].permissions, rule.never) if rule.never else None
    return _holds(policy, table, person, held) if held else None


def _never_together(policy: Policy, rule: Rule, table: AccessTable, person: str) -> _Problem:
    if not holds_together(rule, permissions := table[person].permissions):
        return None
    return _holds(policy, table, person, _held(permissions, rule.never_together))


def holds_together(rule: Rule, permissions: frozenset[str]) -> bool:
    patterns = rule.never_together
    return bool(patterns) and all(_held(permissions, (pattern,)) for pattern in patterns)


def _rows_within(policy: Policy, rule: Rule, table: AccessTable, person: str) -> _Problem:
    if rule.rows_within is None:
        return None
    workspace, view, bound = table.workspace, table[person].rows, rows_where(rule.rows_within)
    outliers = (_beyond(table, view, name, rule, bound) for name in sorted(view))
    dataset = next((label for label in outliers if label is not None), None)
    if dataset is None:
        return None
    rows, of = view[dataset], f" of {dataset}" if dataset else ""
    familiar = familiar_words(workspace.filters.values(), table.warehouse)
    if outside := row_outside(table.warehouse, rows, (bound,), familiar):
        what = f"sees rows{of} outside {as_sql(bound)}, such as {outside}"
    else:
        what = f"cannot be proved to see only rows{of} where {as_sql(bound)}"
    place = policy.place("member", person)
    if table.exempt(person):
        role = _grants(policy, table, person, table.grants(person)[:1])
        return f"{what}: {role} is exempt from filters", place
    if rows == EVERY_ROW:
        return f"{what}: they have no filter{' on it' * bool(dataset)}", place
    keys = sorted(table.filters(person))
    filters = (workspace.name("filter", key) + _at(policy.place("filter", key)) for key in keys)
    return f"{what}: their filters are {listing(filters)}", place


def _beyond(table: AccessTable, view: View, dataset: str, rule: Rule, bound: Rows) -> str | None:
    """The part of a dataset that may exceed the bound. Its own filters can keep it, or those it inherits."""
    platform = table.platform
    is_inherited_part = platform.data_access and dataset not in platform.datasets
    if is_inherited_part or within(table.warehouse, view[dataset], bound):
        return None
    own, *inherited = parts(platform, [dataset])
    ruled = (p for p in inherited or [own] if not rule.datasets or not set(p).isdisjoint(rule.datasets))
    return next((part.label for part in ruled if not within(table.warehouse, view[part.label], bound)), None)


CHECKS: dict[str, Callable[[Policy, Rule, AccessTable, str], _Problem]] = {
    "never": _never,
    "never_together": _never_together,
    "rows_within": _rows_within,
}


@cache
def _held(permissions: frozenset[str], patterns: tuple[str, ...]) -> frozenset[str]:
    return frozenset(permission for permission in permissions if matches(key_of(permission), patterns))


def _selected_through(rule: Rule, grant: Grant) -> bool:
    return (
        grant.role in rule.roles or grant.group in rule.groups or bool(_held(grant.permissions, rule.holding))
    )


def _holds(policy: Policy, table: AccessTable, person: str, held: frozenset[str]) -> _Problem:
    grants = [grant for grant in table.grants(person) if grant.permissions & held]
    parts = (
        f"{listing(sorted(g.permissions & held))} through {_grants(policy, table, person, [g])}"
        for g in grants
    )
    return f"has {'; '.join(parts)}", _place(policy, person, grants[-1])


def _grants(policy: Policy, table: AccessTable, person: str, grants: list[Grant]) -> str:
    return ", ".join(table.describe(grant, person) + _at(_place(policy, person, grant)) for grant in grants)


def _place(policy: Policy, person: str, grant: Grant) -> Place | None:
    if grant.group is None:
        return policy.place("member", person)
    return policy.place("group", grant.group, "members", person)


def _at(place: Place | None) -> str:
    return f" at {place}" if place else " (unmanaged)"


def _finding(policy: Policy, breach: Breach, what: str, place: Place | None) -> Finding:
    declared = policy.place("rule", breach.rule)
    hint = f"Change the access, or the rule{_at(declared)}."
    return Finding("rule", f"Rule '{breach.rule}' is broken: {what}.", hint, place or declared, breach=breach)
