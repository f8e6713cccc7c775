"""Laws that hold for random workspaces, judged by an oracle that shares no code with the planner."""

import random
import shutil
from collections import Counter

import pytest

from grantline.providers import http
from tests.support import faults, scenes, worlds
from tests.support.cli import cases, cli, data, put
from tests.support.oracle import Watch, access_in, breaking, contents
from tests.support.samples import BO, CY

APPLY = "apply", "--yes", "--allow-removals", 1000
#: The share of seeds that may be refused with each finding. Any other finding fails the test.
MOST_REFUSED = {"transient-access": 0.03, "in-use": 0.02, "rule": 0.08}


class Trials:
    """Stages a scene for each seed, and counts the ones that are refused."""

    def __init__(self, site, monkeypatch, capsys):
        self.site, self.monkeypatch, self.capsys = site, monkeypatch, capsys
        self.notes = Counter()

    def run(self, seeds, trial, crossing=False):
        refused = Counter()
        for seed in seeds:
            try:
                refused.update(self._one(random.Random(seed), trial, crossing))
            except AssertionError as error:
                error.add_note(f"The seed is {seed}.")
                raise
        if len(seeds) > 60:
            with self.capsys.disabled():
                print(f"\n{len(seeds)} seeds. Refused: {dict(refused)}. Of the rest: {dict(self.notes)}.")
        for code, number in refused.items():
            assert number <= 1 + MOST_REFUSED[code] * len(seeds), refused

    def _one(self, rng, trial, crossing):
        scene = scenes.stage(self.site, rng, crossing)
        self.monkeypatch.setenv("GRANTLINE_TOKEN", f"sandbox:{scene.caller}" if scene.caller else "sandbox")
        put(".grantline/journal.jsonl", "")
        plan = data("plan", *APPLY[2:])
        assert plan.out, plan.text
        codes = {f["code"] for f in plan.workspace["findings"] if f["severity"] == "error"}
        assert codes - {"transient-access"} == scene.refusals, plan.workspace["findings"]
        witness = Witness(self.site, scene)
        if scene.refusals:
            _gives_nothing(self.site, witness)
        elif codes:
            _holds_up_nobody_else(self.site, scene, witness)
        else:
            self.notes["parked someone"] += "parked" in plan.codes
            trial(rng, scene, witness)
        return codes


@pytest.fixture
def trials(site, monkeypatch, capsys):
    return Trials(site, monkeypatch, capsys)


class Witness(Watch):
    """Also records, after every write, what is unmanaged and whether the journal knew of the write."""

    def __init__(self, site, scene):
        self.site, self.scene, self.unmanaged, self.unlogged = site, scene, [], []
        super().__init__(site)
        site.watchers.append(self._look_at_the_journal)

    def look(self):
        super().look()
        self.unmanaged.append(self._unmanaged())

    def _look_at_the_journal(self):
        outcomes = Counter(entry["outcome"] for entry in self.site.journal())
        if outcomes["started"] <= outcomes["done"] + outcomes["failed"] + outcomes["unconfirmed"]:
            self.unlogged.append(self.site.writes[-1])

    def _unmanaged(self):
        """By id, as what they refer to may be renamed. Someone who is removed leaves every group."""
        rows, outside = self.store.rows, f"{worlds.OUTSIDE}%"
        names = dict.fromkeys(["roles", "subsets", "groups"], "name") | {
            "members": "email",
            "invites": "email",
        }
        found = [rows(f"SELECT * FROM {table} WHERE {name} LIKE ?", outside) for table, name in names.items()]
        sql = "SELECT subset_id FROM groups JOIN group_subsets ON id = group_id WHERE name LIKE ? ORDER BY 1"
        staying = {fact[1] for fact in self.scene.applied if fact[0] == "member"}
        places = rows(
            "SELECT name, group_id, email FROM groups g"
            " JOIN group_members ON g.id = group_id JOIN members m ON m.id = member_id"
        )
        left_alone = {
            (place["group_id"], place["email"])
            for place in places
            if place["name"].startswith(worlds.OUTSIDE) or place["name"] in self.scene.open_groups
            if place["email"] in staying
        }
        return found, rows(sql, outside), left_alone

    def check_every_write(self):
        assert self.too_much() == set()
        assert min(self.owners) >= 1
        assert all(found == self.unmanaged[0] for found in self.unmanaged)
        assert self.unlogged == []
        if caller := self.scene.caller:
            assert all(state[caller][0].issuperset(scenes.AUTHORITY) for state in self.states)
        if apart := self.scene.files["rules"].get("never_together"):
            assert all(breaking(apart, state) <= breaking(apart, self.states[0]) for state in self.states)


def _gives_nothing(site, witness):
    ran = data(*APPLY)
    assert ran.code == 2 or (ran.code, site.writes) == (3, []), ran.text
    witness.check_every_write()
    for gained, _, rows, _ in _expected(witness.states[0], witness.states[-1]).values():
        assert (gained, rows) in (([], "same"), ([], "narrower"))


def _holds_up_nobody_else(site, scene, witness):
    (hold,) = data(*APPLY).exits(2).workspace["holds"]
    witness.check_every_write()
    site.watchers.clear()
    cli(*APPLY, "--allow-transient-access").exits(0)
    assert contents(site.store) == scene.applied
    assert {p for p, has in access_in(site.store).items() if witness.states[-1].get(p) != has} <= {
        *hold["people"]
    }


@pytest.mark.slow
def test_apply_converges_and_import_then_plan_is_empty(site):
    for seed in cases(6):
        rng = random.Random(seed)
        site.reset()
        site.settle(worlds.world(rng))
        site.settle(worlds.world(rng))
        assert site.is_clean(), seed
        cli("import", "--provider", "zeotap", "--id", "w1", "-p", "imported").exits(0)
        assert data("plan", "-p", "imported").exits(0).changes == [], seed
        shutil.rmtree("imported")


def test_nobody_ever_has_more_and_the_plan_says_what_changes_for_whom(site, trials):
    def apply(witness, expected, *flags):
        site.requests.clear()
        put(".grantline/journal.jsonl", "")
        ran = data(*APPLY, *flags).exits(0)
        assert contents(site.store) == expected
        assert len(site.writes) == len(ran.workspace["steps"])
        assert _summary(ran.access) == _expected(witness.states[0], witness.states[-1])
        _journal_is_true(site, ran, remaining=[])
        assert site.is_clean()
        return ran

    def trial(rng, scene, witness):
        apply(witness, scene.applied)
        witness.check_every_write()
        site.watchers.clear()
        if site.store.accept():
            trials.notes["had invitees"] += 1
            witness = Witness(site, scene)
            if "transient-access" in data("plan", *APPLY[2:]).codes:
                trials.notes["had no safe order for placing them"] += 1
                apply(witness, scene.placed, "--allow-transient-access")
            else:
                apply(witness, scene.placed)
                witness.check_every_write()

    trials.run(cases(25), trial)
    assert trials.notes["had no safe order for placing them"] <= 1 + 0.03 * trials.notes["had invitees"]


def _summary(access):
    return {p: (e["gained"], e["lost"], e["rows"], e["ownership"] != "same") for p, e in access.items()}


def _expected(first, last):
    verdicts = {(0, 0): "same", (1, 0): "wider", (0, 1): "narrower", (1, 1): "mixed"}
    expected, owning = {}, {"(ownership)"}
    for person in first.keys() | last.keys():
        (had, saw), (has, sees) = (state.get(person, (set(), frozenset())) for state in (first, last))
        if (had, saw) != (has, sees):
            rows = verdicts[bool(sees - saw), bool(saw - sees)]
            expected[person] = (
                sorted(has - had - owning),
                sorted(had - has - owning),
                rows,
                bool((had ^ has) & owning),
            )
    return expected


@pytest.mark.slow
def test_nobody_ever_has_more_when_a_write_fails_for_good(site, trials):
    def trial(rng, scene, witness):
        site.faults = [faults.on(faults.WRITE, faults.answer(422), 1, rng.randrange(5))]
        _survives(trials, scene, witness)

    trials.run(cases(15), trial)


@pytest.mark.slow
def test_random_changes_under_random_faults_stay_safe_and_honest(site, trials, monkeypatch):
    def trial(rng, scene, witness):
        site.faults = _bad_day(site, witness, rng)
        _survives(trials, scene, witness)

    monkeypatch.setattr(http, "REPLY_SECONDS", 1.0)
    trials.run(cases(25), trial)


@pytest.mark.slow
def test_parking_under_random_faults_stays_safe_and_is_finished_by_the_next_run(site, trials, monkeypatch):
    def trial(rng, scene, witness):
        site.faults = _bad_day(site, witness, rng)
        site.faults += [faults.on(faults.WRITE, faults.answer(422), after=rng.randrange(20))]
        _survives(trials, scene, witness)

    monkeypatch.setattr(http, "REPLY_SECONDS", 1.0)
    trials.run(seeds := cases(10), trial, crossing=True)
    assert trials.notes["parked someone"] > len(seeds) / 2


def _bad_day(site, watch, rng):
    lost = [faults.answer(504), faults.hang_up]
    ignorable = {"subset_ids": "filters", "role_id": "role"}
    ignorable |= {name: name for name in ("permissions", "condition", "enabled", "member_ids")}
    writes = [*lost, *map(faults.commit_then, lost), faults.answer(422), faults.answer(429, Retry_After="0")]
    writes += [faults.answer(200, {}), faults.commit_then(faults.answer(200, b"<html>"))]
    menu = [
        *(
            faults.on(faults.WRITE, rng.choice(writes), rng.choice([1, 1, 2, 5]), rng.randrange(6))
            for _ in range(4)
        ),
        faults.on("GET .*", rng.choice(lost), rng.choice([1, 3, 12]), rng.randrange(40)),
        ignoring := faults.on("PUT .*", faults.ignore_field(field := rng.choice(list(ignorable)))),
        faults.on(".*", faults.commit_then(faults.stall(1.1)), rng.random() < 0.1, rng.randrange(30)),
        faults.stale_reads(site, rng.choice([1, 3]), lambda: rng.random() < 0.5),
        faults.shuffled(rng),
        faults.bare_lists,
        faults.on("GET .*", faults.with_query(page_size=3)),
        faults.put_replaces,
    ]
    chosen = rng.sample(menu, 4)
    if ignoring in chosen:
        site.watchers.append(lambda: _was_torn(site, ignorable[field]) and watch.excuse_the_last_write())
    # A field that is ignored stays as it was. A server that clears it instead is beyond any client.
    return sorted(chosen, key=lambda fault: fault is not faults.put_replaces)


def _was_torn(site, ignored):
    """Whether the platform took only some fields of the last write. No order of steps can help that."""
    step = site.journal()[-1]["step"]
    fields = step["values"].keys() - {"name", "description"}
    return step["action"] == "update" and len(fields) > 1 and ignored in fields


def _survives(trials, scene, witness):
    """An apply under the site's faults is safe and honest, and another without them finishes the job."""
    site = trials.site
    ran = data(*APPLY)
    site.faults = []
    site.watchers.clear()

    for table in ("roles", "subsets", "groups", "invites"):
        assert len(site.names(table)) == len(set(site.names(table)))
    trials.notes["left someone parked"] += _is_left_parked(ran)
    plan = data("plan", *APPLY[2:])
    allowance = ["--allow-transient-access"] * ("transient-access" in plan.codes)
    remaining = (data("plan", *APPLY[2:], *allowance) if allowance else plan).exits(0).workspace["steps"]
    assert ran.code == 1 or (ran.code, remaining) == (0, []), ran.text
    _journal_is_true(site, ran, remaining)

    cli(*APPLY, *allowance).exits(0)
    assert (contents(site.store), site.is_clean()) == (scene.applied, True)
    witness.look()
    witness.check_every_write()
    trials.notes["did not finish at once"] += ran.code == 1
    trials.notes["gave too much by a torn write"] += bool(witness.too_much(excusing=False))


def _is_left_parked(ran):
    done = [
        o["step"] for o in (ran.workspace.get("outcomes", ()) if ran.out else ()) if o["status"] == "done"
    ]
    parked = (step.split()[1] for step in done if step.startswith("park "))
    return any(not any(step.startswith(f"give {person} ") for step in done) for person in parked)


def _journal_is_true(site, ran, remaining):
    outcomes = ran.workspace.get("outcomes", []) if ran.out else []
    logged = [(e["summary"], e["outcome"]) for e in site.journal() if e["outcome"] != "started"]
    assert logged == [(outcome["step"], outcome["status"]) for outcome in outcomes or ()]
    assert not ran.out or (ran.code == 0) == all(status == "done" for _, status in logged)
    # An update may be written in parts, which share their words, so these are judged on the other steps.
    # Nor does someone's role tell how far their move has got, if they are parked for it.
    parked = [
        f"{verb} {step.split()[1]} "
        for step, _ in logged
        if step.startswith("park ")
        for verb in ("park", "give")
    ]
    single = [(step, status) for step, status in logged if not step.startswith(("set ", *parked))]
    assert not {step for step, status in single if status == "done"} & set(remaining)
    # Joins are batched afresh, and leaving a group may be overtaken by its deletion.
    unwritten = {step for step, status in single if status in ("failed", "skipped", "left")}
    assert {step for step in unwritten if " to group " not in step and " from group " not in step} <= set(
        remaining
    )


def test_a_torn_write_excuses_only_what_it_gave_and_only_those_it_gave_it_to(site):
    site.settle({"members": {BO: "member", CY: "member"}, "groups": {"G": {"members": [BO]}}})
    watch, path = Watch(site), f"groups/{site.id('groups', 'G')}/permissions"

    def write(change, *arguments):
        change(*arguments)
        watch.look()

    write(site.set_role, CY, "admin")
    write(site.by_hand, "PUT", path, {"permissions": ["sources.test"]})
    watch.excuse_the_last_write()
    write(site.set_role, CY, "member")
    write(site.by_hand, "PUT", path, {"permissions": []})
    assert (watch.too_much(), watch.too_much(excusing=False)) == ({CY}, {BO, CY})
    write(site.set_role, BO, "admin")
    write(site.set_role, BO, "member")
    assert watch.too_much() == {BO, CY}
