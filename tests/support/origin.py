"""A bare origin whose main branch the workspace follows, and a clone of it to work in."""

import json
import os
from contextlib import chdir, contextmanager
from itertools import count
from pathlib import Path

from tests.support.cli import cli, commit, git, policy, put
from tests.support.gate import changed
from tests.support.samples import regional
from tests.support.tables import start_from

LEDGER = "grantline/ledger"
APPLY, DUE = ("apply", "--yes"), ("apply", "--yes", "--due")


class Origin:
    def __init__(self, site):
        self.site, self.path, self.files = site, Path("origin.git").absolute(), {}
        self.settings, self._clones = {"branch": "main"}, count()
        git("init", "-q", "--bare", "-b", "main", self.path)
        git("clone", "-q", self.path.as_uri(), "laptop")
        os.chdir("laptop")
        git("checkout", "-qB", "main")

    def start(self, files=None, **settings):
        """The workspace is as the files say, and the ledger knows that."""
        self.files, self.settings = files or regional(), self.settings | settings
        start_from(self.site, self.files)
        self.merge()
        cli(*APPLY).exits(0)
        self.site.requests.clear()
        return self

    def edit(self, edits=None):
        self.files = changed(self.files, edits or {})
        policy(self.files, **self.settings)

    def merge(self, edits=None):
        self.edit(edits)
        tip = commit()
        git("push", "-q", "origin", "main")
        return tip

    @contextmanager
    def clone(self, *options):
        """A fresh and shallow one, as a CI job has."""
        folder = self.path.parent / f"job{next(self._clones)}"
        git("clone", "-q", "--depth=1", *options, self.path.as_uri(), folder)
        with chdir(folder):
            yield folder

    def laptop(self):
        return chdir(self.path.parent / "laptop")

    def job(self, *arguments):
        with self.clone():
            return cli(*arguments or APPLY)

    def git(self, *arguments):
        return git("-C", self.path, *arguments)

    @property
    def length(self):
        return int(self.git("rev-list", "--count", LEDGER))

    def events(self, *kinds, workspace="main"):
        paths = self.git("ls-tree", "-r", "--name-only", LEDGER, f"{workspace}/events").split()
        lines = (line for path in paths for line in self.git("show", f"{LEDGER}:{path}").splitlines())
        return [event for event in map(json.loads, lines) if event["event"] in kinds]

    def rewrite(self, path, change):
        """Someone commits to the ledger by hand. None deletes the file."""
        with self.clone("--branch", LEDGER):
            text = change(Path(path).read_text())
            Path(path).unlink() if text is None else put(path, text.encode())
            commit("By hand")
            git("push", "-q", "origin", LEDGER)

    @contextmanager
    def refusing_pushes(self):
        hook = self.path / "hooks/pre-receive"
        put(hook, f"#!/bin/sh\n! grep -q {LEDGER}\n")
        hook.chmod(0o755)
        yield
        hook.unlink()

    @contextmanager
    def down(self):
        away = self.path.rename(self.path.with_suffix(".away"))
        yield
        away.rename(self.path)
