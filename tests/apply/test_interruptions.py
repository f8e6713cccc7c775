"""Ctrl-C and SIGTERM end every kind of wait, and nothing more is written.

The waits that are interrupted last a minute, and a run that sat one out would go on to write.
"""

import json
import os
import pty
import signal
import subprocess
import threading
import time
from pathlib import Path

import pytest

from grantline.apply import applier
from grantline.cli.progress import Meter
from grantline.providers import http
from tests.support import faults
from tests.support.cli import COMMAND, OWNER, cli, data, policy
from tests.support.samples import BO, CY, crowd
from tests.support.scim import open_scim

TWO_GROUPS = {"groups": {"G": {"members": []}, "H": {"members": []}}}


def ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


@pytest.fixture
def ctrl_c_once_waiting(monkeypatch):
    note = Meter.note
    monkeypatch.setattr(Meter, "note", lambda meter, text: (note(meter, text), ctrl_c()))


def statuses(ran):
    """Each step's status, which must also be the journal's last word on it."""
    shown = [(o["step"], o["status"]) for w in ran.exits(1).json["workspaces"] for o in w["outcomes"]]
    entries = map(json.loads, Path(".grantline/journal.jsonl").read_text().splitlines())
    assert {entry["summary"]: entry["outcome"] for entry in entries}.items() >= set(shown)
    return [status for _, status in sorted(shown)]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_wait_for_our_own_rate_limit(site, number):
    reads = 5
    policy({"members": crowd(4)}, requests_per_minute=reads + 2)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, "apply", "--yes"], **pipes) as job:
        announced = job.stderr.readline()
        job.send_signal(number)
        out, err = job.communicate(timeout=30)
    assert announced.startswith("The limit of 7 requests a minute is reached. Waiting ")
    assert (job.returncode, err, len(site.requests), len(site.writes)) == (1, "", reads + 2, 2)
    assert "0 done; 2 written, not confirmed; 2 left" in out


def test_ctrl_c_ends_a_read_whichever_thread_it_lands_on(site):
    for number in range(20):
        site.by_hand("POST", "groups", {"name": f"G{number}"})
    policy({})
    stopped, sat_out = threading.Event(), []

    def interrupt_and_stall(request, proceed):
        time.sleep(0.1)  # until the main thread is waiting
        signal.pthread_kill(threading.get_ident(), signal.SIGINT)
        sat_out.append(not stopped.wait(20))
        return proceed(request)

    site.faults = [faults.on("GET groups/.*", interrupt_and_stall, times=1, after=10)]
    assert "Stopped." in cli("plan").exits(1).err
    assert not any(sat_out)
    stopped.set()


@pytest.mark.usefixtures("ctrl_c_once_waiting")
@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        (faults.answer(429, Retry_After="60"), ["left", "left"]),
        (faults.answer(503, Retry_After="60"), ["unconfirmed", "left"]),
    ],
    ids=["surely not written", "maybe written"],
)
def test_ctrl_c_ends_a_wait_that_the_server_asked_for(site, fault, expected):
    policy(TWO_GROUPS)
    site.faults = [faults.on("POST .*", fault, times=1)]
    assert (statuses(data("apply", "--yes")), site.writes) == (expected, ["POST groups"])


@pytest.mark.usefixtures("ctrl_c_once_waiting")
def test_ctrl_c_ends_the_back_off_between_retries(site, monkeypatch):
    monkeypatch.setattr(http, "BACKOFF", (60,))
    site.settle(TWO_GROUPS)
    policy({"groups": {"G": {"members": [], "description": "New"}, "H": {"members": []}}})
    site.faults = [faults.on("GET groups/[^/]*", faults.answer(502), times=1)]
    ran = data("apply", "--yes")
    assert (statuses(ran), site.writes) == (["left"], [])
    assert "the server answered 502 (injected). Waiting 60 s." in ran.err


@pytest.mark.usefixtures("ctrl_c_once_waiting")
@pytest.mark.parametrize("fault", [faults.answer(200, {}), faults.hang_up], ids=["not shown", "reply lost"])
def test_ctrl_c_ends_the_pauses_of_a_read_back_and_nothing_is_resent(site, monkeypatch, fault):
    monkeypatch.setattr(applier, "PATIENCE", (60,))
    policy({"groups": {"G": {"members": [OWNER]}}})
    site.faults = [faults.on("POST .*", fault, times=1)]
    ran = data("apply", "--yes")
    assert (statuses(ran), site.writes) == (["left", "unconfirmed"], ["POST groups"])
    assert "does not show the last write yet. Waiting 60 s." in ran.err


@pytest.mark.usefixtures("ctrl_c_once_waiting")
def test_a_step_whose_resend_is_called_off_is_unconfirmed_and_not_left(site):
    policy({"groups": {"G": {"members": []}}})
    site.faults = [
        faults.on("POST .*", faults.hang_up, times=1),
        faults.on("POST .*", faults.answer(429, Retry_After="60"), times=1),
    ]
    assert (statuses(data("apply", "--yes")), site.names("groups")) == (["unconfirmed"], [])


@pytest.mark.usefixtures("ctrl_c_once_waiting")
def test_the_wait_for_the_rate_limit_comes_before_the_read_that_guards_a_put(site):
    site.add_member(BO)
    reads = 5
    policy({"members": {BO: "admin"}}, requests_per_minute=reads + 1)
    assert (statuses(data("apply", "--yes")), len(site.requests)) == (["left"], reads)


def test_ctrl_c_during_the_read_before_a_put_calls_off_the_put(site):
    site.settle(TWO_GROUPS)
    policy({"groups": {"G": {"members": [], "description": "New"}, "H": {"members": []}}})
    site.faults = [faults.on("GET groups/[^/]*", faults.meanwhile(ctrl_c), times=1)]
    assert (statuses(data("apply", "--yes")), site.writes) == (["left"], [])


def test_the_write_in_hand_is_confirmed_and_the_next_workspace_is_left(site):
    site.store.found("w2", "second", {OWNER: "owner"})
    policy({"members": {BO: "member"}}, "policies/first", name="first")
    policy({"members": {CY: "member"}}, "policies/second", name="second", id="w2")
    site.faults = [faults.on("POST .*", faults.meanwhile(ctrl_c), times=1)]
    assert (statuses(data("apply", "--yes")), site.writes) == (["done", "left"], ["POST members/invite"])


@pytest.mark.integration
def test_someone_who_returns_on_scim_is_not_made_active_after_ctrl_c(monkeypatch):
    with open_scim(monkeypatch) as scim:
        scim.add("Users", userName=OWNER, roles=[{"value": "owner"}])
        scim.add("Users", userName=BO, active=False)
        policy({"members": {BO: "admin"}}, provider="scim")
        scim.faults = [faults.on("PATCH .*", faults.meanwhile(ctrl_c), times=1)]
        ran = data("apply", "--yes")
        assert (statuses(ran), scim.writes) == (["left"], ["PATCH Users"])
        assert (scim.find("Users", BO)["active"], "They stay inactive" in ran.out) == (False, True)


def test_on_a_terminal_a_wait_is_announced_on_a_line_of_its_own(site):
    policy({"members": crowd(9)}, requests_per_minute=8)
    # A slow first write brings up the bar.
    site.faults = [faults.on("POST .*", faults.meanwhile(lambda: time.sleep(0.6)), times=1)]
    ours, theirs = pty.openpty()
    with (
        os.fdopen(ours, "rb", buffering=0) as terminal,
        subprocess.Popen(
            [*COMMAND, "apply", "--yes"], stderr=theirs, env=os.environ | {"TERM": "xterm"}
        ) as job,
    ):
        os.close(theirs)
        shown = b""
        while b"Waiting" not in shown:
            shown += terminal.read(4096)
        job.kill()
    erase_line = b"\x1b[2K"
    assert erase_line + b"The limit of 8 requests a minute" in shown


@pytest.mark.parametrize("fault", [faults.answer(429, Retry_After="2"), faults.answer(502)])
@pytest.mark.slow
def test_a_wait_that_threads_share_is_announced_once(site, monkeypatch, fault):
    monkeypatch.setattr(http, "BACKOFF", (2,))
    site.settle({"groups": {f"G{n}": {"members": []} for n in range(4)}})
    together = threading.Barrier(4, timeout=30)
    site.faults = [
        faults.on("GET .*/permissions", f, times=4) for f in (faults.meanwhile(together.wait), fault)
    ]
    (line,) = cli("plan").exits(0).err.splitlines()
    assert line.endswith("Waiting 2 s.")
