"""What the loop's laws allow a job to do. It reads the sandbox's tables, and uses nothing from grantline.

Access is a set of cells, each with a level. A person's role is a rank in `ROLES`, and a membership or a
role's permission is 0 or 1. For each cell the oracle keeps every `Memory` that the ledger may rightly have.
There is more than one only where the laws leave it open, and what the next job does then settles it.

The laws:
1. The next run finishes whatever was merged. `--due` leaves hand edits alone.
2. No run is green while a merged revocation waits, or while a write is not recorded. With no push, grants
   wait. With no origin, only expiries and `--only` revocations go ahead.
3. A grant that was seen in force and taken by hand stays away, until it is given anew or given back.
4. Only the branch's current files are applied. An emergency revocation is the exception, and is not undone.
5. `plan` shows what `apply` does, and `drift` tells hand edits from merges.
6. Two runs at once never leave access wrong with both green, and a killed run holds up nothing.
"""

import json
from dataclasses import dataclass, field
from typing import NamedTuple

from tests.support.oracle import access_in

#: Each has all the permissions of the one before, and more.
ROLES = [None, "Holding", "Viewer", "Analyst", "member", "admin"]
ABSENT, HOLDING, VIEWER, ANALYST, MEMBER, ADMIN = range(6)
FIXED = {
    "Holding": [],
    "Viewer": ["audiences.read"],
    "Analyst": ["audiences.read", "traits.read", "models.read", "journeys.read"],
}
OPTIONAL = {"Viewer": ["traits.read", "models.read"], "Analyst": ["syncs.read", "events.read"]}
#: The files put each regional person in one group of each category, and only staff in the plain groups.
CATEGORIES = {"region": ["EMEA", "NA"], "dept": ["sales", "support"]}
FILTERED = [group for groups in CATEGORIES.values() for group in groups]
PLAIN = {"Ops": "sources.test", "Loaders": "loaders.manage"}
REGIONAL = ["bo@example.com", "cy@example.com", "fay@example.com"]
STAFF = ["di@example.com", "ed@example.com", "gus@example.com"]
PEOPLE = REGIONAL + STAFF


class Cell(NamedTuple):
    kind: str
    holder: str
    name: str = ""

    def __repr__(self):
        return " ".join(self).replace("@example.com", "").strip()


def role(person):
    return Cell("role", person)


def groups_of(person):
    return [Cell("group", person, name) for name in (FILTERED if person in REGIONAL else PLAIN)]


PERMISSIONS = [Cell("permission", name, key) for name, keys in OPTIONAL.items() for key in keys]
CELLS = [cell for person in PEOPLE for cell in (role(person), *groups_of(person))] + PERMISSIONS


class Entry(NamedTuple):
    """What the files say of a cell. It has `level` through the hour `until`, and `then` afterwards."""

    level: int
    until: int | None = None
    then: int = 0


class Memory(NamedTuple):
    #: The highest level that was seen in force, and that the files have given ever since.
    seen: int
    #: The highest level that the files gave, and that was not yet seen to be gone.
    given: int


@dataclass
class Job:
    #: full, due, only, emergency, expired or drift
    kind: str
    #: The person of `--only`, or the name of `--give-back`.
    name: str | None = None
    #: None, or: refused write, killed, refused push, no origin, old commit or overlapped.
    mishap: str | None = None
    #: By cell, the levels at which the job may leave it if it gets to its end.
    outcomes: dict = field(default_factory=dict)
    #: Those whom it may park, or whose invitation it may replace.
    movers: set = field(default_factory=set)
    written: set = field(default_factory=set)
    access_before: dict = field(default_factory=dict)
    is_overtaken: bool = False


class Oracle:
    def __init__(self, store, files):
        """The workspace is as the files say, and the ledger knows that."""
        self.store, self.files, self.hour, self.violations = store, files, 0, []
        #: The role that each parked person had. Parking is no hand edit, so the laws still apply to that.
        self.parked = {}
        #: The grants that a killed run may have set out to make, and did not.
        self.unsent = set()
        self._read()
        self.wanted = {cell: self._wanted(cell) for cell in CELLS}
        self.memories = {cell: {Memory(level, level)} for cell, level in self.wanted.items()}

    def require(self, holds, law, what):
        if not holds:
            self.violations.append(f"Law {law}: {what}")

    # What is so

    def _read(self):
        rows, self.live = self.store.rows, dict.fromkeys(CELLS, 0)
        people = "SELECT email, name FROM {} JOIN roles ON roles.id = role_id"
        members, invites = rows(people.format("members")), rows(people.format("invites"))
        self.members, self.invited = ({row["email"] for row in table} for table in (members, invites))
        for row in members + invites:
            if row["email"] in PEOPLE:
                self.live[role(row["email"])] = ROLES.index(row["name"])
        for row in rows(
            "SELECT email, name FROM groups JOIN group_members ON groups.id = group_id"
            " JOIN members ON members.id = member_id"
        ):
            self.live[Cell("group", row["email"], row["name"])] = 1
        held = {row["name"]: json.loads(row["permissions"]) for row in rows("SELECT * FROM roles")}
        self.live |= {cell: int(cell.name in held[cell.holder]) for cell in PERMISSIONS}
        self.parked = {who: was for who, was in self.parked.items() if self.live[role(who)] == HOLDING}

    def has_ended(self, cell):
        until = self.files.get(cell, Entry(0)).until
        return until is not None and self.hour > until

    def declared(self, cell):
        entry = self.files.get(cell, Entry(0))
        return entry.then if self.has_ended(cell) else entry.level

    def _wanted(self, cell):
        """An invitee is in no group, and waits in Holding if filters are to apply."""
        level, is_member = self.declared(cell), cell.holder in self.members
        if cell.kind == "group":
            return level if is_member and self.declared(role(cell.holder)) else 0
        if cell.holder in REGIONAL and not is_member and level != ADMIN:
            return min(level, HOLDING)
        return level

    def level(self, cell):
        return self.parked.get(cell.holder, self.live[cell]) if cell.kind == "role" else self.live[cell]

    def update(self):
        """Call it when the files, the hour or the workspace have changed."""
        self._read()
        for cell in CELLS:
            wanted = self.wanted[cell] = self._wanted(cell)
            self.memories[cell] = {
                Memory(min(seen, wanted), max(given, wanted)) for seen, given in self.memories[cell]
            }

    def differing(self):
        return [cell for cell in CELLS if self.live[cell] != self.wanted[cell]]

    def _is_owed(self, cell, memory):
        """The cell differs because of the files, and not because of a hand edit."""
        level, wanted = self.level(cell), self.wanted[cell]
        return memory.seen <= level if level < wanted else memory.given > wanted and level > wanted

    def owed(self, how=all):
        """The cells that are owed by `all` of their memories, or by `any`."""
        return [cell for cell in CELLS if how(self._is_owed(cell, each) for each in self.memories[cell])]

    def by_hand(self, how=all):
        differing = (cell for cell in CELLS if self.level(cell) != self.wanted[cell])
        return [cell for cell in differing if how(not self._is_owed(cell, m) for m in self.memories[cell])]

    def waiting_revocations(self):
        return [c for c in self.owed() if self.live[c] > self.wanted[c] and self._gives_anything(c)]

    def _gives_anything(self, cell):
        """Whether someone has anything from it that the files do not give them in another way."""
        if cell.kind == "permission":
            holders = [role(who) for who in PEOPLE if ROLES[self.live[role(who)]] == cell.holder]
            return any(self.wanted[each] <= self.live[each] for each in holders)
        if cell.kind == "group" and self.wanted[role(cell.holder)] == ADMIN:
            return False
        # A filter gives no rows to someone who has no permission, or who is exempt.
        return cell.name not in FILTERED or HOLDING < self.live[role(cell.holder)] < ADMIN

    # What a job may do

    def _finished(self, cell, memory, undoes_hand_edits):
        """The levels at which a run that nothing disturbs may leave the cell."""
        level, wanted = self.level(cell), self.wanted[cell]
        if level == wanted or self._is_owed(cell, memory):
            return {wanted}
        if level < wanted and cell.name not in FILTERED:  # leaving a filter by hand takes nothing away
            return {level}
        if undoes_hand_edits:
            return {wanted}
        # Open: a role that was raised by hand past a merged promotion, or a grant that was given by hand
        # after its `until`. Law 1 both finishes what the files say and leaves the hand edit alone.
        # So is one that a killed run was about to make: nobody can tell it from a write that landed late.
        is_open = memory.seen < wanted or self.has_ended(cell) or cell in self.unsent
        return {level, wanted} if is_open else {level}

    def _outcomes(self, job, cell):
        live, wanted, memories = self.live[cell], self.wanted[cell], self.memories[cell]
        due, full = ({n for m in memories for n in self._finished(cell, m, undo)} for undo in (False, True))
        is_theirs, is_cut_off = cell.holder == job.name, job.mishap == "no origin"
        if job.kind == "drift" or job.mishap == "old commit":
            return {live}
        if job.kind == "emergency":
            return {0} if is_theirs else {live}
        if job.kind == "only" and not is_theirs:
            return {live}
        if job.kind == "only":
            found = due | full  # Open: no law says whether `--only` undoes what was given by hand.
        elif job.kind == "expired" or is_cut_off:
            found = due if self.has_ended(cell) and live > wanted else {live}
        else:
            found = full if job.kind == "full" else due
        if self._may_be_held(job, cell):
            found = found | {live, self.level(cell)}
        if is_cut_off or job.mishap == "refused push":
            # Whether a change of filters only takes away is judged by the rows, in `wrote`.
            # Open: a permission of a role that nobody holds takes nothing from anyone, and may wait.
            is_idle = cell.kind == "permission" and not self._gives_anything(cell)
            found = found | {live} if is_idle else found
            return found | {live} if cell.name in FILTERED else {min(level, live) for level in found}
        return found

    def _may_be_held(self, job, cell):
        is_unsafe = job.kind != "full" and self._is_unsafe(cell)
        return self._gives_back(cell) or is_unsafe or self._cannot_be_parked(cell)

    def _cannot_be_parked(self, cell):
        """A known limit of law 1: parking ends in the files' role, and a hand edit may keep them from that.

        A move of both categories then waits, and the run is not green.
        """
        moves = (self.live[each] != self.wanted[each] for each in groups_of(cell.holder))
        own = role(cell.holder)
        return cell.name in FILTERED and all(moves) and (own in self.by_hand(any) or self._gives_back(own))

    def _gives_back(self, cell):
        """Open: a merged grant with a permission or rows that a hand took from them in another way.

        Law 1 asks for the grant, and law 3 for those to stay away.
        """
        if self.level(cell) >= self.wanted[cell] or cell.name in FILTERED:
            return False
        taken = [edit for edit in self.by_hand(any) if self.level(edit) < self.wanted[edit]]
        demoted = {edit.holder: ROLES[self.level(edit)] for edit in taken if edit.kind == "role"}
        if cell.kind == "permission":
            return cell.holder in demoted.values()
        if cell.kind == "group":  # an admin had what it gives, and any permission gives rows back
            was_admin = self.wanted[role(cell.holder)] == ADMIN
            return cell.holder in demoted and (was_admin or demoted[cell.holder] == ROLES[HOLDING])
        has_left = any(edit.holder == cell.holder and edit.name in PLAIN for edit in taken)
        has_lost = any(edit.holder == ROLES[self.level(cell)] for edit in taken)
        return has_lost or (has_left and self.wanted[cell] == ADMIN)

    def _is_unsafe(self, cell):
        """Open: a merged change that would give too much beside a hand edit.

        Law 1 asks `--due` both to make the change and to leave the edit alone.
        """
        edits, who = self.by_hand(any), cell.holder
        if cell.kind == "permission":  # someone has the role from a hand
            holders = (edit for edit in edits if edit.kind == "role" and ROLES[self.level(edit)] == who)
            return self.live[cell] < self.wanted[cell] and any(holders)
        if cell.name not in FILTERED and self.live[cell] >= self.wanted[cell] and who not in self.parked:
            return False
        widened = {edit.holder for edit in edits if edit.kind == "permission" and self.live[edit]}
        has_other_filters = any(edit.holder == who and edit.name in FILTERED for edit in edits)
        return has_other_filters or (cell.name not in PLAIN and ROLES[self.wanted[role(who)]] in widened)

    def _give_back(self, job):
        for cell in CELLS:
            anew = {Memory(0, given) for _, given in self.memories[cell]}
            if job.name in ("*", cell.holder, cell.name):
                # Open: whether the request outlives a run that did not finish.
                self.memories[cell] = anew | self.memories[cell] if job.mishap else anew
            elif cell.kind == "role" and job.name == ROLES[self.wanted[cell]] and self.live[cell]:
                # Open: a role's name may stand for its permissions alone, or for its holders too.
                self.memories[cell] |= anew

    def begin(self, job):
        if job.kind == "full" and job.name and job.mishap not in ("old commit", "no origin", "refused push"):
            self._give_back(job)
        job.access_before = access_in(self.store)
        self.widen(job)

    def widen(self, job):
        """Allow the job what is right now. One that was held up may act on what it read before or after."""
        for cell in CELLS:
            job.outcomes.setdefault(cell, set()).update(self._outcomes(job, cell))
        job.movers |= {cell.holder for cell in self.differing() if cell.name in FILTERED}
        job.movers |= {who for who in self.invited if job.outcomes[role(who)] != {self.live[role(who)]}}

    def pause(self, job):
        """The job is held up, and may have recorded what it has seen so far."""
        self._remember(job)

    def wrote(self, job):
        """Judge one write, just after it has landed."""
        before, invited = self.live, self.invited
        self.update()
        for cell in (cell for cell in CELLS if self.live[cell] != before[cell]):
            level, who = self.live[cell], cell.holder
            if cell.kind == "group" and who not in self.members:
                job.outcomes[cell].add(0)
                continue
            job.written.add(cell)
            is_moving = cell.kind == "role" and who in job.movers
            if is_moving and who in self.members and level == HOLDING:
                self.parked[who] = before[cell]
            elif is_moving and who in invited and level == ABSENT and job.kind != "emergency":
                # Open: if this is not recorded, the ledger still knows the old invitation as in force.
                known = self.memories[cell] if job.mishap in ("refused push", "no origin") else set()
                self.memories[cell] = known | {Memory(0, given) for _, given in self.memories[cell]}
            else:
                what = f"{cell} went from {before[cell]} to {level}, and not to {job.outcomes[cell]}"
                self.require(level in job.outcomes[cell], "1 to 4", what)
                if job.is_overtaken and level != self.wanted[cell]:
                    self._landed_late(cell)
        if job.mishap in ("refused push", "no origin") or job.kind in ("emergency", "expired"):
            for who, has in access_in(self.store).items():
                had = job.access_before.get(who, (set(), set()))
                self.require(has[0] <= had[0] and has[1] <= had[1], 2, f"{who} gained access")

    def _landed_late(self, cell):
        """It is no hand edit, so the next run must put it right."""
        level = self.live[cell]
        self.memories[cell] = {Memory(min(m.seen, level), max(m.given, level)) for m in self.memories[cell]}

    # What a job must have done

    def end(self, job, code, recorded):
        """`code` is None for a job that was killed. `recorded` is the text of its writes in the ledger."""
        if code == 0 and job.kind != "drift" and not job.is_overtaken:
            waiting = self.waiting_revocations()
            self.require(not waiting, 2, f"green while {waiting} is not revoked")
        for cell in job.written if code == 0 else ():
            name = cell.name if cell.kind == "group" else cell.holder
            self.require(name in recorded, 2, f"green while {cell} is not recorded")
        if code is None:
            self.unsent |= {cell for cell in CELLS if self.live[cell] < max(job.outcomes[cell])}
        self.require(code != 3 or not job.written, 4, "exit 3 after a write")
        if job.mishap in (None, "refused push", "no origin", "old commit"):
            for cell, levels in job.outcomes.items():
                self.require(self.live[cell] in levels, 1, f"{cell} is {self.live[cell]}, and not {levels}")
        # Open: whether a write that was refused, and went through when tried again, fails the run.
        codes = self._exit_codes(job) | ({1} if job.mishap == "refused write" else set())
        self.require(code in codes, 2, f"exit {code}, and not {codes}, with {self.differing()} differing")
        self._remember(job)

    def _exit_codes(self, job):
        differing = self.differing()
        if job.mishap == "old commit":
            return {3}
        if job.mishap == "killed":
            return {None}
        if job.mishap == "refused write" and any(self.live[c] not in job.outcomes[c] for c in CELLS):
            return {1}
        if job.mishap == "overlapped":
            return {0, 1, 2, 3}  # `both_ended` judges the pair
        if job.mishap == "no origin":
            return {1, 2}  # it cannot know that no revocation waits
        if job.mishap == "refused push":
            # Open: whether a run with nothing to write minds that it cannot record what it saw.
            is_idle = not job.written and not (job.kind in ("full", "due") and self.owed())
            return {0, 1, 2} if is_idle else {1, 2}
        if job.kind in ("full", "drift"):
            return {2} if differing else {0}
        if job.kind == "due":
            # Open: law 1 wants a merged change finished, and a hand edit in its way left alone.
            promoted = [c for c in differing if any(m.seen < self.wanted[c] for m in self.memories[c])]
            return {0, 2} if promoted or self.owed(any) or self.parked else {0}
        may_wait = [c for c in self.owed(any) if c.name in FILTERED or self.level(c) > self.wanted[c]]
        extra = (cell for cell in differing if self.live[cell] > self.wanted[cell])
        may_wait += [cell for cell in extra if self.has_ended(cell) or cell in self.unsent]
        # Open: a part need not read the groups, and so may not know that an unrecorded run has been there.
        groups = (cell for cell in CELLS if cell.kind == "group")
        may_wait += [c for c in groups if any(m.given > self.wanted[c] for m in self.memories[c])]
        is_held = job.kind == "only" and any(cell.holder == job.name for cell in differing)
        return {0, 2} if may_wait or is_held else {0}

    def both_ended(self, codes):
        """Two runs that overlapped are over."""
        if codes == [0, 0]:
            wrong = self.owed() + list(self.parked)
            self.require(not wrong, 6, f"both are green, and {wrong} is wrong")

    def _remember(self, job):
        is_recorded = job.mishap not in ("refused push", "no origin", "old commit")
        for cell in CELLS if is_recorded else ():
            memories = self.memories[cell]
            if job.kind in ("full", "due") and not job.mishap and not self._may_be_held(job, cell):
                level, undo = self.level(cell), job.kind == "full"
                memories = {m for m in memories if level in self._finished(cell, m, undo)} or memories
            after = {later for memory in memories for later in self._seeing(cell, memory)}
            # Open: what a killed or overtaken run saw or wrote may not have reached the ledger. So a grant
            # that it wrote and a hand then removed may stay away, or be retried. And a part of an apply
            # need not read the groups.
            is_part = job.kind in ("only", "emergency", "expired") and cell not in job.written
            is_open = job.mishap in ("killed", "overlapped") or (is_part and cell.kind == "group")
            self.memories[cell] = after | memories if is_open else after
        if job.kind == "emergency" and not self.live[cell := role(job.name)]:
            kept_out = {Memory(self.wanted[cell], given) for _, given in self.memories[cell]}
            # Open: an emergency that was not recorded cannot hold back a grant that was never seen.
            is_known = job.mishap in (None, "refused write")
            self.memories[cell] = kept_out if is_known else kept_out | self.memories[cell]

    def _seeing(self, cell, memory):
        level, wanted = self.level(cell), self.wanted[cell]
        if cell.holder in self.parked and cell.kind == "role":
            return {memory}
        if level <= wanted:
            return {Memory(max(memory.seen, level), wanted)}
        # Open, as in `_finished`: a promotion under a higher role from a hand is in force, or still owed.
        return {Memory(wanted, memory.given)} | ({Memory(wanted, level)} if memory.seen < wanted else set())

    def judge_drift(self, changes):
        """`changes` is from the JSON of `drift`."""
        causes = {change["name"]: set(change["causes"]) for change in changes}

        def names(cells):
            return {cell.name if cell.kind == "group" else cell.holder for cell in cells}

        # The groups of someone who was removed or added by hand differ too.
        people = {cell.holder for cell in self.by_hand(any) if cell.kind == "role"}
        maybe_edited = names(self.by_hand(any) + [cell for who in people for cell in groups_of(who)])
        for name, found in causes.items():
            self.require("edited" not in found or name in maybe_edited, 5, f"no hand edited {name}")
        for name in names(cell for cell in self.by_hand() if cell.holder not in self.parked):
            self.require(name in causes, 5, f"drift misses the hand edit of {name}")
        for name in names(self.owed()):
            self.require(name in causes, 5, f"drift misses the merge for {name}")
