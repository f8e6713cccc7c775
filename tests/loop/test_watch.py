"""`apply --watch`, as a process."""

import signal
import subprocess
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest

import grantline
from grantline.app.reconcile import watch
from grantline.app.reconcile.passes import ApplyOptions
from grantline.plan.inputs import EVERYTHING, Options
from grantline.providers.protocol import Progress
from tests.support import faults
from tests.support.cli import COMMAND, cli, git
from tests.support.origin import APPLY
from tests.support.samples import BO, CY


@contextmanager
def watching(every):
    with subprocess.Popen(
        [*COMMAND, *APPLY, "--watch", "--every", every], stdout=subprocess.PIPE, text=True
    ) as service:
        try:
            yield lambda words: next(line for line in service.stdout if words in line)
            service.send_signal(signal.SIGTERM)
            assert (service.stdout.read().endswith("Stopped.\n"), service.wait()) == (True, 0)
        finally:
            service.kill()


def soon(seconds):
    return {
        "role": "admin",
        "until": (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat(timespec="seconds"),
        "then": "Analyst",
    }


@pytest.mark.integration
def test_it_follows_origin_and_rides_out_trouble(site, origin):
    origin.start()
    with origin.clone(), watching("0.2s") as wait_for:
        head = git("rev-parse", "HEAD")
        with origin.laptop():
            site.faults = [faults.answer(401)]
            wait_for("error: Workspace main")
            origin.merge({f"members/{BO}": "member"})
            site.faults = []
            wait_for(f"main: done: give {BO} the role member")
            site.set_role(CY, "admin")
            wait_for(f"by hand: the role of {CY} went from analyst to admin")
            origin.merge({f"members/{BO}": "no such role"})
            wait_for("The files on main are invalid")
        assert (git("rev-parse", "HEAD"), git("status", "--porcelain")) == (head, "")


@pytest.mark.integration
def test_it_wakes_when_a_grant_ends_and_gives_up_a_long_wait_for_that(site, origin, monkeypatch):
    monkeypatch.setattr(watch, "_LONG_PASS", 0)
    origin.start().merge({f"members/{BO}": "admin"})
    cli(*APPLY).exits(0)
    origin.merge({f"members/{BO}": soon(2)})
    throttle = faults.on("GET subsets", faults.answer(429, Retry_After="500"))
    site.faults = [
        lambda request, proceed: (
            throttle(request, proceed) if site.role_of(BO) == "admin" else proceed(request)
        )
    ]
    progress, passes = Progress(), []
    service = watch.Watch(
        [grantline.load_policy()],
        ApplyOptions(scope=EVERYTHING, plan=Options(), unattended=True),
        3600,
        progress,
    )

    def tell(results, problems):
        passes.append(problems)
        progress.pacers.clear()  # or the server's wait would hold for the next pass too
        if site.role_of(BO) == "Analyst":
            service.stop()

    service.run(tell)
    assert (any(passes), len(site.writes)) == (False, 2)


@pytest.mark.parametrize(
    "flags",
    [
        ["--watch"],
        ["--yes", "--every", "5s"],
        ["--yes", "--watch", "--every", "soon"],
        ["--yes", "--watch", "--only", BO],
        ["--yes", "--watch"],
    ],
)
def test_it_needs_yes_a_branch_and_no_flag_that_is_for_one_run(site, flags):
    site.settle({})
    assert "--" in cli("apply", *flags).exits(1).text
    assert site.requests == []
