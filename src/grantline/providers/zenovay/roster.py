"""A saved member list as a workspace. A row that cannot be read is an error, never a missing person."""

import re
import time
from pathlib import Path

from grantline.model import Member, Platform, PlatformError, Workspace
from grantline.model.names import count, key_of, listing
from grantline.policy.read.references import address_problem
from grantline.policy.read.table import UnreadableError, text_of
from grantline.policy.read.tree import MAX_FILE_BYTES
from grantline.providers.protocol import Progress
from grantline.providers.zenovay.layouts import rows_in
from grantline.providers.zenovay.row import ADDRESS, Row, status_in

_LAYOUT = "A line for each person always works, as in `bo@example.com, editor, pending`."


class RosterReader:
    def __init__(self, path: Path, platform: Platform, progress: Progress) -> None:
        self.path, self.platform, self.progress = path, platform, progress

    def read(self) -> Workspace:
        members: dict[str, Member] = {}
        problems = []
        try:
            for row in rows_in(self._text(), list(self.platform.roles)):
                try:
                    _add(members, self._member(row))
                except ValueError as error:
                    problems.append(f"{row.where}: {error}")
        except UnreadableError as error:
            problems.append(str(error))
        if not problems and not any(m.role == "owner" and m.status == "active" for m in members.values()):
            problems.append("it lists no owner, and every team has one, so it cannot be the whole list")
        if problems:
            more = f"; and {len(problems) - 10:,} more" if len(problems) > 10 else ""
            shown = "; ".join(problems[:10])
            raise PlatformError(f"The roster {self.path} cannot be used: {shown}{more}. {_LAYOUT}")
        return Workspace(roles=self.platform.builtin_roles(), members=members)

    def _text(self) -> str:
        try:
            with self.path.open("rb") as stream:
                data = stream.read(MAX_FILE_BYTES + 1)
            self.progress.note(f"The roster {self.path} {_age(time.time() - self.path.stat().st_mtime)}")
        except OSError as error:
            raise PlatformError(f"The roster {self.path} cannot be read: {error.strerror}.") from None
        # Legacy code pages agree on ASCII. Other letters only matter in an address, which refuses them.
        return text_of(data, "ascii")

    def _member(self, row: Row) -> Member:
        addresses = ADDRESS.findall(row.email)
        if len(set(map(key_of, addresses))) != 1:
            raise ValueError(f"'{row.email[:80]}' is not one address")
        if "\N{REPLACEMENT CHARACTER}" in addresses[0]:
            raise ValueError("the address is in a legacy code page; save the file as UTF-8")
        if problem := address_problem(addresses[0], self.platform):
            raise ValueError(f"'{addresses[0]}' is not an address: {problem}")
        role, *remark = re.findall(r"\w+", row.role.lower()) or [""]
        texts = " ".join(remark), row.status
        statuses = {status_in(text) for text in texts if text.strip() not in ("", "you")}
        if role not in self.platform.roles or (remark and None in statuses):
            raise ValueError(f"the role '{row.role[:40]}' is none of {listing(self.platform.roles)}")
        if None in statuses:
            raise ValueError(f"the status '{row.status[:40]}' is not active, pending or expired")
        if "lapsed" in statuses:
            return Member(name=addresses[0], role=role, status="lapsed")
        return Member(name=addresses[0], role=role, status="invited" if "invited" in statuses else "active")


def _add(members: dict[str, Member], member: Member) -> None:
    """Someone may be listed both as a member and with an old invitation."""
    key, order = key_of(member.name), ("active", "invited", "lapsed")
    other = members.get(key, member)
    if other.status == member.status and other.role != member.role:
        raise ValueError(f"{member.name} is listed both as {other.role} and as {member.role}")
    members[key] = min(other, member, key=lambda candidate: order.index(candidate.status))


def _age(seconds: float) -> str:
    if seconds >= 86400:
        return f"is {count(int(seconds // 86400), 'day')} old. Save a fresh one before acting on this."
    hours, minutes = divmod(max(int(seconds), 0) // 60, 60)
    if not (hours or minutes):
        return "is under a minute old."
    return f"is {count(hours, 'hour') if hours else count(minutes, 'minute')} old."
