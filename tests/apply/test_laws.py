"""Laws that hold for random workspaces, judged by an oracle that shares no code with the planner."""

import random
import shutil
from pathlib import Path

from grantline.providers import http
from tests.support import faults, worlds
from tests.support.cli import cases, cli, data, policy
from tests.support.oracle import Watch, access_in

APPLY = "apply", "--yes", "--allow-removals", 1000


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


def test_nobody_ever_has_more_and_the_plan_says_what_changes_for_whom(site, capsys):
    refused = 0
    for seed in (seeds := cases(30)):
        rng = random.Random(seed)
        site.reset()
        site.settle(before := worlds.world(rng))
        policy(worlds.edited(rng, before))
        watch, ran = Watch(site), data(*APPLY)
        if ran.code == 3:
            assert (
                {f["code"] for f in ran.workspace["findings"] if f["severity"] == "error"},
                site.writes,
            ) == ({"transient-access"}, []), seed
            refused += 1
            continue
        ran.exits(0)
        assert watch.too_much() == set(), seed
        assert len(site.writes) == len(ran.workspace["steps"]), seed
        assert _summary(ran.access) == _expected(watch.states[0], watch.states[-1]), seed
        assert site.is_clean(), seed
    with capsys.disabled():
        print(f"\n{refused} of {len(seeds)} changes had no safe order" * (len(seeds) > 60), end="")
    assert refused <= max(2, 0.02 * len(seeds))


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


def test_nobody_ever_has_more_when_a_write_fails_for_good(site):
    for seed in cases(15):
        _run_with_faults(
            site, seed, lambda rng: [faults.on(faults.WRITE, faults.answer(422), 1, rng.randrange(5))]
        )


def test_random_changes_under_random_faults_stay_safe_and_honest(site, monkeypatch):
    monkeypatch.setattr(http, "REPLY_SECONDS", 1.0)
    for seed in cases(25):
        _run_with_faults(site, seed, lambda rng: _bad_day(site, rng))


def _bad_day(site, rng):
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
    site.ignored = ignorable[field] if ignoring in chosen else None
    # A field that is ignored stays as it was. A server that clears it instead is beyond any client.
    return sorted(chosen, key=lambda fault: fault is not faults.put_replaces)


def _run_with_faults(site, seed, choose_faults):
    rng = random.Random(seed)
    site.reset()
    site.settle(before := worlds.world(rng))
    policy(worlds.edited(rng, before))
    if data("plan", *APPLY[2:]).code == 3:
        return
    Path(".grantline/journal.jsonl").write_text("")
    watch, torn = Watch(site), []
    site.faults = choose_faults(rng)
    site.watchers.append(lambda: _was_torn(site) and torn.append(watch.states[-1]))
    ran = data(*APPLY)
    site.faults, reached = [], access_in(site.store)

    assert min(watch.owners) >= 1, seed
    for table in ("roles", "subsets", "groups", "invites"):
        assert len(site.names(table)) == len(set(site.names(table))), seed
    remaining = data("plan", *APPLY[2:], "--allow-transient-access").exits(0).workspace["steps"]
    assert ran.code == 1 or (ran.code, remaining) == (0, []), (seed, ran)
    outcomes = ran.workspace.get("outcomes", []) if ran.out else []
    logged = [(e["summary"], e["outcome"]) for e in site.journal() if e["outcome"] != "started"]
    assert logged == [(outcome["step"], outcome["status"]) for outcome in outcomes], seed
    assert not ran.out or (ran.code == 0) == all(status == "done" for _, status in logged), seed
    # An update may be written in parts, which share their words, so these are judged on the other steps.
    single = [(step, status) for step, status in logged if not step.startswith("set ")]
    assert not {step for step, status in single if status == "done"} & set(remaining), seed

    site.watchers.clear()
    cli(*APPLY, "--allow-transient-access").exits(0)
    assert site.is_clean(), seed
    assert watch.states[-1] == reached
    watch.look()
    assert watch.too_much(excused=torn) == set(), seed
    if watch.too_much():
        print(f"seed {seed}: the platform took half of a write, and that gave someone too much")


def _was_torn(site):
    """Whether the platform took only some fields of the last write. No order of steps can help that."""
    step = site.journal()[-1]["step"]
    fields = step["values"].keys() - {"name", "description"}
    return step["action"] == "update" and len(fields) > 1 and getattr(site, "ignored", None) in fields
