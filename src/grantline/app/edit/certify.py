"""`revoke --csv`: carries out a review's decisions in the files, and says what it leaves."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeAlias

from grantline.access.certification import ACCOUNT, Line, lines_of
from grantline.app.audit.questions import profiles_of
from grantline.app.edit.editing import Editing, EditOutcome
from grantline.app.edit.safe_revocations import SHARED, Revocations
from grantline.model import GrantlineError, Policy
from grantline.model.names import key_of, listing, suggest
from grantline.policy.edit.worksheet import Row, read_worksheet
from grantline.policy.read.references import address_problem
from grantline.policy.read.table import UnreadableError
from grantline.providers.protocol import Progress

Status: TypeAlias = Literal["revoked", "left", "gone", "changed", "undecided", "unlisted"]
#: A workspace's name, a person's key, a kind, and the key of the role or group.
_Grant: TypeAlias = tuple[str, str, str, str]


@dataclass(frozen=True, kw_only=True)
class Remark:
    """`left` is marked `revoke` and still in the files. `unlisted` is a grant that has no line."""

    status: Status
    workspace: str
    email: str
    kind: str
    name: str
    line: int | None = None
    detail: str = ""


def revoke_marked(
    folder: Path, workspace: str | None, moment: datetime, worksheet: Path, progress: Progress
) -> tuple[EditOutcome, list[Remark]]:
    rows, revocations = _read(worksheet), Revocations(folder, workspace, moment, progress)
    revocations.editing.require_valid()  # or nothing could show that a revocation widens nobody's rows
    policies = [edit.policy for edit in revocations.editing.edits]
    current, remarks, marked = _grants(policies, moment), list[Remark](), dict[Line, list[Row]]()
    named = [(p, row, _grant_of(p, row)) for p, row in _with_workspaces(rows, revocations.editing)]
    unlisted = [current[grant] for grant in sorted(current.keys() - {grant for _, _, grant in named})]
    for policy, row, grant in named:
        if line := current.get(grant):
            marked.setdefault(line, []).append(row)
        else:
            doubt = _why_not_gone(policy, row, grant)
            if row.decision == "revoke":
                doubt = doubt or _why_still_held(policy, grant, moment, unlisted)
            remarks.append(_without_grant(policy, row, doubt))
    revocations.sift([line for line, own in marked.items() if any(row.decision == "revoke" for row in own)])
    editing = revocations.editing
    next_step = "commit this with the worksheet, for its reviewers to approve." * bool(revocations.accepted)
    outcome = editing.finish(shared_hint=SHARED, takes_away=True, next_step=next_step)
    remaining = _grants([editing.after(edit).valid() for edit in editing.edits], moment)
    for grant, line in current.items():
        remarks += _remarks(line, marked.get(line, []), remaining.get(grant), revocations.left.get(line))
    return outcome, remarks


def _read(worksheet: Path) -> list[Row]:
    try:
        return read_worksheet(worksheet.read_bytes())
    except OSError as error:
        raise GrantlineError(f"{worksheet} cannot be read. {error.strerror}.") from None
    except UnreadableError as error:
        raise GrantlineError(
            f"{worksheet} cannot be read as a worksheet: {error}. No file was changed. "
            "`grantline report --format worksheet` writes one."
        ) from None


def _grants(policies: Sequence[Policy], moment: datetime) -> dict[_Grant, Line]:
    lines = (line for profiles in profiles_of(policies, moment) for line in lines_of(profiles))
    return {(line.workspace, line.person, line.kind, line.key): line for line in lines}


def _with_workspaces(rows: list[Row], editing: Editing) -> Iterator[tuple[Policy, Row]]:
    """With -w, the rows of other workspaces are passed over."""
    chosen = {key_of(edit.loaded.name): edit.policy for edit in editing.edits}
    names = [loaded.name for loaded in editing.everyone]
    if "workspace" not in rows[0].cells and len(chosen) > 1:
        raise GrantlineError(
            f"The worksheet has no column `workspace`. Choose among {listing(names)} with -w."
        )
    for row in rows:
        name = row.cells.get("workspace", next(iter(chosen)))
        if key_of(name) in chosen:
            yield chosen[key_of(name)], row
        elif key_of(name) not in map(key_of, names):
            raise GrantlineError(
                f"Line {row.line} of the worksheet is for the workspace '{name}', and the files have "
                f"{listing(names)}. No file was changed."
            )


def _grant_of(policy: Policy, row: Row) -> _Grant:
    """Under today's address and name."""
    person, kind, key = (key_of(row.cells[column]) for column in ("email", "kind", "name"))
    if kind in ("role", "group") and key not in policy.declared.all("role" if kind == "role" else "group"):
        key = next((new for (own, new), old in policy.previously.items() if own == kind and key in old), key)
    return policy.name, policy.earlier_addresses.get(person, person), kind, key


def _without_grant(policy: Policy, row: Row, doubt: str) -> Remark:
    return Remark(
        status="left" if doubt and row.decision == "revoke" else "changed" if doubt else "gone",
        workspace=policy.name,
        email=row.cells["email"],
        kind=row.cells["kind"],
        name=row.cells["name"],
        line=row.line,
        detail=doubt,
    )


def _why_not_gone(policy: Policy, row: Row, grant: _Grant) -> str:
    """A line that a spreadsheet or a slip has altered must not pass for a grant that is gone."""
    (_, person, kind, key), declared = grant, policy.declared
    if not person:
        return "It has no address."
    if person not in declared.members:
        words = re.split(r"""[\s<>()\[\]:;,"]+""", person)
        if inside := [word for word in words if word in declared.members]:
            return f"Write just the address, as in {declared.name('member', inside[0])}."
        if problem := address_problem(row.cells["email"], policy.platform):
            return f"That is not an address: {problem}."
    if kind not in ("role", "group", ACCOUNT):
        return "Its kind is neither `role` nor `group`."
    if kind == "group" and (key in policy.open_groups or policy.leaves_alone("group", key)):
        return "The files do not decide that group's members. Change them on the platform."
    if kind != "group" and policy.leaves_alone("member", person):
        return f"They are unmanaged. To remove them, run `grantline revoke {row.cells['email']}`."
    things = declared.roles if kind == "role" else declared.groups
    if person in declared.members and kind != ACCOUNT and key not in things:
        near = suggest(key, (thing.name for thing in things.values()))
        return f"The files have no {kind} of that name. {near or 'If it was deleted, delete this line.'}"
    return ""


def _why_still_held(policy: Policy, grant: _Grant, moment: datetime, unlisted: list[Line]) -> str:
    """What is marked `revoke` may live on under another name. `unlisted` are the grants that have no line."""
    (workspace, person, kind, key), roles = grant, policy.declared.roles
    others = [line for line in unlisted if (line.workspace, line.kind) == (workspace, kind)]
    if person not in policy.declared.members:
        hint = suggest(person, (line.email for line in others if line.key == key), 0.8)
        return hint and f"The files have no such address. {hint}"
    end = policy.expiry_of.get((person, None, None))
    if kind == "role" and end and end.moment > moment and key in end.next_roles:
        return f"They get this role back after {end.until}. Change their `then`, or take them out."
    for line in (line for line in others if kind == "role" and line.person == person):
        if roles[line.key].permissions >= roles[key].permissions:
            return f"They now have the role {line.name}, which gives all that this one gave."
    return ""


def _remarks(line: Line, rows: list[Row], remaining: Line | None, problem: str | None) -> Iterator[Remark]:
    """A grant may have several rows. Then one `revoke` outweighs any `keep`."""
    revoking, decided = ([row for row in rows if row.decision in words] for words in (["revoke"], ["keep"]))
    row = next(iter(revoking or decided or rows), None)

    def remark(status: Status, detail: str = "") -> Remark:
        names = {name: getattr(line, name) for name in ("workspace", "email", "kind", "name")}
        return Remark(status=status, **names, line=row.line if row else None, detail=detail)

    if revoking and remaining:
        inner = remaining.path[-1] if remaining.path else ""
        through = f"They are in it through {inner}. Revoke that too, or change `includes`."
        yield remark("left", problem or through)
    elif revoking:
        yield remark("revoked", f"Line {decided[0].line} says to keep it." if decided else "")
    elif remaining is None:
        yield remark("revoked", "It goes with another grant of theirs that is revoked.")
    elif row is None:
        yield remark("unlisted")
    elif not decided:
        word = row.cells["decision"]
        yield remark("undecided", f"'{word}' is neither `keep` nor `revoke`." * bool(word))
    changes = (_change(row, column, line) for column in ("until", "reason", "gives") if row)
    if detail := " ".join(filter(None, changes)):
        yield remark("changed", detail)


def _change(row: Row, column: str, line: Line) -> str:
    if row.says(column, now := getattr(line, column)):
        return ""
    if column == "gives":
        return f"It now gives: {now}."
    return f"`{column}` was {row.cells[column] or 'empty'}, and is now {now or 'empty'}."
