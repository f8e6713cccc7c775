"""Changes to `workspace`, `safeguards`, `unmanaged` and `rules`.

A pull request is judged by its own files, so it could weaken the very guards that would stop it. Each
such change counts as widening, unless it is of a kind that is listed here as harmless.
"""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import Any, NamedTuple

from grantline.gate.versions import Versions
from grantline.model import KINDS, Catalogue, Finding, Policy, Rule, Warehouse
from grantline.model.finding import warning
from grantline.model.names import key_of, listing, matches, variable_suffix
from grantline.model.policy import NAMES_IN_SETTINGS
from grantline.rows.compare import within
from grantline.rows.sets import rows_where

_RULE_KEYS = {"emails": "for.email", "groups": "for.group", "roles": "for.role", "holding": "for.permission"}
_RULE_KEYS |= {"exceptions": "except"}


class GuardChange(NamedTuple):
    finding: Finding
    harmless: bool


def _gives_nothing(policy: Policy, role: str | None) -> bool:
    found = policy.declared.roles.get(role or "")
    return found is not None and found.known and not found.permissions


def _lasting_owners(policy: Policy) -> set[str]:
    return policy.platform.owners(policy.declared) - policy.timed_owners


def _keeps_ranks(base: Policy, policy: Policy) -> bool:
    was, now = base.platform.roles, policy.platform.roles
    return all(was[key] == now[key] for key in was.keys() & now.keys())


#: For each setting: given its old value, its new one and both versions, whether the change is harmless.
_HARMLESS: dict[str, Callable[[Any, Any, Versions], bool]] = {
    "name": lambda was, now, _: variable_suffix(was) == variable_suffix(now),  # it chooses the credentials
    "branch": lambda was, now, _: was is None,  # another branch may not be protected
    "invite_as": lambda was, now, versions: _gives_nothing(versions.policy, now),
    "include": lambda was, now, _: set(now) <= set(was),  # CODEOWNERS may not cover a new folder
    "max_removals": lambda was, now, _: now < was,
    # A caller without authority, or a floor that cannot be met, would keep grants from ending.
    "acts_as": lambda was, now, versions: was is None and now in _lasting_owners(versions.policy),
    "min_owners": lambda was, now, versions: was < now <= len(_lasting_owners(versions.policy)),
    # Which role includes which decides what counts as a demotion, and whom a rule is for.
    "roles": lambda was, now, versions: _keeps_ranks(versions.base, versions.policy),
    # Proofs trust these two, so a false one would let a later change through.
    "warehouse": lambda was, now, _: now is None,
    "columns": lambda was, now, _: now <= was,
    # What this does to roles and groups shows in the diff.
    "extra_permissions": lambda *_: True,
    # These give nobody anything.
    "requests_per_minute": lambda *_: True,
    "seats": lambda *_: True,
}


def guard_changes(versions: Versions) -> Iterator[GuardChange]:
    yield from _setting_changes(versions)
    yield from _unmanaged_changes(versions)
    yield from _catalogue_changes(versions)
    yield from _rule_changes(versions)
    yield from _reviewer_changes(versions)


def _setting_changes(versions: Versions) -> Iterator[GuardChange]:
    base, policy = versions.base, versions.policy
    for name in (field.name for field in fields(policy.settings) if field.compare):
        was, now = getattr(base.settings, name), getattr(policy.settings, name)
        if _differ(was, now):
            section = "safeguards" if name in ("min_owners", "max_removals") else "workspace"
            if name == "columns":
                message = f"`workspace.columns` changes for {listing(sorted({c for c, _ in was ^ now}))}."
            else:
                message = f"`{section}.{name}` {_goes(versions, was, now, name in NAMES_IN_SETTINGS)}."
            place = policy.place("workspace", name) if section == "workspace" else None
            harmless = name in _HARMLESS and _HARMLESS[name](was, now, versions)
            yield GuardChange(warning("guard-change", message, place=place), harmless)


def _unmanaged_changes(versions: Versions) -> Iterator[GuardChange]:
    """What a dropped pattern or an opened group does to people is worked out in `unlisted.py`."""
    base, policy = versions.base, versions.policy
    for kind in KINDS:
        was, now = base.unmanaged.get(kind, ()), policy.unmanaged.get(kind, ())
        if was != now:
            message = f"`unmanaged.{kind}s` {_goes(versions, was, now, True)}."
            spares_nothing_new = all(matches(pattern, was) for pattern in now)
            yield GuardChange(warning("guard-change", message), spares_nothing_new)
    for key in sorted(policy.open_groups - {versions.key("group", key) for key in base.open_groups}):
        message = f"The members of group '{policy.declared.name('group', key)}' become unmanaged."
        yield GuardChange(warning("guard-change", message, place=policy.place("group", key)), True)


def _catalogue_changes(versions: Versions) -> Iterator[GuardChange]:
    """Without the platform, a diff trusts the catalogue for what a role or a permission gives.

    Even an addition can hide a grant, now or in a later change, by claiming that people have it already.
    """
    base, policy = versions.base, versions.policy
    if base.catalogue == policy.catalogue:
        return
    was, now = base.catalogue or Catalogue(), policy.catalogue or Catalogue()
    roles = base.platform.roles, policy.platform.roles
    changed = [
        f"the role {key}" for key in sorted({*roles[0], *roles[1]}) if roles[0].get(key) != roles[1].get(key)
    ]
    names = sorted({*was.datasets, *now.datasets})
    changed += [f"the dataset {name}" for name in names if was.datasets.get(name) != now.datasets.get(name)]
    message = f"`catalogue` changes for {listing(changed) or 'its list of permissions'}."
    yield GuardChange(warning("guard-change", message, place=policy.place("catalogue")), not changed)


def _rule_changes(versions: Versions) -> Iterator[GuardChange]:
    policy = versions.policy
    old, new = ({key_of(rule.name): rule for rule in side.rules} for side in (versions.base, policy))
    for key in sorted(old.keys() | new.keys()):
        if key not in new:
            message = f"The rule '{old[key].name}' is removed from `rules`."
        elif key not in old:
            message = f"The rule '{new[key].name}' is added to `rules`."
        elif edits := list(_rule_edits(versions, old[key], new[key])):
            message = f"The rule '{new[key].name}' changes in `rules`: {'; '.join(edits)}."
        elif _under_new_keys(versions, old[key]) != old[key]:
            message = f"The rule '{new[key].name}' no longer applies to a group or role that is renamed."
        else:
            continue
        harmless = key not in old or any(
            _implies(rule, _under_new_keys(versions, old[key]), policy.warehouse) for rule in policy.rules
        )
        yield GuardChange(warning("guard-change", message, place=policy.place("rule", key)), harmless)


def _reviewer_changes(versions: Versions) -> Iterator[GuardChange]:
    """A reviewer gets no access by being one."""
    policy = versions.policy
    earlier = {versions.key("group", key): names for key, names in versions.base.reviewers.items()}
    for key in sorted({*earlier, *policy.reviewers} & policy.declared.groups.keys()):
        was, now = earlier.get(key, ()), policy.reviewers.get(key, ())
        if set(map(key_of, was)) != set(map(key_of, now)):
            before, after = (listing(names) or "the owners" for names in (was, now))
            message = (
                f"The reviewers of group '{policy.declared.name('group', key)}' go from {before} to {after}."
            )
            yield GuardChange(warning("guard-change", message, place=policy.place("group", key)), True)


def _under_new_keys(versions: Versions, rule: Rule) -> Rule:
    # Where a group counts as a permission, that is renamed with it.
    of_group = versions.policy.platform.group_permission
    moved = {of_group(old): of_group(new) for (kind, old), new in versions.renamed.items() if kind == "group"}

    def permissions(patterns: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(moved.get(pattern, pattern) for pattern in patterns)

    return replace(
        rule,
        holding=permissions(rule.holding),
        never=permissions(rule.never),
        never_together=permissions(rule.never_together),
        groups=tuple(versions.key("group", key) for key in rule.groups),
        roles=tuple(versions.key("role", key) for key in rule.roles),
    )


def _implies(new: Rule, old: Rule, warehouse: Warehouse) -> bool:
    """Whether the new rule is for at least the same people, and forbids them at least as much."""

    def covers(wider: tuple[str, ...], patterns: tuple[str, ...]) -> bool:
        return all(matches(pattern, wider) for pattern in patterns)

    patterns = (new.emails, old.emails), (new.holding, old.holding)
    names = (new.groups, old.groups), (new.roles, old.roles)
    same_people = (
        all(not now or (was and covers(now, was)) for now, was in patterns)
        and all(not now or (was and set(was) <= set(now)) for now, was in names)
        and covers(old.exceptions, new.exceptions)
    )
    never_together = not old.never_together or set() < set(new.never_together) <= set(old.never_together)
    rows = old.rows_within is None or (
        new.rows_within is not None
        and (not new.datasets or set() < set(old.datasets) <= set(new.datasets))
        and within(warehouse, rows_where(new.rows_within), rows_where(old.rows_within))
    )
    at_most = old.at_most is None or (new.at_most is not None and new.at_most <= old.at_most)
    return same_people and covers(new.never, old.never) and never_together and rows and at_most


def _rule_edits(versions: Versions, old: Rule, new: Rule) -> Iterator[str]:
    for name in (field.name for field in fields(Rule) if field.name != "name"):
        was, now = getattr(old, name), getattr(new, name)
        if _differ(was, now):
            yield f"`{_RULE_KEYS.get(name, name)}` {_goes(versions, was, now, name in _RULE_KEYS)}"


def _differ(was: Any, now: Any) -> bool:
    """The order of a list means nothing."""
    return set(was) != set(now) if isinstance(was, tuple) else bool(was != now)


def _goes(versions: Versions, was: Any, now: Any, are_keys: bool) -> str:
    old, new = (versions.base.spelled, versions.policy.spelled) if are_keys else (str, str)
    return f"goes from {_shown(was, old)} to {_shown(now, new)}"


def _shown(value: Any, spelled: Callable[[str], str]) -> str:
    if isinstance(value, tuple | frozenset):
        return listing(map(spelled, sorted(value)), 50) or "nothing"
    return (
        "nothing" if value is None else str(value).lower() if isinstance(value, bool) else spelled(str(value))
    )
