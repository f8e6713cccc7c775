"""Smaller writes that each go part of the way of a step, for when the whole is not yet safe."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from grantline.model import Filter, Group, Member, Platform, Role, Step, Workspace


def halfway(state: Workspace, step: Step, platform: Platform) -> Iterator[Step]:
    """A part only ever sets what the thing has now, or is to have. `Guard.touched` relies on that."""
    if step.action != "update" or step.key not in state.all(step.kind):
        return
    thing, wanted = state.all(step.kind)[step.key], step.fields
    parts: list[dict[str, Any]] = []
    if "permissions" in wanted and isinstance(thing, Role | Group):
        parts += [{"permissions": thing.permissions & wanted["permissions"]}]
    if isinstance(thing, Filter):
        parts += _of_a_filter(thing, step) if platform.role_filters else []
    elif isinstance(thing, Member | Group):
        parts += _between(thing, step, "filters")
        parts += _of_roles(thing, step, platform)
        parts += _between(thing, step, "groups")
    for fields in parts:
        part = step.setting(fields)
        if not state.shows(part) and fields != wanted:
            yield part


def _between(thing: Member | Group | Filter, step: Step, field: str) -> list[dict[str, Any]]:
    """The field alone, then with all its additions, then with each single change."""
    has, wants = getattr(thing, field, None), step.fields.get(field)
    if has is None or wants is None:
        return []
    singly = (has ^ {item} for item in (*sorted(wants - has), *sorted(has - wants)))
    return [{field: value} for value in (wants, has | wants, *singly)]


def _of_roles(thing: Member | Group, step: Step, platform: Platform) -> list[dict[str, Any]]:
    if "roles" not in step.fields:
        return []
    common = {"roles": thing.roles & step.roles}
    if platform.role_filters:
        return [*_between(thing, step, "roles"), common]
    if isinstance(thing, Group):
        return [{"roles": step.roles}, common]
    return [common] if common["roles"] else []


def _of_a_filter(item: Filter, step: Step) -> list[dict[str, Any]]:
    wanted = step.fields
    meaning = {field: wanted[field] for field in ("category", "condition") if field in wanted}
    binding = {field: wanted[field] for field in ("roles", "except_roles") if field in wanted}
    parts = [meaning, binding, *(part for part in _between(item, step, "datasets") if part["datasets"])]
    if (item.except_roles is None) == (wanted.get("except_roles", item.except_roles) is None):
        parts += [*_between(item, step, "roles"), *_between(item, step, "except_roles")]
    return [part for part in parts if part]


def remainder(step: Step, part: Step) -> Step | None:
    """What is left of a step once a part of it is done."""
    if step.action == "delete":  # whoever was to leave first may not have, so it still touches them all
        return step
    if part.people:
        done = set(part.people)
        left = tuple(person for person in step.people if person not in done)
        return replace(step, people=left) if left else None
    fields = {name: value for name, value in step.fields.items() if part.fields.get(name, ...) != value}
    return step.setting(fields) if fields else None
