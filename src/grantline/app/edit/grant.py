"""Gives access in the files, to one person or to each row of a table."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from grantline.app.edit.editing import Editing, EditOutcome
from grantline.model import GrantlineError
from grantline.model.names import count, listing
from grantline.policy.edit.edit import Edit, EditError
from grantline.policy.edit.grant import grant
from grantline.policy.edit.grant_table import read_table
from grantline.policy.edit.request import Request, end_after, end_on
from grantline.policy.read.dates import NEVER
from grantline.policy.read.table import UnreadableError
from grantline.policy.read.tree import MAX_FILE_BYTES

_SHARED = "Make it by hand if that is meant, or move the entry to this workspace's own files."


class BadRowsError(GrantlineError):
    """`rows` has a line of text for each."""

    def __init__(self, path: Path, problems: Sequence[tuple[int, str]]) -> None:
        super().__init__(f"{path} has {count(len(problems), 'bad row')}. No file was changed.")
        self.rows = [f"{path}:{line}: {problem}" for line, problem in sorted(problems)]


def grant_one(
    folder: Path,
    workspace: str | None,
    moment: datetime,
    *,
    address: str,
    roles: Sequence[str] = (),
    groups: Sequence[str] = (),
    duration: str | None = None,
    until: str | None = None,
    reason: str | None = None,
) -> EditOutcome:
    end = NEVER if until is None else end_on(until, moment)
    request = Request(
        address=address.strip(),
        roles=tuple(role.strip() for role in roles),
        groups=tuple(groups),
        end=end if duration is None else end_after(duration, moment),
        from_now=duration is not None,
        reason=(reason or "").strip() or None,
    )
    editing, edit = _only_workspace(folder, workspace, moment)
    grant(edit, request)
    return editing.finish(shared_hint=_SHARED)


def grant_table(folder: Path, workspace: str | None, moment: datetime, path: Path) -> EditOutcome:
    editing, edit = _only_workspace(folder, workspace, moment)
    try:
        with path.open("rb") as stream:
            table = read_table(edit, stream.read(MAX_FILE_BYTES + 1))
    except OSError as error:
        raise EditError(f"{path} cannot be read: {error.strerror}.") from None
    except UnreadableError as error:
        raise EditError(f"{path} cannot be used: {error}.") from None
    edit.notes += table.notes
    for request in table.requests.values():
        try:
            grant(edit, request)
        except EditError as error:
            table.problems.append((request.line, str(error)))
    if table.problems:
        raise BadRowsError(path, table.problems)
    return editing.finish(shared_hint=_SHARED)


def _only_workspace(folder: Path, workspace: str | None, moment: datetime) -> tuple[Editing, Edit]:
    editing = Editing(folder, workspace, moment)
    if len(editing.edits) > 1 and workspace is None:
        names = listing(edit.loaded.name for edit in editing.edits)
        raise EditError(f"The files have the workspaces {names}. Choose one with -w.")
    editing.require_valid()
    return editing, editing.edits[0]
