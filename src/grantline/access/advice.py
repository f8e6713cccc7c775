"""Filters, roles and rules that are valid but probably do not do what was meant."""

from collections.abc import Iterator
from functools import cache

from grantline.access.datasets import view_of
from grantline.access.effective import AccessTable
from grantline.model import Finding, Policy
from grantline.model.finding import warning
from grantline.model.names import key_of, listing, matches, suggest
from grantline.rows.compare import within
from grantline.rows.conditions import parse
from grantline.rows.sets import EVERY_ROW, NO_ROW, Rows, as_sql, rows_where
from grantline.rows.views import ALL_DATA, View


def advice(policy: Policy, table: AccessTable, whole: bool = True) -> Iterator[Finding]:
    """`whole` is false for the files alone, which do not list unmanaged people."""
    yield from _pointless_conditions(policy, table)
    yield from _lookalike_categories(policy, table)
    yield from _filters_that_do_not_bind(policy, table)
    yield from _filters_for_nobody(policy, table)
    yield from _ways_round_filters(policy, table)
    yield from _members_with_nothing(policy, table, whole)
    yield from _privileged_group_roles(policy, table)
    yield from _misspelt_domains(policy, table)
    yield from _addresses_of_nobody(policy, table, whole)


def _pointless_conditions(policy: Policy, table: AccessTable) -> Iterator[Finding]:
    # Denying by default takes `1 = 0` for all but some roles, and `1 = 1` in its category lifts that.
    defaults = {item.category for item in table.workspace.filters.values() if item.except_roles is not None}
    for key, item in table.workspace.filters.items():
        place = policy.place("filter", key, "condition")
        if place is None:
            continue
        lifts_a_default = item.category in defaults - {""} and item.except_roles is None
        if not lifts_a_default and within(policy.warehouse, EVERY_ROW, rows_where(item.condition)):
            message = f"Filter '{item.name}' is true for every row, so it hides nothing."
            yield warning("filter-always-true", message, "It also cancels the others in its category.", place)
        elif item.except_roles is None and within(policy.warehouse, rows_where(item.condition), NO_ROW):
            message = f"Filter '{item.name}' is true for no row."
            hint = "Check its ANDs, and write IS NULL, not = NULL."
            yield warning("filter-never-true", message, hint, place)
        if parse(item.condition, policy.warehouse).commented:
            message = f"Filter '{item.name}' holds an SQL comment, which may swallow what follows it."
            yield warning("filter-comment", message, "Move the comment to `description`.", place)


def _lookalike_categories(policy: Policy, table: AccessTable) -> Iterator[Finding]:
    first: dict[str, str] = {}
    for key, item in sorted(table.workspace.filters.items()):
        other = first.setdefault(key_of(item.category), item.category)
        if other != item.category:
            message = f"Categories '{other}' and '{item.category}' may or may not be one to the platform."
            hint = "Spell them alike. Until then, the rows of anyone who has both are unknown."
            if policy.platform.role_filters:
                message = (
                    f"'{other}' and '{item.category}' are two categories, so their filters must all hold."
                )
                hint = "If they are meant as alternatives, spell them alike."
            yield warning("category-spelling", message, hint, policy.place("filter", key, "category"))


def _filters_that_do_not_bind(policy: Policy, table: AccessTable) -> Iterator[Finding]:
    workspace = table.workspace
    holders: dict[tuple[bool, frozenset[str], View], list[str]] = {}
    filtered = (workspace.members_of(key) for key, group in workspace.groups.items() if group.filters)
    for person in sorted(workspace.members if policy.platform.role_filters else set[str]().union(*filtered)):
        alike = table.exempt(person), table.filters(person), table.filtered(person)
        holders.setdefault(alike, []).append(person)

    def contradict(rows: Rows) -> bool:
        alone = (within(policy.warehouse, frozenset({clause}), NO_ROW) for clause in rows)
        denied = policy.platform.role_filters and any(alone)  # on purpose, by a default
        return len(rows) > 1 and not denied and within(policy.warehouse, rows, NO_ROW)

    for (exempt, filters, view), people in holders.items():
        dataset = next((name for name in sorted(view) if contradict(view[name])), None)
        if not filters or (dataset is None and not exempt):
            continue
        who, place = listing(workspace.name("member", p) for p in people), policy.place("member", people[0])
        if exempt:
            names = listing(f"'{workspace.name('filter', key)}'" for key in sorted(filters))
            subject = f"Filter {names} has" if len(filters) == 1 else f"Filters {names} have"
            message = f"{subject} no effect on {who}, whose role is exempt from filters."
            hint = "Give them another role if they should be filtered."
            yield warning("filter-exempt", message, hint, place)
        else:
            rows = f"no row{f' of {dataset}' if dataset else ''}: {as_sql(view[dataset or ALL_DATA])}"
            message = f"The filters of {who} contradict each other, so they see {rows}."
            hint = "Filters in different categories must all hold. Put alternatives in one category."
            yield warning("filters-contradict", message, hint, place)


def _filters_for_nobody(policy: Policy, table: AccessTable) -> Iterator[Finding]:
    for key, item in table.workspace.filters.items() if policy.platform.role_filters else ():
        if (place := policy.place("filter", key)) is None:
            continue
        if not item.datasets:
            message = f"Filter '{item.name}' is on no dataset, so it hides nothing."
            yield warning("filter-for-nobody", message, "Give it `datasets`, or take it out.", place)
        elif not item.roles and item.except_roles is None:
            message = f"Filter '{item.name}' is bound to no role, so it hides nothing."
            hint = "Give it `roles`, or `except_roles` to bind everyone else."
            yield warning("filter-for-nobody", message, hint, place)


def _ways_round_filters(policy: Policy, table: AccessTable) -> Iterator[Finding]:
    data, workspace = policy.platform.data_access, table.workspace
    if data is None:
        return

    @cache
    def gets_round(datasets: frozenset[str], filters: frozenset[str]) -> bool:
        view = view_of(policy.platform, sorted(datasets), [workspace.filters[key] for key in filters])
        return not all(within(policy.warehouse, EVERY_ROW, view[name]) for name in datasets)

    able = (person for person in sorted(workspace.members) if table[person].bypassed)
    if people := [person for person in able if gets_round(table[person].bypassed, table.filters(person))]:
        names = listing(workspace.name("member", person) for person in people)
        message = f"{names} can use {data.bypass}, which by default ignores their filters."
        yield warning("filter-bypass", message, data.bypass_hint, policy.place("member", people[0]))


def _members_with_nothing(policy: Policy, table: AccessTable, whole: bool) -> Iterator[Finding]:
    for key, member in policy.declared.members.items() if policy.platform.writes_whole_members else ():
        is_bare = member.known and not (member.roles or member.groups)
        if is_bare and not (key in table.workspace.members if whole else policy.open_groups):
            message = f"{member.name} has no role and no group, which an apply cannot set."
            hint = "If they have any now, an apply removes them. Give them one, or take out their entry."
            yield warning("member-has-nothing", message, hint, policy.place("member", key))


def _privileged_group_roles(policy: Policy, table: AccessTable) -> Iterator[Finding]:
    for key, group in table.workspace.groups.items():
        if group.roles & policy.platform.exempt_roles and (place := policy.place("group", key, "role")):
            message = (
                f"Group '{group.name}' has the role {group.role}. That is taken to give permissions only: "
                "no ownership, and no exemption from filters."
            )
            yield warning("group-role", message, "Give the role to people directly if more is meant.", place)


def _misspelt_domains(policy: Policy, table: AccessTable) -> Iterator[Finding]:
    """A rule may well be for people who are not there yet, so only a near miss is worth a word."""
    patterns = [(rule, email) for rule in policy.rules for email in rule.emails if email.startswith("*@")]
    domains = {f"*@{person.rpartition('@')[2]}" for person in table.workspace.members} if patterns else set()
    for rule, pattern in patterns:
        fits = any(matches(domain, [pattern]) for domain in domains)
        if not fits and (hint := suggest(pattern, domains, 0.9)):
            message = f"Nobody fits '{policy.spelled(pattern)}', which the rule '{rule.name}' is for."
            yield warning("rule-for-nobody", message, hint, policy.place("rule", rule.name))


def _addresses_of_nobody(policy: Policy, table: AccessTable, whole: bool) -> Iterator[Finding]:
    """A misspelt address switches a rule off, and a leaver's exception passes to the address's next user."""

    def is_nobody(address: str) -> bool:
        known = address in table.workspace.members or address in policy.declared.members
        return "*" not in address and not known and (whole or not policy.fits_unmanaged("member", address))

    for rule in policy.rules:
        for key, verb, addresses in (("for", "is for", rule.emails), ("except", "excepts", rule.exceptions)):
            for address in filter(is_nobody, addresses):
                message = f"The rule '{rule.name}' {verb} {policy.spelled(address)}, who is not a member."
                hint = "If they have left, take the address out. Otherwise check its spelling."
                yield warning("rule-for-nobody", message, hint, policy.place("rule", rule.name, key))
