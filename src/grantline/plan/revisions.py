"""What a new version of the files changes beyond today's access: its own guards, and when grants end."""

from collections.abc import Iterator
from dataclasses import fields
from datetime import datetime
from typing import Any

from grantline.model import KINDS, Ending, Finding, Policy, Rule
from grantline.model.finding import warning
from grantline.model.names import key_of, listing
from grantline.plan.planner import Plan, check_files

_RULE_KEYS = {"emails": "for.email", "groups": "for.group", "roles": "for.role", "holding": "for.permission"}
_RULE_KEYS |= {"exceptions": "except"}


def guard_changes(base: Policy, policy: Policy) -> Iterator[Finding]:
    """A pull request is judged by its own files, so it could weaken the very guards that would stop it."""

    def changed(message: str, *path: str) -> Finding:
        return warning("guard-change", message, place=policy.place(*path) if path else None)

    for name in (field.name for field in fields(policy.settings) if field.compare):
        was, now = getattr(base.settings, name), getattr(policy.settings, name)
        if was != now and name in ("min_owners", "max_removals"):
            yield changed(f"`safeguards.{name}` goes from {was} to {now}.")
        elif was != now:
            yield changed(f"`workspace.{name}` goes from {_shown(was)} to {_shown(now)}.", "workspace", name)
    for kind in KINDS:
        was, now = base.unmanaged.get(kind, ()), policy.unmanaged.get(kind, ())
        if was != now:
            yield changed(f"`unmanaged.{kind}s` goes from {_shown(was)} to {_shown(now)}.")
    for key in sorted(policy.open_groups - base.open_groups):
        yield changed(
            f"The members of group '{policy.declared.name('group', key)}' become unmanaged.", "group", key
        )

    old, new = ({key_of(rule.name): rule for rule in side.rules} for side in (base, policy))
    for key in sorted(old.keys() | new.keys()):
        if key not in new:
            yield changed(f"The rule '{old[key].name}' is removed from `rules`.")
        elif key not in old:
            yield changed(f"The rule '{new[key].name}' is added to `rules`.", "rule", key)
        elif edits := list(_rule_edits(old[key], new[key])):
            yield changed(f"The rule '{new[key].name}' changes in `rules`: {'; '.join(edits)}.", "rule", key)


def _rule_edits(old: Rule, new: Rule) -> Iterator[str]:
    for name in (field.name for field in fields(Rule) if field.name != "name"):
        was, now = _shown(getattr(old, name)), _shown(getattr(new, name))
        if was != now:
            yield f"`{_RULE_KEYS.get(name, name)}` goes from {was} to {now}"


def _shown(value: Any) -> str:
    if isinstance(value, tuple | frozenset):
        return listing(sorted(value), 50) or "nothing"
    return "nothing" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def longer_grants(base: Policy, policy: Policy, moment: datetime) -> Iterator[Finding]:
    """Putting off an `until`, or changing what follows it, alters nothing today and so shows in no diff."""
    endings = {(ending.person, ending.group): ending for ending in policy.endings}
    for old in base.endings:
        member, new = policy.declared.members.get(old.person), endings.get((old.person, old.group))
        if old.moment <= moment or member is None:
            continue
        if old.group in member.groups or (old.group is None and member.role != old.then):
            what, place = _grant(policy, old), policy.place(*old.path)
            if new is None or new.moment > old.moment:
                end = f"now lasts until {new.until}" if new else "no longer ends"
                yield warning(
                    "grant-extended", f"{what} was to end after {old.until}, and {end}.", place=place
                )
            elif new.then not in (old.then, None):
                then = policy.declared.name("role", new.then or "")
                yield warning("grant-extended", f"{what} is now followed by the role {then}.", place=place)


def new_endings(base: Policy, policy: Policy, moment: datetime) -> Iterator[str]:
    earlier = {(ending.person, ending.group): ending.moment for ending in base.endings}
    for ending in policy.endings:
        before = earlier.get((ending.person, ending.group))
        if ending.moment > moment and (before is None or before > ending.moment):
            yield f"{_grant(policy, ending)} ends after {ending.until}."


def later_widenings(plan: Plan, base: Policy | None) -> tuple[Finding, ...]:
    """The warnings, new since `base`, that someone will have more at a later date."""
    found = [f for f in plan.findings if f.code in ("expiry-widens", "grant-extended")]
    known = {finding.message for finding in check_files(base, plan.moment)} if base and found else set()
    return tuple(finding for finding in found if finding.message not in known)


def _grant(policy: Policy, ending: Ending) -> str:
    member = policy.declared.members[ending.person]
    if ending.group is None:
        return f"The role {policy.declared.name('role', member.role)} of {member.name}"
    return f"The place of {member.name} in group {policy.declared.name('group', ending.group)}"
