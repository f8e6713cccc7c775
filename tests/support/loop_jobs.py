"""Runs jobs in fresh clones of a bare origin, disturbs them, and shows the oracle all that they do."""

import json
import os
import pkgutil
import shutil
import signal
import subprocess
import threading
from contextlib import chdir, contextmanager, nullcontext
from datetime import UTC, datetime, timedelta
from functools import cache
from importlib import import_module
from itertools import count
from pathlib import Path

from tests.support import faults
from tests.support.cli import Ran, cli, git, put
from tests.support.origin import LEDGER


class _Dates(type):
    def __instancecheck__(cls, value):
        return isinstance(value, datetime)


class Clock(datetime, metaclass=_Dates):
    """Stands in for `datetime` in the product, and runs some hours ahead."""

    hours = 0

    @classmethod
    def now(cls, zone):
        return datetime.now(zone) + timedelta(hours=cls.hours)


@cache
def _modules_that_tell_the_time():
    """It imports the whole product, so that no forked job has to."""
    names = [each.name for each in pkgutil.walk_packages(import_module("grantline").__path__, "grantline.")]
    modules = [import_module(name) for name in names if not name.endswith("__main__")]
    return [module for module in modules if "datetime.now(" in Path(module.__file__).read_text()]


def install_clock(monkeypatch):
    for module in _modules_that_tell_the_time():
        monkeypatch.setattr(module, "datetime", Clock)


class Repository:
    """A bare origin, with as few calls of git as will do."""

    def __init__(self, folder):
        self.folder, self.path, self.tip, self._jobs = folder, folder / "origin.git", 0, count()
        git("init", "-q", "--bare", "--template=", "-b", "main", self.path)

    def merge(self, files):
        """`files` is data by path. Commits are known by their number."""
        stamp = int(Clock.now(UTC).timestamp())
        lines = ["commit refs/heads/main", f"committer Kim <kim@example.com> {stamp} +0000", "data 0"]
        lines += ["from refs/heads/main^0"] if self.tip else []
        for path, content in files.items():
            lines += [f"M 644 inline {path}", "data <<END", json.dumps(content, indent=1), "END"]
        command = ["git", "-C", self.path, "fast-import", "--quiet"]
        subprocess.run(command, input="\n".join([*lines, ""]), text=True, check=True)
        self.tip += 1

    def clone(self, commit=None):
        """A copy of an untouched depth-1 clone. An old commit must have been cloned while it was the tip."""
        untouched = self.folder / f"commit{commit or self.tip}"
        if not untouched.exists():
            git("clone", "-q", "--depth=1", "--template=", self.path.as_uri(), untouched)
        return shutil.copytree(untouched, self.folder / f"job{next(self._jobs)}")

    @property
    def ledger(self):
        ref = self.path / "refs/heads" / LEDGER
        return ref.read_text().strip() if ref.exists() else None

    def appended(self, old):
        """The ledger's new lines since a commit, or None if it does not descend from that commit."""
        if self.ledger == old:
            return []
        lines = git("-C", self.path, "log", "-p", "--format=parent %P", f"{old}..{LEDGER}").splitlines()
        return [line for line in lines if line.startswith("+")] if f"parent {old}" in lines else None

    @contextmanager
    def hook(self, name, script):
        put(hook := self.path / "hooks" / name, f"#!/bin/sh\n{script}\n")
        hook.chmod(0o755)
        yield
        hook.unlink()

    @contextmanager
    def down(self):
        away = self.path.rename(self.path.with_suffix(".away"))
        yield
        away.rename(self.path)


def run_in(clone, arguments):
    with chdir(clone):
        return cli(*arguments)


class Fork:
    """A job in a process of its own."""

    def __init__(self, clone, arguments):
        self._report = clone.with_suffix(".json")
        self.pid = os.fork()
        if not self.pid:
            try:
                put(clone.with_suffix(".pid"), str(os.getpid()))
                put(self._report, vars(run_in(clone, arguments)))
            finally:
                os._exit(0)

    def is_running(self):
        return os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None

    def wait(self):
        """The exit code of a killed job is None."""
        _, status = os.waitpid(self.pid, 0)
        return Ran(None, "", "") if os.WIFSIGNALED(status) else Ran(**json.loads(self._report.read_text()))


def killed_at_a_write(site, clone, arguments, number, lands):
    def kill(request, proceed):
        if lands:
            proceed(request)
        os.kill(int(clone.with_suffix(".pid").read_text()), signal.SIGKILL)
        raise ConnectionResetError

    site.faults = [faults.on(faults.WRITE, kill, times=1, after=number)]
    return Fork(clone, arguments).wait()


def killed_in_a_push(repository, clone, arguments, number, lands):
    pushes, pid = clone.with_suffix(".pushes"), clone.with_suffix(".pid")
    script = (
        f"echo >> '{pushes}'; [ $(wc -l < '{pushes}') -le {number} ] && exit; kill -9 $(cat '{pid}'); exit 1"
    )
    with repository.hook("post-receive" if lands else "pre-receive", script):
        return Fork(clone, arguments).wait()


def with_refused_writes(site, clone, arguments, number, times):
    """Gives the result, and whether the job got as far as a refusal."""
    refused = []

    def refuse(request, proceed):
        refused.append(request)
        return faults.answer(403)(request, proceed)

    site.faults = [faults.on(faults.WRITE, refuse, times=times, after=number)]
    return run_in(clone, arguments), bool(refused)


def with_origin_trouble(repository, clone, arguments, mishap):
    troubles = {"refused push": repository.hook("pre-receive", "exit 1"), "no origin": repository.down()}
    with troubles.get(mishap, nullcontext()):
        return run_in(clone, arguments)


def held_up(site, clone, arguments, pattern, number, meanwhile):
    """One request of the job waits for `meanwhile`, if the job gets that far."""
    arrived, released = threading.Event(), threading.Event()

    def hold():
        arrived.set()
        released.wait()

    site.faults = [faults.on(pattern, faults.meanwhile(hold), times=1, after=number)]
    fork = Fork(clone, arguments)
    try:
        while fork.is_running() and not arrived.wait(0.01):
            pass
        if arrived.is_set():
            meanwhile()
    finally:
        released.set()
        ran = fork.wait()
    return ran
