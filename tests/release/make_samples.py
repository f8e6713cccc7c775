"""Records what a release writes and prints, for `test_released.py` to hold later code to.

    git worktree add ../released 45e3156
    .venv/bin/python -m tests.release.make_samples ../released tests/release/0.1.0

It runs that checkout's code on the folder's `given/`, and writes `made/` anew. For a new release, add it
to `stage.RELEASES`, put only new or changed files in its `given/`, and give it a class in `MAKERS` that
records what is new. Never remake a folder to pass a test.
"""

import json
import os
import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ruamel.yaml import YAML

from tests.release.stage import last_applied, output_file, restore, stage, stored_refs, with_plug_ins

LIVE = "-p zeotap --sandbox"
ROSTER = "-p zenovay --roster zenovay/roster.csv"
JSON = "--format json"
#: Each starts from the same files and state. The output is kept where it is JSON or CSV.
RUNS = {
    "validate": f"validate -p zeotap {JSON}",
    "validate-invalid": f"validate -p invalid {JSON}",
    "validate-refused": f"validate -p refused {JSON}",
    "validate-sarif": "validate -p invalid --format sarif",
    "plan": f"plan {LIVE} {JSON}",
    "plan-base": f"plan {LIVE} --base HEAD~1 --detailed-exitcode {JSON}",
    "plan-widening": f"plan {LIVE} --fail-on widening",
    "plan-imported": f"plan -p imported --sandbox --detailed-exitcode {JSON}",
    "plan-no-address": "plan -p zeotap",
    "apply": f"apply {LIVE} --plan plan.json {JSON}",
    "apply-expired": f"apply {LIVE} --expired-only --yes {JSON}",
    "apply-stale": "apply -p imported --sandbox --plan plan.json",
    "drift": f"drift {LIVE} {JSON}",
    "drift-none": "drift -p imported --sandbox",
    "diff": f"diff -p zeotap --base HEAD~1 {JSON}",
    "explain": f"explain cy@example.com -p zeotap {JSON}",
    "explain-live": f"explain bo@example.com {LIVE} {JSON}",
    "who-can": f"who-can syncs.trigger -p zeotap {JSON}",
    "log": f"log bo@example.com -p zeotap {JSON}",
    "report": f"report -p zeotap --at 2030-01-01 {JSON}",
    "doctor": f"doctor {LIVE} {JSON}",
    "workspaces": f"workspaces -p zeotap {JSON}",
    "usage": "plan --no-such-flag",
    "scim-report": f"report -p scim --at 2030-01-01 {JSON}",
    "scim-csv": "report -p scim --format csv",
    "zenovay-apply": f"apply {ROSTER} {JSON}",
    "plug-in-apply": f"apply -p plug-ins --yes {JSON}",
    "plug-in-doctor": f"doctor -p plug-ins -w ledger {JSON}",
}

#: The ref that lists Fay and Gus as invited, and the one that lists nobody.
TAG, PLAIN = "refs/grantline/applied/*", "refs/grantline/plain/*"
APPLY = f"apply {LIVE} --yes"
RUNS_297D83E = {
    "base-tag": f"{APPLY} --base {TAG} --record {TAG} --if-tip main {JSON}",
    "base-plain": f"{APPLY} --base {PLAIN} --record {PLAIN}",
    "drift-tag": f"drift {LIVE} --base {TAG} {JSON}",
    "due-tag": f"{APPLY} --due --base {TAG} --record {TAG} --if-tip main {JSON}",
    "due-plain": f"{APPLY} --due --base {PLAIN} --record {PLAIN} {JSON}",
    "expired-only": f"{APPLY} --expired-only {JSON}",
    "leavers": f"{APPLY} --leavers --base {TAG} --if-tip main {JSON}",
    "leavers-none": f"{APPLY} --leavers --base HEAD {JSON}",
    "leavers-no-base": f"{APPLY} --leavers",
    "only": f"{APPLY} --only ivy@example.com --base {TAG} --record {TAG} {JSON}",
    "only-held-back": f"{APPLY} --only bo@example.com {JSON}",
    "only-mistyped": f"{APPLY} --only evee@example.com {JSON}",
    "only-widening": f"plan {LIVE} --only ivy@example.com --fail-on widening",
    "grant": f"grant bo@example.com --group Support --until 2999-12-31 --reason Cover -p zeotap {JSON}",
    "grant-csv": f"grant --csv hires.csv -p zeotap {JSON}",
    "grant-refused": "grant di@example.com --role admin -p zeotap",
    "revoke": f"revoke hal@example.com -p zeotap {JSON}",
    "revoke-ended": f"revoke --ended -p zeotap {JSON}",
    "rename": f"rename Insights Trends --kind group -p zeotap {JSON}",
    "worksheet": "report -p zeotap --format worksheet",
    "review": f"revoke --csv stored/review.csv -p zeotap {JSON}",
    "review-left": f"revoke --csv stored/review-left.csv -p zeotap {JSON}",
    "explain-group": f"explain --group Europe -p zeotap {JSON}",
    "explain-past": f"explain cy@example.com -p zeotap --at 2020-06-01 {JSON}",
    "who-can-rows": f"who-can syncs.trigger --rows region='NA' -p zeotap {JSON}",
    "log-everyone": f"log --since HEAD~1 --until 2020-06-01 -p zeotap {JSON}",
    "log-csv": "log --since HEAD~1 -p zeotap --format csv",
    "superset-explain": f"explain bo@example.com -p superset {JSON}",
    "directory-validate": f"validate -p directory {JSON}",
    "quick-leaver": "apply -p quick --yes --only eve@example.com",
    "quick-due": "apply -p quick --yes --due",
    "quick-doctor": f"doctor -p quick --write --yes {JSON}",
    "doubting-apply": f"apply -p doubting --yes {JSON}",
}
#: What a run says of rows depends on whether it read the groups, which it is free to skip.
UNREAD = {"rows", "rows_before", "rows_after", "groups_unread"}
#: The fields that are left out of a run's sample, as their values are not promised.
LEFT_OUT = dict.fromkeys(("due-tag", "due-plain", "expired-only", "only-mistyped"), UNREAD)
LEFT_OUT |= dict.fromkeys(("leavers", "leavers-none"), UNREAD | {"held_back"})

#: Stands in for the programs that a workflow's script calls, and prints grantline's arguments.
STAND_INS = """
grantline() { printf '%s\\t' "$@"; echo; }
git() { :; }
mktemp() { echo ./preview.md; }
"""
#: What a job is always given, and then the switches that choose its other branches.
CI_VARIABLES = {
    **dict.fromkeys(
        ("BRANCH", "GITHUB_BASE_REF", "CI_DEFAULT_BRANCH", "CI_MERGE_REQUEST_DIFF_BASE_SHA"), "main"
    ),
    "RUNNER_TEMP": ".",
    "ALLOW_REMOVALS": "0",
}
CI_SWITCHES = "GRANTLINE_URL GITLAB_TOKEN GIVE_BACK TRANSIENT ALLOW_TRANSIENT_ACCESS HEAL GRANTLINE_HEAL"

LIST_COMMANDS = """
import json, click
from grantline.cli import grantline

def walk(command, path):
    flags, needs = {}, []
    for p in command.params:
        if isinstance(p, click.Option):
            choices = list(getattr(p.type, "choices", ()))
            if p.name == "copies":
                (form,) = (other for other in command.params if other.name == "form")
                choices = [f"{name}=out" for name in form.type.choices]
            flags |= dict.fromkeys(p.opts, choices or ("switch" if p.is_flag else "value"))
        if p.required:
            needs += [p.opts[0], "x"] if isinstance(p, click.Option) else ["x"]
    yield " ".join(path), {"needs": needs, "flags": flags}
    for name in command.list_commands(None) if isinstance(command, click.Group) else ():
        yield from walk(command.get_command(None, name), [*path, name])

print(json.dumps(dict(walk(grantline, []))))
"""


class Release:
    lines = RUNS

    def __init__(self, checkout, samples):
        self.checkout, self.samples, self.made = checkout, samples, samples / "made"
        own = {name: value for name, value in os.environ.items() if not name.startswith("GRANTLINE_")}
        self.environ = with_plug_ins({**own, "PYTHONPATH": str(checkout / "src")})
        found = self.python(None, "-c", "import grantline; print(grantline.__file__)").stdout
        assert Path(found.strip()).is_relative_to(checkout), found

    def python(self, folder, *arguments, check=True, **variables):
        environ = self.environ | variables | {"PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=environ,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert not (check and done.returncode), done.stdout + done.stderr
        return done

    def run(self, folder, line, check=True):
        return self.python(folder, "-m", "grantline", *line.split(), check=check)

    @contextmanager
    def project(self):
        with TemporaryDirectory() as name:
            stage(self.samples, Path(name))
            yield Path(name)

    def keep(self, name, text):
        (self.made / name).parent.mkdir(parents=True, exist_ok=True)
        (self.made / name).write_text(text, encoding="utf-8")

    def make(self):
        self.plug_in()
        self.state()
        self.runs()
        self.commands()
        self.script()

    def plug_in(self):
        page = (self.checkout / "docs/architecture.md").read_text()
        (code,) = re.findall(r"^```python\n(.*?)^```", page, re.S | re.M)
        (self.samples / "given/site/notebook_provider.py").write_text(code)

    def state(self):
        """Fay has accepted and is not yet in her group, Gus is invited, and Hal's invitation has lapsed."""
        with self.project() as folder:
            subprocess.run(["git", "checkout", "-q", "HEAD~1"], cwd=folder, check=True)
            self.run(folder, f"apply {LIVE} --yes")
            early = "bo@example.com cy@example.com di@example.com eve@example.com sam@vendor.example"
            self.run(folder, f"sandbox accept {early}")
            self.run(folder, f"apply {LIVE} --yes")
            self.run(folder, "sandbox accept fay@example.com")
            end_invitations(folder, {"gus@example.com": 2999, "hal@example.com": 2001})
            subprocess.run(["git", "checkout", "-q", "main"], cwd=folder, check=True)
            self.run(folder, f"plan {LIVE} --out plan.json")
            self.run(folder, "import -p imported --provider zeotap --id w1 --sandbox")
            unwanted = shutil.ignore_patterns(".gitignore", "policy.schema.json")
            shutil.copytree(folder / ".grantline", self.made / "state", ignore=unwanted)
            shutil.copytree(folder / "imported", self.made / "imported", ignore=unwanted)
            shutil.copyfile(folder / "plan.json", self.made / "plan.json")

    def runs(self):
        runs = {}
        for name, line in self.lines.items():
            with self.project() as folder:
                restore(self.samples, folder)
                done = self.run(folder, line, check=False)
                runs[name] = {"line": line, "exit": done.returncode}
                if file := output_file(name, line.split()):
                    self.keep(file, self.sample(name, file, done.stdout))
                if "--record" in line:
                    runs[name]["refs"] = last_applied(folder)
                if (folder / "register.json").exists():
                    runs[name]["register"] = json.loads((folder / "register.json").read_text())
                if name == "plug-in-apply":
                    for file in "notebook.json", "ledger.json":
                        self.keep(file, (folder / file).read_text())
        self.keep("runs.json", one_a_line(runs))

    def sample(self, name, file, output):
        return output

    def commands(self):
        self.keep("commands.json", one_a_line(self.listed_commands()))

    def listed_commands(self):
        return json.loads(self.python(None, "-c", LIST_COMMANDS).stdout)

    def script(self):
        serve = [sys.executable, "-B", "-m", "grantline", "sandbox", "serve", "-p", "api", "--port", "0"]
        with (
            self.project() as folder,
            subprocess.Popen(serve, cwd=folder, env=self.environ, stdout=subprocess.PIPE, text=True) as job,
        ):
            try:
                variables = dict(word.split("=") for word in job.stdout.readline().split()[1:])
                self.keep("script.json", self.python(folder, "api/script.py", **variables).stdout)
            finally:
                job.terminate()


class Release297d83e(Release):
    lines = RUNS_297D83E

    def make(self):
        self.state()
        self.runs()
        self.commands()
        self.script()
        self.workflows()

    def state(self):
        """The first commit is applied. Since then Fay has accepted, and Hal has lost his group by hand."""
        with self.project() as folder:
            state, access = folder / ".grantline", folder / "zeotap/access.yaml"
            subprocess.run(["git", "checkout", "-q", "HEAD~1"], cwd=folder, check=True)
            self.run(folder, APPLY)
            early = " ".join(f"{name}@example.com" for name in ("bo", "cy", "di", "eve", "hal"))
            self.run(folder, f"sandbox accept {early}")
            self.run(folder, f"{APPLY} --record {TAG}")
            with undone(state / "sandbox.db", state / "journal.jsonl"):
                self.run(folder, "sandbox accept")
                self.run(folder, f"{APPLY} --record {PLAIN}")
            with undone(access, state / "journal.jsonl"):
                self.run(folder, "revoke hal@example.com --group Insights -p zeotap")
                self.run(folder, APPLY)
            self.run(folder, "sandbox accept fay@example.com")
            end_invitations(folder, {"gus@example.com": 2999})
            subprocess.run(["git", "checkout", "-q", "main"], cwd=folder, check=True)

            self.run(folder, f"plan {LIVE} --out plan.json")
            self.keep("plan.json", (folder / "plan.json").read_text())
            for name, person in ("leaver", "eve"), ("demotion", "cy"):
                self.run(folder, f"plan {LIVE} --only {person}@example.com --out {name}.json")
                self.keep(f"stored/{name}.json", (folder / f"{name}.json").read_text())
            self.keep("refs.json", one_a_line(stored_refs(folder)))
            shutil.copytree(state, self.made / "state", ignore=shutil.ignore_patterns(".gitignore"))

            worksheet = self.run(folder, "report -p zeotap --format worksheet").stdout
            self.keep(
                "stored/review.csv", decided(worksheet, "fay@example.com,group", "gus@example.com,role")
            )
            # Leaving Europe would lift Cy's only filter.
            self.keep("stored/review-left.csv", decided(worksheet, "cy@example.com,group"))

    def sample(self, name, file, output):
        if file.endswith("csv"):
            return output
        left_out = LEFT_OUT.get(name, ())
        kept = json.loads(
            output, object_pairs_hook=lambda pairs: {k: v for k, v in pairs if k not in left_out}
        )
        return json.dumps(kept) + "\n"

    def listed_commands(self):
        """With the arguments that a command needs although it has a choice of them."""
        commands = super().listed_commands()
        needs = {"explain": "x", "who-can": "x", "grant": "x --role x", "revoke": "x"}
        for name, words in (needs | {"doctor": "--provider x --id x"}).items():
            commands[name]["needs"] = words.split()
        return commands

    def workflows(self):
        """Runs each generated script that calls grantline, with its switches off and on."""
        lines = set()
        for options in "--ci github", "--ci github --source .", "--ci github -p access", "--ci gitlab":
            with TemporaryDirectory() as folder:
                self.run(folder, f"init {options}")
                files = [*Path(folder).glob(".github/workflows/*.yml"), *Path(folder).glob(".gitlab-ci.yml")]
                for file in files if options.count(" ") == 1 else ():
                    self.keep(f"workflows/{file.name.lstrip('.')}", file.read_text())
                scripts = [text for file in files for text in scripts_in(YAML(typ="safe").load(file))]
                for script in (text for text in scripts if re.search(r"grantline [a-z]", text)):
                    for switches in {}, dict.fromkeys(CI_SWITCHES.split(), "true"):
                        environ = {"PATH": os.environ["PATH"], **CI_VARIABLES, **switches}
                        shell = ["bash", "-ec", STAND_INS + script]
                        printed = subprocess.check_output(shell, cwd=folder, env=environ, text=True)
                        lines |= {shlex.join(line.split("\t")[:-1]) for line in printed.splitlines()}
        self.keep("workflow-lines.txt", "".join(f"{line}\n" for line in sorted(lines)))


MAKERS = {"0.1.0": Release, "297d83e": Release297d83e}


def end_invitations(folder, years):
    """The one edit to what the release wrote, so that the calendar cannot change the state."""
    with closing(sqlite3.connect(folder / ".grantline/sandbox.db")) as database, database:
        for email, year in years.items():
            moment = f"{year}-01-01T00:00:00Z"
            database.execute("UPDATE invites SET expires_at = ? WHERE email = ?", (moment, email))


@contextmanager
def undone(*files):
    before = {file: file.read_bytes() for file in files}
    yield
    for file, content in before.items():
        file.write_bytes(content)


def decided(worksheet, *revoked):
    """As a reviewer fills in the last column."""
    header, *lines = worksheet.splitlines()
    marked = (line + ("revoke" if any(grant in line for grant in revoked) else "keep") for line in lines)
    return "\n".join([header, *marked, ""])


def scripts_in(workflow):
    for job in workflow.get("jobs", workflow).values():
        if isinstance(job, dict):
            yield from job.get("script", ())
            yield from (step["run"] for step in job.get("steps", ()) if "run" in step)


def one_a_line(entries):
    return "{\n" + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items()) + "\n}\n"


if __name__ == "__main__":
    checkout, samples = (Path(argument).resolve() for argument in sys.argv[1:])
    release = MAKERS[samples.name](checkout, samples)
    shutil.rmtree(release.made, ignore_errors=True)
    release.make()
