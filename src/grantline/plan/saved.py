"""Saved plans. One is never executed: apply plans again, and goes on only if the two are the same.

So an edited plan file can stop an apply, but cannot make it do what the policy does not say.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from typing import Any

from grantline.model import KINDS, Finding, GrantlineError, Workspace
from grantline.model.names import joined, key_of, listing
from grantline.plan.compare.changes import describe
from grantline.plan.order.steps import as_data
from grantline.plan.plan import Plan
from grantline.plan.serialize import access_data, change_data

FORMAT_VERSION = 1

_PARTS = {"target": dict, "digests": dict, "changes": list, "access": list, "steps": list}
#: The fields of a change, a thing, a person's access and a step in the first release. A saved plan must
#: have these. A field added since is compared only if the saved plan has it too.
_FIRST_FIELDS = frozenset(
    {"action", "kind", "name", "before", "after", "key", "values", "people", "id", "summary"}
    | {
        "description",
        "permissions",
        "category",
        "condition",
        "enabled",
        "role",
        "filters",
        "members",
        "status",
    }
    | {"person", "gained", "lost", "rows", "example_row", "widens", "ownership", "rows_before", "rows_after"}
    | {"sources", "unknown_roles_gained"}
)


def record_of(plan: Plan) -> dict[str, Any]:
    settings = plan.policy.settings
    ids = (getattr(plan.before.all(step.kind).get(step.key), "id", "") for step in plan.steps)
    return {
        "name": settings.name,
        "target": {"address": plan.target, "provider": settings.provider, "id": settings.id},
        # They only help to say what moved. A change that alters nothing below leaves the plan good.
        "digests": {"files": _digest(plan.policy.at(plan.moment)), "workspace": _digest(plan.before)},
        **({} if plan.scope.people is None else {"only": sorted(plan.scope.people)}),
        "changes": list(map(change_data, plan.changes)),
        "access": access_data(plan.access),
        "steps": [
            {**as_data(s), "id": i, "summary": plan.say(s)} for s, i in zip(plan.steps, ids, strict=True)
        ],
    }


def people_of(records: Mapping[str, dict[str, Any]]) -> frozenset[str] | None:
    """The `--only` that they were saved with."""
    lists = [record["only"] for record in records.values() if isinstance(record.get("only"), list)]
    return frozenset(map(str, lists[0])) if lists else None


def dumps(plans: Sequence[Plan]) -> str:
    saved = {
        "kind": "grantline-plan",
        "format_version": FORMAT_VERSION,
        "workspaces": list(map(record_of, plans)),
    }
    return json.dumps(saved, indent=1) + "\n"


def loads(data: bytes, path: str) -> dict[str, dict[str, Any]]:
    """Each workspace's record, by name."""
    try:
        saved = json.loads(data)
        if saved["kind"] == "grantline-plan" and saved["format_version"] > FORMAT_VERSION:
            raise GrantlineError(f"{path} was saved by a later grantline. Upgrade, or plan again.")
        records = {record["name"]: record for record in saved["workspaces"]}
        whole = all(isinstance(r[part], kind) for r in records.values() for part, kind in _PARTS.items())
        is_named = records and all(isinstance(name, str) for name in records)
        if whole and is_named and saved["kind"] == "grantline-plan":
            return records
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    raise GrantlineError(
        f"{path} is not a saved plan, or is damaged. Make one with `grantline plan --out FILE`."
    )


def staleness(saved: dict[str, Any], plan: Plan, what: str) -> Iterator[Finding]:
    now, hint = record_of(plan), "Nothing was written. Plan again, and review the new plan."
    for part in ("changes", "access", "steps"):
        now[part] = _without_later_fields(now[part], saved[part])
    now["steps"] = _as_spelt(now["steps"], saved["steps"])
    # With groups unread nobody gains anything, and what each loses is not known in full.
    now["access"] = saved["access"] if plan.groups_unread else _as_reviewed(now["access"], saved["access"])
    if saved["target"] != now["target"]:
        was, is_now = (" ".join(map(str, record["target"].values())) for record in (saved, now))
        yield Finding("stale-plan", f"{what} is stale: its target was {was}, and is now {is_now}.", hint)
    elif any(saved[part] != now[part] for part in ("changes", "access", "steps")):
        moved = [
            f"the {side}" for side in now["digests"] if saved["digests"].get(side) != now["digests"][side]
        ]
        cause = f"{listing(moved)} changed" if moved else "the settings or the plan file itself changed"
        openings = "It would now", "It would no longer", "With other values, it would"
        details = _differences(saved["steps"], now["steps"], "summary", openings)
        details = details or _differences(
            saved["access"], now["access"], "person", ("The effect differs for",) * 3
        )
        yield Finding("stale-plan", " ".join([f"{what} is stale: {cause}.", *details]), hint)


def _without_later_fields(entries: list[Any], saved: list[Any]) -> list[Any]:
    saved_entries = [entry for entry in saved if isinstance(entry, dict)]
    things = [e[side] for e in saved_entries for side in ("before", "after") if isinstance(e.get(side), dict)]
    known = _FIRST_FIELDS.union(*saved_entries, *things)

    def trimmed(fields: dict[str, Any]) -> dict[str, Any]:
        kept = {name: value for name, value in fields.items() if name in known}
        return kept | {side: trimmed(kept[side]) for side in ("before", "after") if kept.get(side)}

    return list(map(trimmed, entries))


def _as_spelt(steps: list[Any], saved: list[Any]) -> list[Any]:
    """The first release wrote a member's several roles as one, `a + b`."""

    def respelt(step: dict[str, Any]) -> dict[str, Any]:
        if step["kind"] != "member" or not step["values"].keys() & {"role", "roles"}:
            return step
        values = dict(step["values"])
        role = values["role"] = values.get("role") or joined(values.pop("roles", ()))
        same = (old for old in saved if role and isinstance(old, dict))
        return next(
            (old for old in same if old == step | {"values": values, "summary": old.get("summary")}), step
        )

    return list(map(respelt, steps))


def _as_reviewed(entries: list[Any], saved: list[Any]) -> list[Any]:
    """A later grantline may prove more, or find another example. Only a verdict that now widens is news."""
    reviewed = {
        str(entry.get("person")): entry
        for entry in saved
        if isinstance(entry, dict) and "leaves" not in entry
    }

    def kept(entry: dict[str, Any]) -> dict[str, Any]:
        old = reviewed.get(entry["person"], {})
        fields: tuple[str, ...] = (
            ("rows", "example_row", "widens") if old.get("widens") or not entry["widens"] else ()
        )
        fields += ("sources",) if " + " in str(old.get("sources")) else ()  # they named `a + b` as one role
        return entry | {name: old[name] for name in fields if name in old}

    if not reviewed:
        return entries
    return sorted(map(kept, entries), key=lambda entry: (not entry["widens"], key_of(entry["person"])))


def _differences(old: list[Any], new: list[Any], label: str, openings: tuple[str, ...]) -> list[str]:
    sides = [
        {json.dumps(item, sort_keys=True): item for item in side if isinstance(item, dict)}
        for side in (new, old)
    ]
    only = [
        [str(item.get(label)) for text, item in a.items() if text not in b] for a, b in (sides, sides[::-1])
    ]
    both = [name for name in only[0] if name in only[1]]
    groups = [*([name for name in names if name not in both] for names in only), both]
    return [f"{opening} {listing(names)}." for opening, names in zip(openings, groups, strict=True) if names]


def _digest(workspace: Workspace) -> str:
    things = [
        [kind, key, describe(workspace, kind, key)] for kind in KINDS for key in sorted(workspace.all(kind))
    ]
    return sha256(json.dumps(things).encode()).hexdigest()
