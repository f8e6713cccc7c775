"""Spots a deletion and a creation that were probably meant as one rename."""

from collections.abc import Iterator, Sequence
from itertools import islice, product

from grantline.model import Finding, Policy
from grantline.model.finding import warning
from grantline.model.names import suggest
from grantline.plan.compare.changes import Change

# Advice is not worth a slow plan: a change that replaces hundreds of things is no rename.
_MOST_PAIRS = 10_000


def likely_renames(policy: Policy, changes: Sequence[Change]) -> Iterator[Finding]:
    for kind in ("role", "filter", "group"):
        deleted, created = (
            [
                (change, _content(change))
                for change in changes
                if (change.kind, change.action) == (kind, action)
            ]
            for action in ("delete", "create")
        )
        taken: set[str] = set()
        for (old, was), (new, now) in islice(product(deleted, created), _MOST_PAIRS):
            alike = 2 * len(was & now) > len(was | now) if was | now else suggest(old.name, [new.name])
            if alike and taken.isdisjoint((old.key, new.key)):
                taken |= {old.key, new.key}
                message = f"Deleting the {kind} '{old.name}' and creating '{new.name}' looks like a rename."
                hint = f"To keep its id, add `previously: [{old.name}]` to the new one."
                yield warning("possible-rename", message, hint, policy.place(kind, new.key))


def _content(change: Change) -> set[tuple[str, str]]:
    return {
        (field, item)
        for field, value in (change.before or change.after or {}).items()
        if value and field not in ("name", "enabled", "category", "role", "datasets")
        for item in (value if isinstance(value, list) else [value])
    }
