"""Renames something in every chosen workspace that declares it."""

from datetime import datetime
from pathlib import Path

from grantline.app.edit.editing import Editing, EditOutcome
from grantline.model import KINDS, Kind
from grantline.model.names import key_of, listing, suggest
from grantline.policy.edit.edit import Edit, EditError
from grantline.policy.edit.rename import is_renamed, rename, why_fixed

_SHARED = "Leave out -w to rename it in every workspace, or make the edit by hand."


def rename_thing(
    folder: Path, workspace: str | None, moment: datetime, old: str, new: str, kind: Kind | None = None
) -> EditOutcome:
    editing, new = Editing(folder, workspace, moment), new.strip()
    editing.require_valid()
    wanted = (kind,) if kind else KINDS
    found = [(edit, k) for edit in editing.edits for k in wanted if key_of(old) in edit.all(k)]
    if len(kinds := list(dict.fromkeys(k for _, k in found))) > 1:
        choices = " or ".join(f"--kind {k}" for k in kinds)
        raise EditError(f"'{old}' is the name of {listing(f'a {k}' for k in kinds)}. Add {choices}.")
    for edit, declared in found:
        rename(edit, declared, old, new)
    if not found:
        done = [(edit, k) for edit in editing.edits for k in wanted if is_renamed(edit, k, old, new)]
        if not done:
            raise EditError(_why_not(editing.edits, wanted, old))
        for edit, declared in done:
            edit.notes.append(f"The {declared} '{old}' is already renamed to '{new}'.")
    return editing.finish(shared_hint=_SHARED)


def _why_not(edits: list[Edit], kinds: tuple[Kind, ...], name: str) -> str:
    names = (found.name for edit in edits for kind in kinds for found in edit.all(kind).values())
    what = kinds[0] if len(kinds) == 1 else "member, group, role or filter"
    fixed = next(filter(None, (why_fixed(edit, kind, name) for kind in kinds for edit in edits)), "")
    return f"{fixed or f'No {what} is called {name!r}.'} {suggest(name, names)}".strip()
