"""Seeded histories of the whole loop, judged by an oracle that is written from the laws.

`GRANTLINE_CASES` says how many, and `GRANTLINE_FIRST_SEED` where to start. With `GRANTLINE_SHRINK=1`, a
history that fails is cut down to the moves that matter. `pytest -s` prints a tally.
"""

import os
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.support.cli import cases, put
from tests.support.loop_histories import History, moves_of, shrink
from tests.support.loop_jobs import install_clock

pytestmark = pytest.mark.integration

FIRST = int(os.environ.get("GRANTLINE_FIRST_SEED", 0))
#: It spares a process after each fetch and push.
NO_HOUSEKEEPING = "[maintenance]\nauto = false\n[receive]\nautogc = false\n[core]\nfsync = none\n"


@pytest.fixture(scope="module")
def tally():
    counts, start = Counter(violations=0), sum(os.times()[:4])
    yield counts
    print(f"\n{(sum(os.times()[:4]) - start) / max(counts['histories'], 1):.1f} CPU-seconds a history")
    for name, number in sorted(counts.items()):
        print(f"{number:7} {name.replace('exit None', 'exit by SIGKILL')}")


@pytest.mark.parametrize("seed", [FIRST + number for number in cases(6)])
def test_every_job_of_a_history_keeps_the_laws(site, monkeypatch, tmp_path, tally, seed):
    def played(moves):
        with TemporaryDirectory(dir=tmp_path, ignore_cleanup_errors=True) as folder:
            history = History(site, Path(folder))
            history.play(moves)
            return history

    install_clock(monkeypatch)
    put("gitconfig", NO_HOUSEKEEPING)
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", str(tmp_path / "gitconfig"))
    history = played(moves_of(seed))
    tally.update(history.tally, histories=1, violations=len(history.oracle.violations))
    if history.oracle.violations:
        if os.environ.get("GRANTLINE_SHRINK"):
            history = played(shrink(moves_of(seed), lambda moves: played(moves).oracle.violations))
        pytest.fail("\n".join([*history.story, *history.oracle.violations]), pytrace=False)
