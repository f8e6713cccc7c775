"""Runs whole workflows without containers: GitHub's and Gitea's under act, GitLab's under gitlab-ci-local.

Every job gets a fresh clone from a real Gitea. `pip` installs nothing, so jobs run the grantline under test.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from tests.support.cli import commit, git, put
from tests.support.gitea import PROGRAMS

_CHECKOUT = """
git init -q . && git remote add origin "$ORIGIN"
if [ "$DEPTH" = 0 ]; then git fetch -q origin; else git fetch -q --depth "$DEPTH" origin "$REF"; fi
git checkout -q -B "$REF" "origin/$REF"
"""
_ACTIONS = {
    "checkout": {
        "run": _CHECKOUT,
        "env": {
            "REF": "${{ inputs.ref || github.head_ref || 'main' }}",
            "DEPTH": "${{ inputs.fetch-depth }}",
        },
    },
    "other": {"run": "true"},
}


@dataclass
class Job:
    #: The exit code of each step or job that failed.
    failures: list[int]
    log: str

    def fails_with(self, *codes):
        assert self.failures == list(codes), self.log[-4000:]
        return self

    def passes(self):
        return self.fails_with()


class Project:
    """A new repository on Gitea, with the working folder as its clone. `scratch` is outside that."""

    def __init__(self, gitea, scratch):
        self.gitea, self.scratch, self.name = gitea, scratch, gitea.new_repository()
        git("init", "-q", "-b", "main")
        git("remote", "add", "origin", gitea.address_to_push(self.name))
        put(scratch / "bin/pip", '#!/bin/sh\n[ "$2" != --constraint ] || test -f "$3"\n')
        (scratch / "bin/pip").chmod(0o755)
        for name, step in _ACTIONS.items():
            inputs = {"ref": {"default": ""}, "fetch-depth": {"default": "1"}}
            runs = {"using": "composite", "steps": [{"shell": "bash", **step}]}
            put(scratch / name / "action.yml", {"name": name, "inputs": inputs, "runs": runs})

    def api(self, method, path, body=None):
        return self.gitea.call(method, f"repos/{self.name}/{path}", body)

    def push(self, branch="main"):
        made = commit()
        git("push", "-q", "origin", f"HEAD:refs/heads/{branch}")
        return made

    def refs(self):
        return dict(reversed(line.split()) for line in git("ls-remote", "origin", "refs/*").splitlines())

    def act(self, workflow, event, payload=None, **variables):
        put(self.scratch / "event.json", {"ref": "refs/heads/main", **(payload or {})})
        actions = set(re.findall(r"uses: (\S+)", Path(workflow).read_text()))
        forge = {
            "GITHUB_API_URL": f"{self.gitea.url}/api/v1",
            "GITHUB_REPOSITORY": self.name,
            "ORIGIN": self.gitea.address_to_push(self.name),
        }
        secrets = {name: os.environ.get(name) for name in ("GRANTLINE_URL", "GRANTLINE_TOKEN")}
        secrets["GITHUB_TOKEN"] = self.gitea.token
        done = self._run(
            "act",
            event,
            f"--workflows={workflow}",
            f"--eventpath={self.scratch / 'event.json'}",
            "--platform=ubuntu-latest=-self-hosted",
            *("--action-offline-mode", "--no-cache-server", "--container-daemon-socket=-"),
            "--no-skip-checkout",
            *(
                f"--local-repository={uses}={self.scratch / ('checkout' if 'checkout' in uses else 'other')}"
                for uses in actions
            ),
            *(f"--env={name}={value}" for name, value in forge.items()),
            *(f"--secret={name}={value}" for name, value in secrets.items() if value),
            *(f"--var={name}={value}" for name, value in {"GRANTLINE_SOURCE": "here", **variables}.items()),
        )
        failures = [int(code) for code in re.findall(r"\] exit status (\d+)$", done.stdout, re.M)]
        assert failures or not done.returncode, done.stdout
        return Job(failures, done.stdout)

    def pipeline(self, source, branch="main", at=None, **variables):
        """The clone cannot push, as with GitLab's job token. `at` is the commit that the pipeline is for."""
        clone, url = tempfile.mkdtemp(dir=self.scratch), f"{self.gitea.url}/{self.name}"
        depth = [] if at or source == "merge_request_event" else ["--depth=1"]
        git("clone", "-q", *depth, f"--branch={branch}", f"{url}.git", clone)
        git("-C", clone, "checkout", "-q", "--detach", at or "HEAD")
        variables = {
            **{name: value for name, value in os.environ.items() if name.startswith(("GRANTLINE_", "CI_"))},
            "CI_PIPELINE_SOURCE": source,
            "CI_COMMIT_BRANCH": "" if source == "merge_request_event" else branch,
            "CI_DEFAULT_BRANCH": "main",
            "CI_PROJECT_URL": url,
            "GITLAB_PUSH_TOKEN": self.gitea.token,
            "GRANTLINE_SOURCE": "here",
            **variables,
        }
        put(Path(clone, ".gitlab-ci-local-variables.yml"), json.dumps(variables))
        unchecked = "--json-schema-validation=false"  # it is slow, and check-jsonschema does that
        done = self._run("gitlab-ci-local", "--force-shell-executor", "--no-color", unchecked, cwd=clone)
        failures = [int(code) for code in re.findall(r"finished in .* FAIL (\d+)", done.stdout)]
        assert failures or not done.returncode, done.stdout
        return Job(failures, done.stdout)

    def _run(self, program, *arguments, cwd=None):
        path = [self.scratch / "bin", Path(sys.executable).parent, PROGRAMS, os.environ["PATH"]]
        environment = {
            "PATH": os.pathsep.join(map(str, path)),
            "PYTHONPATH": os.environ.get("PYTHONPATH", ""),
            "HOME": str(self.scratch),
            "ACT_DISABLE_VERSION_CHECK": "1",
        }
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.run(
            [PROGRAMS / program, *arguments], env=environment, cwd=cwd, text=True, timeout=300, **streams
        )
