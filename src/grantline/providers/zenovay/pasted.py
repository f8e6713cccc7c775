"""Finds the people in text pasted from the members page, where one person may take several lines."""

import re
from collections.abc import Iterator
from typing import TypeAlias

from grantline.policy.read.table import UnreadableError
from grantline.providers.zenovay.row import ADDRESS, SECTION, Row, section_status, status_in

#: A line's number and its text.
_Line: TypeAlias = tuple[int, str]

_INVITED_BY = re.compile(r"(invited|added) by \S+$", re.I)


def pasted_rows(lines: list[str], role_word: re.Pattern[str]) -> Iterator[Row]:
    """Each address starts a person. Their role is on the same line, or on a line above or below."""
    people: list[tuple[int, str, list[str], list[str]]] = []
    section, spare, one_line_each = "", [], False
    for number, line in _address_first(list(enumerate(lines, 1)), role_word):
        cells = _cells(line)
        if heading := SECTION.fullmatch(line):
            section = section_status(heading)
        elif _INVITED_BY.match(line):
            continue
        elif "@" in line:
            before, *_, after = ADDRESS.split(line) if ADDRESS.search(line) else ("", "")
            roles = role_word.findall(after) or [cell for cell in cells if role_word.fullmatch(cell)]
            one_line_each = bool(roles)
            remarks = [section, after, *(cell for cell in cells if cell in before and " " not in cell)]
            people.append((number, line, roles, remarks))
        elif _is_role(cells[0], role_word) and people:
            people[-1][2].extend(role_word.findall(cells[0]))
            people[-1][3].append(line)
        elif any(map(role_word.fullmatch, cells)) or (one_line_each and role_word.search(line)):
            raise UnreadableError(f"line {number}: there is a role but no address")
        elif people and _is_status(line):
            if one_line_each:
                raise UnreadableError(
                    f"line {number}: '{line[:80]}' could be a heading, or the status of the person above"
                )
            people[-1][3].append(line)
        elif people and line:
            spare.append(number)
    # Names and buttons come with every person. A stray line among plain ones may be a person cut short.
    if spare and len(spare) < len(people) - 1:
        raise UnreadableError(f"line {spare[0]}: '{lines[spare[0] - 1][:80]}' is not a person's row")
    for number, line, roles, remarks in people:
        said = set(map(status_in, remarks))
        status = "expired" if "lapsed" in said else "pending" if "invited" in said else ""
        if "active" in said and not re.search("pending|expire", " ".join(remarks), re.I):
            status = ""  # "Invited 3 Jan" is then only history
        yield Row(f"line {number}", line, " or ".join(roles), status)


def _address_first(lines: list[_Line], role_word: re.Pattern[str]) -> list[_Line]:
    """If a role comes before the first address, each is above its address. This moves them below."""
    addresses = [number for number, line in lines if "@" in line and not _INVITED_BY.match(line)]
    roles = [n for n, line in lines if "@" not in line and any(_is_role(c, role_word) for c in _cells(line))]
    is_address, is_role = set(addresses), set(roles)
    if not (addresses and roles and roles[0] < addresses[0]):
        _refuse_statuses_above(lines, is_address)
        return lines
    status_leads = _status_leads(lines, is_address, is_role)
    moved: list[_Line] = []
    held: list[_Line] = []
    role_line = None
    for number, line in lines:
        if number in is_address:
            moved += [(number, line), *held]
            held, role_line = [], None
        elif role_line and (number in is_role or SECTION.fullmatch(line)):
            break
        elif number in is_role:
            role_line = number
            cells = _cells(line)  # a name may come before the role, and remarks after it
            held += [(number, "\t".join(cells[n:])) for n, c in enumerate(cells) if _is_role(c, role_word)]
            held += [(number, cell) for cell in cells if _is_status(cell)]
        elif _is_status(line) and (role_line or status_leads):
            held.append((number, line))
        else:
            moved.append((number, line))
    if role_line:
        raise UnreadableError(f"line {role_line}: there is a role but no address")
    return moved


def _refuse_statuses_above(lines: list[_Line], addresses: set[int]) -> None:
    """With one before every address and none after the last, each would be given to the wrong person."""
    marks = [(n, line) for n, line in lines if n in addresses or (_is_status(line) and line != "Member")]
    order = "".join("@" if number in addresses else "s" for number, _ in marks)
    matters = any(status_in(line) in ("invited", "lapsed") for _, line in marks)
    if matters and re.fullmatch("(s+@){2,}", order):
        raise UnreadableError(f"line {marks[0][0]}: each status seems to be above its address")


def _status_leads(lines: list[_Line], addresses: set[int], roles: set[int]) -> bool:
    """Whether a status between one person's address and the next one's role is the next one's.

    Only the ends of the list can tell: there is a status after the last address, or before every role.
    """
    before_a_role: list[list[_Line]] = []
    statuses: list[_Line] = []
    trails = False
    for number, line in lines:
        if number in roles:
            before_a_role.append(statuses)
            statuses = []
        elif number in addresses:
            statuses = []
        elif SECTION.fullmatch(line):
            trails, statuses = trails or bool(statuses and before_a_role), []
        elif _is_status(line):
            statuses.append((number, line))
    trails = trails or bool(statuses)
    if not trails and all(len(found) == 1 for found in before_a_role):
        return True
    first, *between = before_a_role
    unclear = [line for found in between for line in found if status_in(line[1]) != "active"]
    if unclear and (first or not trails):
        number, line = unclear[0]
        raise UnreadableError(
            f"line {number}: '{line[:80]}' could be the status of the person above or below"
        )
    return False


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in re.split(r"\t|  +|[,;|\N{MIDDLE DOT}]", line)]


def _is_role(cell: str, role_word: re.Pattern[str]) -> bool:
    """A remark may follow, as in `Owner (you)`."""
    return bool(role_word.fullmatch(re.sub(r"\s*\(.*\)$", "", cell)))


def _is_status(line: str) -> bool:
    """A name may hold a status word too, so the word must stand alone or open the line."""
    stands_out = len(_cells(line)[0].split()) == 1 or re.match("invit|expire|pending", line, re.I)
    return bool(stands_out and status_in(line)) and not (SECTION.fullmatch(line) or _INVITED_BY.match(line))
