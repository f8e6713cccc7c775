"""Lays out a release's samples as a project. It imports no grantline, as the maker and the tests share it."""

import json
import os
import shutil
import subprocess
from pathlib import Path

#: Oldest first. Each release's given files are laid over those of the releases before it.
RELEASES = [Path(__file__).resolve().with_name(name) for name in ("0.1.0", "297d83e")]

#: Where the sample plug-ins keep their data.
PLUG_IN_FILES = {
    "NOTEBOOK_FILE": "notebook.json",
    "LEDGER_LOG": "ledger.json",
    "REGISTER_LOG": "register.json",
}
#: The folders of the policies that need them.
PLUG_IN_POLICIES = {"plug-ins", "quick", "doubting"}

_FIXED = {"NAME": "Kim", "EMAIL": "kim@example.com", "DATE": "2020-01-01T12:00:00Z"}


def stage(samples, folder):
    """The given files in a repository of two commits, whose ids are the same every time."""
    for release in RELEASES[: RELEASES.index(samples) + 1]:
        shutil.copytree(
            release / "given",
            folder,
            copy_function=shutil.copyfile,  # a roster's age is that of its file
            ignore=shutil.ignore_patterns("__pycache__"),
            dirs_exist_ok=True,
        )
    _git(folder, "init", "-q", "-b", "main", "--object-format=sha1", "--template=")
    _git(folder, "remote", "add", "origin", ".")  # for --if-tip
    access = folder / "zeotap/access.yaml"
    versions = {"Start": (folder / "earlier.yaml").read_bytes(), "Open America": access.read_bytes()}
    for subject, content in versions.items():
        access.write_bytes(content)
        _git(folder, "add", "zeotap/workspace.yaml", "zeotap/access.yaml", "common/rules.yml")
        _git(folder, "commit", "-q", "-m", subject)


def restore(samples, folder):
    """Add what the release wrote: its sandbox, its journal, its saved plan, and whatever else it stored."""
    made = samples / "made"
    shutil.copytree(made / "state", folder / ".grantline")
    shutil.copyfile(made / "plan.json", folder / "plan.json")
    for name in "imported", "stored":
        if (made / name).exists():
            shutil.copytree(made / name, folder / name)
    if (made / "refs.json").exists():
        for name, ref in json.loads((made / "refs.json").read_bytes()).items():
            if ref["tag"]:
                _git(folder, "hash-object", "-t", "tag", "-w", "--stdin", stdin=ref["tag"].encode())
            _git(folder, "update-ref", name, ref["id"])


def last_applied(folder):
    """For each of grantline's refs: the kind of object that it names, and the commit that it leads to."""
    form = "--format=%(refname) %(objecttype) %(if)%(object)%(then)%(object)%(else)%(objectname)%(end)"
    return _git(folder, "for-each-ref", form, "refs/grantline").splitlines()


def stored_refs(folder):
    """Those refs whole, as `restore` takes them."""
    form = "--format=%(refname) %(objecttype) %(objectname)"
    refs = map(str.split, _git(folder, "for-each-ref", form, "refs/grantline").splitlines())
    return {
        name: {"id": target, "tag": _git(folder, "cat-file", "tag", target) if kind == "tag" else None}
        for name, kind, target in refs
    }


def with_plug_ins(environ):
    path = os.pathsep.join(filter(None, ["site", environ.get("PYTHONPATH")]))
    return {**environ, **PLUG_IN_FILES, "PYTHONPATH": path}


def output_file(name, arguments):
    """Where a run's output is kept, if it is JSON or CSV."""
    if "--format" not in arguments:
        return None
    form = arguments[arguments.index("--format") + 1]
    return f"output/{name}.{'csv' if form in ('csv', 'worksheet') else 'json'}"


def _git(folder, *arguments, stdin=b""):
    environ = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    environ |= {f"GIT_{who}_{key}": value for who in ("AUTHOR", "COMMITTER") for key, value in _FIXED.items()}
    environ |= {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    command = ["git", *arguments]
    done = subprocess.run(command, cwd=folder, env=environ, check=True, input=stdin, stdout=subprocess.PIPE)
    return done.stdout.decode()
