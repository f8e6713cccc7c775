"""The guarantee on a real query engine: after every write, each user signs in and queries each dataset.

With GRANTLINE_CASES set, each change is also made in a fixed order, and the figures are printed.
"""

import os
import random
import sqlite3
from collections import Counter
from contextlib import closing
from itertools import product

import pytest

import grantline
from grantline.access.effective import AccessTable
from grantline.app.connections import Connections
from grantline.plan.order.guard import Guard
from grantline.plan.order.steps import steps_between
from tests.support import installs
from tests.support.cli import cases, cli, data
from tests.support.in_memory import write
from tests.support.samples import BO
from tests.support.superset import User, connected, open_superset

pytestmark = pytest.mark.integration

APPLY = "apply", "--yes", "--allow-removals", 99
VERDICTS = {(False, False): "same", (True, False): "wider", (False, True): "narrower", (True, True): "mixed"}


@pytest.fixture(scope="module")
def engine():
    """Its tables have a row for every case that the conditions tell apart."""
    rows = list(product(["EMEA", "NA", "APAC", "other", None], [0, 1, 2, 3, 9, None]))
    with open_superset() as superset:
        with closing(sqlite3.connect(superset.server.shop, isolation_level=None)) as shop:
            for table in installs.TABLES:
                shop.execute(f"DELETE FROM {table}")
                shop.executemany(f"INSERT INTO {table} (region, tier) VALUES (?, ?)", rows)
        yield superset


@pytest.fixture(scope="module")
def figures(request):
    yield (counts := Counter())
    with request.config.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
        print(f"\n{dict(counts)}" if "GRANTLINE_CASES" in os.environ else "", end="")


class Watch:
    """What each user gets from each dataset, at first and after every write."""

    def __init__(self, superset):
        self.superset, self.sessions, self.sights = superset, {}, []
        self.look()
        superset.proxy.after_write = lambda request: self.look()

    def look(self):
        with self.superset.metadata() as metadata:  # nobody knows the password of a user whom grantline made
            metadata.execute("UPDATE ab_user SET password = (SELECT password FROM ab_user WHERE id = 1)")
            users = metadata.execute("SELECT email, username, active FROM ab_user").fetchall()
        for email, username, active in users:
            if active and email not in self.sessions:
                self.sessions[email] = User(self.superset.url, username)
        self.sights.append(
            {
                (email, f"shop.main.{table}"): session.rows(number) or set()
                for email, session in self.sessions.items()
                for table, number in self.superset.datasets.items()
            }
        )

    def ends(self, key):
        return self.sights[0].get(key, set()), self.sights[-1].get(key, set())

    def too_much(self):
        return {
            key for sight in self.sights for key, rows in sight.items() if rows - set.union(*self.ends(key))
        }


def in_a_fixed_order(plan):
    """The order that the planner prefers. A step waits only for what it refers to."""
    policy, state = plan.policy, plan.before
    guard = Guard(policy, AccessTable(state, policy), AccessTable(plan.after, policy))
    waiting = steps_between(state, plan.after, policy.platform)
    with Connections() as connections:
        writer = connections.open(policy.settings).writer
        connections.read(policy)
        while waiting:
            waiting.remove(step := next(step for step in waiting if not guard.obstacle(state, step)))
            writer.write(step, state)
            state = writer.read_back([step], state)


@pytest.mark.parametrize("seed", cases(3))
def test_nobody_sees_too_much_after_any_write_and_the_verdicts_match(seed, engine, figures, monkeypatch):
    rng = random.Random(seed)
    before = installs.install(rng, people=4)
    engine.reset()
    with connected(engine, monkeypatch), closing(sqlite3.connect(":memory:")) as start:
        write(before)
        cli(*APPLY, "--allow-transient-access").exits(0)
        with engine.metadata() as metadata:
            metadata.backup(start)
        write(installs.edited(rng, before, 7))
        plan, watch = grantline.make_plan(grantline.load_policy(), allow_removals=99), Watch(engine)

        ran = data(*APPLY)
        figures.update(changes=1, writes=len(watch.sights) - 1, queries=sum(map(len, watch.sights)))
        if "transient-access" in ran.codes:
            figures["held someone back, as no order is safe"] += 1
            assert (ran.code, watch.too_much()) == (2, set())
        else:
            assert len(ran.exits(0).workspace["steps"]) == len(watch.sights) - 1
            assert not watch.too_much()
            for person, dataset in watch.sights[-1]:
                was, now = watch.ends((person, dataset))
                said = {own["dataset"]: own["rows"] for own in ran.access.get(person, {}).get("datasets", ())}
                assert said.get(dataset, "same") == VERDICTS[bool(now - was), bool(was - now)], person
                figures[f"verdict {said.get(dataset, 'same')}"] += 1
            assert data("plan").exits(0).changes == []

        if "GRANTLINE_CASES" in os.environ:
            with engine.metadata() as metadata:
                start.backup(metadata)
            watch = Watch(engine)
            in_a_fixed_order(plan)
            figures["leak in a fixed order"] += bool(watch.too_much())


def test_a_move_of_region_and_tier_together_is_one_write_and_needs_no_parking(engine, monkeypatch):
    conditions = {"EMEA": "region = 'EMEA'", "NA": "region = 'NA'", "One": "tier = 1", "Two": "tier = 2"}

    def files(*places):
        return {
            "roles": {"Data": {"permissions": installs.DATA[:1]}}
            | {name: {"permissions": []} for name in conditions},
            "filters": {
                name: {
                    "category": text.split()[0],
                    "condition": text,
                    "datasets": installs.DATASETS[:1],
                    "roles": [name],
                }
                for name, text in conditions.items()
            },
            "members": {installs.ADMIN: {"roles": ["Admin"]}, BO: {"roles": ["Data", "Gamma"]}},
            "groups": {name: {"roles": [name], "members": [BO] * (name in places)} for name in conditions},
        }

    engine.reset()
    with connected(engine, monkeypatch):
        write(files("EMEA", "One"))
        cli(*APPLY).exits(0)
        write(files("NA", "Two"))
        watch = Watch(engine)
        assert data(*APPLY).exits(0).workspace["steps"] == [f"set the groups of {BO} to NA and Two"]
        was, now = watch.ends((BO, installs.DATASETS[0]))
        assert (len(was), len(now), was & now, watch.too_much()) == (1, 1, set(), set())
