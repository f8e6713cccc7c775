"""Seeded histories of the whole loop: merges, hand edits, the passing of time, and jobs that go wrong."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from random import Random

from tests.support import faults, loop_jobs
from tests.support.cli import OWNER
from tests.support.loop_jobs import Clock, Repository, run_in
from tests.support.loop_oracle import (
    ADMIN,
    ANALYST,
    CATEGORIES,
    CELLS,
    FILTERED,
    FIXED,
    HOLDING,
    MEMBER,
    PEOPLE,
    PERMISSIONS,
    PLAIN,
    REGIONAL,
    ROLES,
    STAFF,
    VIEWER,
    Cell,
    Entry,
    Job,
    Oracle,
    groups_of,
    role,
)
from tests.support.samples import crowd
from tests.support.tables import start_from

#: How often each kind of move, merge, job and mishap is drawn.
MOVES = {"merge": 6, "merge_alone": 3, "job": 4, "hand_edit": 6, "acceptance": 2, "expiry": 2, "overlap": 2}
MOVES |= {"rerun": 1, "emergency": 1, "give_back": 1, "drift": 1, "plan": 1, "half_done": 2}
MERGES = {"hire": 3, "leaver": 2, "new_role": 4, "temporary": 2, "plain_group": 3, "move": 1}
MERGES |= {"crossed_move": 3, "permission": 2, "revert": 3}
KINDS = {"full": 8, "due": 8, "only": 1, "expired": 1}
MISHAPS = {None: 6, "refused write": 3, "killed at a write": 4, "killed in a push": 2, "refused push": 2}
MISHAPS |= {"no origin": 1}

WORKSPACE = {"name": "main", "provider": "zeotap", "id": "w1", "requests_per_minute": 0}
WORKSPACE |= {"branch": "main", "invite_as": "Holding"}
#: Enough that no run removes over half of the people.
BYSTANDERS = {OWNER: "owner"} | crowd(5)


def moves_of(seed):
    """Each move has a seed of its own, so that others can be left out."""
    rng = Random(seed)
    names = rng.choices(list(MOVES), MOVES.values(), k=rng.randint(10, 14))
    return [(name, rng.getrandbits(32)) for name in names]


def first_files():
    bo, cy, _, di, ed, _ = PEOPLE
    files = {role(bo): ANALYST, role(cy): VIEWER, role(di): ADMIN, role(ed): ANALYST}
    groups = {bo: ["EMEA", "sales"], cy: ["NA", "sales"], di: ["Ops"], ed: ["Ops", "Loaders"]}
    files |= {Cell("group", who, name): 1 for who, names in groups.items() for name in names}
    return {cell: Entry(level) for cell, level in (files | dict.fromkeys(PERMISSIONS[::2], 1)).items()}


def policy_of(files, start):
    filters = {
        name: {"category": column, "condition": f"{column} = '{name}'"}
        for column, names in CATEGORIES.items()
        for name in names
    }
    groups = {name: {"filters": [name], "members": []} for name in FILTERED}
    groups |= {name: {"permissions": [key], "members": []} for name, key in PLAIN.items()}
    roles, members = {name: {"permissions": list(keys)} for name, keys in FIXED.items()}, dict(BYSTANDERS)
    for cell, (level, hour, then) in sorted(files.items(), key=lambda item: item[0]):
        end = hour is not None and {"until": f"{start + timedelta(hours=hour + 0.9):%Y-%m-%dT%H:%M:%SZ}"}
        if cell.kind == "permission":
            roles[cell.holder]["permissions"].append(cell.name)
        elif cell.kind == "group":
            groups[cell.name]["members"].append({"email": cell.holder} | end if end else cell.holder)
        elif end:
            members[cell.holder] = {"role": ROLES[level]} | end | ({"then": ROLES[then]} if then else {})
        else:
            members[cell.holder] = ROLES[level]
    return {"roles": roles, "filters": filters, "members": members, "groups": groups}


def arguments_of(job):
    if job.kind == "drift":
        return ["drift", "--format", "json"]
    flags = {"full": ["--give-back", job.name] if job.name else [], "due": ["--due"]}
    flags |= {"only": ["--only", job.name], "emergency": ["--only", job.name], "expired": ["--expired-only"]}
    return ["apply", "--yes", "--format", "json", *flags[job.kind]]


class History:
    def __init__(self, site, folder):
        self.site, self.repository = site, Repository(folder)
        self.tally, self.story, self.rng, self.writer = Counter(), [], Random(0), None
        self.start, Clock.hours = datetime.now(UTC), 0
        #: The files of each commit, and the commits at which a job has run.
        self.versions, self.cloned = [], set()
        start_from(site, policy_of(first_files(), self.start))
        self.oracle = Oracle(site.store, first_files())
        self.commit(first_files())
        run_in(self.clone(), ["apply", "--yes"]).exits(0)
        site.watchers.append(lambda: self.oracle.wrote(self.writer))

    def play(self, moves):
        """Stops at the first move that breaks a law, and gives the violations."""
        for name, seed in [*moves, ("settle", 0)]:
            self.rng = Random(seed)
            getattr(self, name)()
            if self.oracle.violations:
                break
        return self.oracle.violations

    def draw(self, weights):
        return self.rng.choices(list(weights), weights.values())[0]

    def note(self, kind, detail=""):
        self.tally[kind] += 1
        self.story.append(f"{kind} {detail}".replace("@example.com", ""))

    # Merges

    def commit(self, files):
        heading = {"version": 1, "workspace": WORKSPACE}
        content = policy_of(files, self.start)
        self.repository.merge({"policies/workspace.yaml": heading, "policies/policy.yaml": content})
        self.versions.append(files)
        self.oracle.files = files
        self.oracle.update()

    def merge_alone(self, kind=None):
        old = files = self.oracle.files
        for _ in range(self.rng.choice([1, 1, 2, 3])):
            edits = getattr(self, f"_{kind or self.draw(MERGES)}")(files)
            files = {cell: entry for cell, entry in (files | edits).items() if entry}
        if files != old:
            changed = {cell: files.get(cell) for cell in CELLS if files.get(cell) != old.get(cell)}
            self.note("merge", {cell: tuple(entry or [0]) for cell, entry in changed.items()})
            self.commit(files)

    def _listed(self, files, among=PEOPLE):
        """One of them, as a list, or nobody."""
        listed = [who for who in among if role(who) in files]
        return self.rng.sample(listed, min(1, len(listed)))

    def _hire(self, files):
        unlisted = [who for who in PEOPLE if role(who) not in files]
        if not unlisted:
            return {}
        who = self.rng.choice(unlisted)
        choices = CATEGORIES.values() if who in REGIONAL else [list(PLAIN)]
        groups = {Cell("group", who, self.rng.choice(names)): Entry(1) for names in choices}
        return groups | {role(who): Entry(self.rng.randint(VIEWER, ADMIN))}

    def _leaver(self, files):
        return {cell: None for who in self._listed(files) for cell in (role(who), *groups_of(who))}

    def _new_role(self, files):
        return {role(who): Entry(self.rng.randint(VIEWER, ADMIN)) for who in self._listed(files)}

    def _temporary(self, files):
        hour = self.oracle.hour
        if self.rng.random() < 0.3:
            return {self.rng.choice(groups_of(who)): Entry(1, hour) for who in self._listed(files, STAFF)}
        entry = Entry(self.rng.choice([MEMBER, ADMIN]), hour, self.rng.choice([0, VIEWER, ANALYST]))
        return {role(who): entry for who in self._listed(files)}

    def _toggled(self, files, cells):
        return {cell: None if cell in files else Entry(1) for cell in cells}

    def _plain_group(self, files):
        return self._toggled(files, [self.rng.choice(groups_of(who)) for who in self._listed(files, STAFF)])

    def _move(self, files):
        names = self.rng.choice(list(CATEGORIES.values()))
        people = self._listed(files, REGIONAL)
        return self._toggled(files, [Cell("group", who, name) for who in people for name in names])

    def _crossed_move(self, files):
        return self._toggled(files, [c for who in self._listed(files, REGIONAL) for c in groups_of(who)])

    def _permission(self, files):
        return self._toggled(files, [self.rng.choice(PERMISSIONS)])

    def _revert(self, files):
        return dict.fromkeys(files) | self.versions[-2] if self.versions[1:] else {}

    # What happens outside git

    def hand_edit(self):
        oracle = self.oracle
        cells = [cell for cell in CELLS if self._can_edit(cell)]
        # Most of what can go wrong is where a hand edit meets a recent merge.
        older = self.versions[-3:][0]
        weights = {
            cell: (1 if cell.name in FILTERED else 3)
            * (1 if oracle.files.get(cell) == older.get(cell) else 4)
            for cell in cells
        }
        cell = self.draw(weights)
        level = self._edit_role(cell.holder) if cell.kind == "role" else self._toggle(cell)
        self.note("hand edit", f"{cell}: {oracle.live[cell]} to {level}")
        oracle.update()

    def _can_edit(self, cell):
        """Each hand edit either gives or takes, so a person's filters get only one at a time."""
        oracle, who = self.oracle, cell.holder
        if cell.kind == "role":
            return who not in oracle.parked and bool(oracle.live[cell] or not oracle.declared(cell))
        if cell.name in FILTERED:
            is_placed = all(oracle.live[each] == oracle.wanted[each] for each in groups_of(who))
            return is_placed and who in oracle.members and bool(oracle.declared(role(who)))
        return cell.kind == "permission" or who in oracle.members

    def _edit_role(self, who):
        site, live = self.site, self.oracle.live[role(who)]
        if not live:
            site.add_member(who, "Viewer")
            return VIEWER
        if who in self.oracle.invited or self.rng.random() < 0.3:
            table = "invites" if who in self.oracle.invited else "members"
            site.by_hand("DELETE", f"{table}/{site.id(table, who)}")
            return 0
        level = self.rng.choice([level for level in range(HOLDING, ADMIN + 1) if level != live])
        site.set_role(who, ROLES[level])
        return level

    def _toggle(self, cell):
        site, live = self.site, self.oracle.live[cell]
        if cell.kind == "group":
            (site.leave if live else site.join)(cell.name, cell.holder)
        else:
            path = f"roles/{site.id('roles', cell.holder)}"
            keys = set(site.by_hand("GET", path)["permissions"]) ^ {cell.name}
            site.by_hand("PUT", path, {"permissions": sorted(keys)})
        return 1 - live

    def acceptance(self):
        if not self.oracle.invited:
            self.merge_alone("hire")
            self.job()
        for who in self.site.store.accept():
            self.note("acceptance", who)
        self.oracle.update()

    def expiry(self):
        if all(entry.until != self.oracle.hour for entry in self.oracle.files.values()):
            self.merge_alone("temporary")
            self.job()
        Clock.hours = self.oracle.hour = self.oracle.hour + 1
        self.note("expiry", f"of hour {Clock.hours - 1}")
        self.oracle.update()

    # Jobs

    def clone(self):
        self.cloned.add(self.repository.tip)
        return self.repository.clone()

    def any_job(self):
        kind = self.draw(KINDS)
        if kind != "only":
            return Job(kind)
        return next((Job(kind, who) for who in self._listed(self.oracle.files)), Job("due"))

    def watched(self, job, action):
        """Run `action`, which gives the job's result, between the oracle's two looks."""
        ledger, self.writer, self.site.faults = self.repository.ledger, job, []
        self.oracle.begin(job)
        ran = action()
        self.site.faults, lines = [], self.repository.appended(ledger)
        self.oracle.require(lines is not None, 6, "the ledger was not moved by fast-forward")
        self.tally.update(["jobs", f"exit {ran.code}"])
        said = ran.out.startswith("{") and ran.json.get("workspaces") and ran.codes
        written = {cell: self.oracle.live[cell] for cell in sorted(job.written)}
        self.note(
            f"job: {job.kind}", f"{job.name or ''} ({job.mishap}) exit {ran.code} {said or ''} {written}"
        )
        self.oracle.end(job, ran.code, "\n".join(line for line in lines or () if '"write"' in line))
        return ran

    def run(self, job, mishap=None, clone=None):
        clone, rng = clone or self.clone(), self.rng
        how = clone, arguments_of(job)

        def disturbed():
            number, lands = rng.choice([0, 0, 0, 1, 1, 2, 3]), rng.random() < 0.6
            if mishap == "refused write":
                ran, struck = loop_jobs.with_refused_writes(self.site, *how, number, rng.choice([1, None]))
            elif mishap == "killed at a write":
                ran = loop_jobs.killed_at_a_write(self.site, *how, number, lands)
                struck = ran.code is None
            elif mishap == "killed in a push":
                ran = loop_jobs.killed_in_a_push(self.repository, *how, number % 2, lands)
                struck = ran.code is None
            else:
                ran, struck = loop_jobs.with_origin_trouble(self.repository, *how, mishap), bool(mishap)
            if struck:
                self.tally[f"mishap: {mishap}"] += 1
            else:
                job.mishap = None
            return ran

        job.mishap = "killed" if mishap and mishap.startswith("killed") else mishap
        return self.watched(job, disturbed)

    def job(self):
        self.run(self.any_job(), self.draw(MISHAPS))

    def merge(self):
        self.merge_alone()
        self.job()

    def half_done(self):
        """A job dies among its writes, where they can pass for hand edits. The merge may then be reverted."""
        self.merge_alone(self.rng.choice([None, "crossed_move"]))
        self.run(Job(self.rng.choice(["full", "due"])), "killed at a write")
        if self.rng.random() < 0.5:
            self.merge_alone("revert")

    def rerun(self):
        old = [number for number in sorted(self.cloned) if self.versions[number - 1] != self.oracle.files]
        if old:
            self.run(self.any_job(), "old commit", self.repository.clone(self.rng.choice(old)))

    def overlap(self):
        self.merge_alone()
        first, second = (Job(self.rng.choice(["full", "due"])) for _ in range(2))
        pattern, most = self.rng.choice([(faults.WRITE, 1), (faults.WRITE, 0), ("GET .*", 12)])
        clone, codes = self.clone(), []

        def meanwhile():
            self.note("mishap: overlap", f"{first.kind} waits at {pattern}, having written {first.written}")
            first.mishap = "overlapped"
            self.oracle.pause(first)
            if self.rng.random() < 0.8:
                self.merge_alone(self.rng.choice([None, "revert"]))
            codes.append(self.run(second).code)
            self.writer, first.is_overtaken = first, True
            self.oracle.widen(first)

        def held():
            number = self.rng.randint(0, most)
            return loop_jobs.held_up(self.site, clone, arguments_of(first), pattern, number, meanwhile)

        codes.append(self.watched(first, held).code)
        self.oracle.both_ended(codes)

    def emergency(self):
        for who in self._listed(
            self.oracle.files, [who for who in PEOPLE if self.oracle.declared(role(who))]
        ):
            run_in(clone := self.clone(), ["revoke", who]).exits(0)
            self.run(Job("emergency", who), self.rng.choice([None, None, self.draw(MISHAPS)]), clone)

    def give_back(self):
        names = ["*"]
        for cell in self.oracle.by_hand(any):
            is_known = cell.kind == "permission" or role(cell.holder) in self.oracle.files
            names += [cell.holder] * is_known + [cell.name] * (cell.kind == "group")
        self.run(Job("full", self.rng.choice(names)), self.rng.choice([None, self.draw(MISHAPS)]))

    def drift(self):
        job, clone = Job("drift"), self.clone()

        def judged():
            ran = run_in(clone, arguments_of(job))
            self.oracle.judge_drift(ran.workspace["changes"])
            return ran

        self.watched(job, judged)

    def plan(self):
        job, clone, ledger = self.any_job(), self.clone(), self.repository.ledger
        self.site.requests.clear()
        planned = run_in(clone, ["plan", *arguments_of(job)[2:]])
        self.note("plan", planned.changes)
        self.oracle.require((self.site.writes, self.repository.ledger) == ([], ledger), 5, "plan wrote")
        applied = self.run(job, clone=clone)
        is_same = set(planned.changes) == set(applied.changes) and bool(job.written) == bool(planned.changes)
        self.oracle.require(is_same, 5, f"plan showed {planned.changes}, and apply {applied.changes}")

    def settle(self):
        self.run(Job("due"))
        self.run(Job("full"))


def shrink(moves, fails):
    """Leave out moves, one at a time, for as long as the rest still fails."""
    for move in reversed(moves):
        if fails(fewer := [each for each in moves if each != move]):
            moves = fewer
    return moves
