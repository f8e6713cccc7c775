"""A tour of grantline on a throw-away sandbox. `make demo` runs it."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import requests

GRANTLINE = [sys.executable, "-m", "grantline"]
WORKSPACE = "660e8400-0000-4000-8000-000000000042"


def tell(text: str) -> None:
    click.secho(f"\n# {text}", fg="cyan", bold=True)


def grantline(command: str, expect: int = 0, quiet: bool = False) -> None:
    if not quiet:
        click.secho(f"$ grantline {command}\n", bold=True)
    done = subprocess.run([*GRANTLINE, *shlex.split(command)], capture_output=quiet, check=False)
    if done.returncode != expect:
        sys.exit(f"`grantline {command}` exited {done.returncode}, not {expect}.")


def edit(file: str, old: str, new: str) -> None:
    path = Path("policies", file)
    path.write_text(path.read_text().replace(old, new, 1))


def set_role_by_hand(email: str, role: str) -> None:
    api = f"{os.environ['GRANTLINE_URL']}/api/v1/workspaces/{WORKSPACE}"
    with requests.Session() as http:
        http.trust_env = False
        http.headers.update({"Authorization": "Bearer sandbox", "X-Workspace-ID": WORKSPACE})
        member = next(m for m in http.get(f"{api}/members").json()["data"] if m["email"] == email)
        wanted = next(r for r in http.get(f"{api}/roles").json()["data"] if r["name"] == role)
        http.put(f"{api}/members/{member['id']}/role", json={"role_id": wanted["id"]}).raise_for_status()


def merge(message: str) -> None:
    """With no remote, a commit to main is a merge."""
    identity = "-c", "user.name=Demo", "-c", "user.email=demo@larkspur.example", "-c", "commit.gpgsign=false"
    for command in (["init", "-qb", "main"], ["add", "policies"], ["commit", "--no-verify", "-qm", message]):
        subprocess.run(["git", *identity, *command], check=True, capture_output=True)


def tour(page: Path) -> None:
    tell("Setting up a lived-in workspace from policies/ ...")
    for command in ("apply --sandbox --yes", "sandbox accept", "apply --sandbox --yes"):
        grantline(command, quiet=True)

    tell("A change: Mateo moves to APAC, sync operators may edit syncs, and Support is renamed.")
    edit("teams/regions.yaml", "      - mateo@larkspur.example\n", "")
    edit("teams/regions.yaml", "      - hana@", "      - mateo@larkspur.example\n      - hana@")
    edit("roles.yaml", "[syncs.read, syncs.trigger,", "[syncs.read, syncs.trigger, syncs.update,")
    grantline("rename Support 'Customer Care'", quiet=True)
    grantline("plan --sandbox --out plan.json")
    tell("Apply exactly that. Mateo joins his new group before he leaves the old one.")
    grantline("apply --sandbox --plan plan.json")

    tell("Someone makes Oscar an admin by hand, through the API. Drift catches it, and exits 2.")
    set_role_by_hand("oscar@larkspur.example", "admin")
    grantline("drift --sandbox", expect=2)
    grantline("apply --sandbox --yes", quiet=True)

    tell("An incident: one command gives Ingrid four hours as an admin. It edits only the files.")
    grantline("grant ingrid@larkspur.example --role admin --for 4h --reason 'Incident 12'")
    grantline("apply --sandbox --yes --only ingrid@larkspur.example", quiet=True)

    tell("A leaver: Chloe is named in three files. She is out without a single group being read.")
    grantline("revoke chloe@larkspur.example")
    grantline("apply --sandbox --yes --only chloe@larkspur.example")

    tell("From here on the workspace follows the branch main, and grantline keeps a ledger in git.")
    edit("workspace.yaml", "  acts_as", "  branch: main\n  requests_per_minute: 0\n  acts_as")
    merge("Follow main")
    grantline("apply --yes", quiet=True)

    tell("Oscar's removal is merged, and its job fails: the token has expired.")
    grantline("revoke oscar@larkspur.example", quiet=True)
    merge("Offboard Oscar")
    os.environ["GRANTLINE_TOKEN"] = "expired"
    grantline("apply --yes", expect=1)
    os.environ["GRANTLINE_TOKEN"] = "sandbox"
    tell("The next scheduled job finishes it.")
    grantline("apply --yes --due")

    tell("Someone ends Ingrid's admin role early, by hand. The files still give it, and it stays away.")
    set_role_by_hand("ingrid@larkspur.example", "member")
    grantline("apply --yes", expect=2)

    tell("An innocent-looking removal: Tomas leaves the EMEA Team. That was his only filter.")
    edit("teams/regions.yaml", "      - tomas@larkspur.example\n", "")
    grantline("plan --sandbox --fail-on widening", expect=3)

    tell("An access review of the live workspace, to open in a browser.")
    grantline("report --sandbox --live --out review.html")
    page.parent.mkdir(exist_ok=True)
    shutil.copy("review.html", page)
    click.echo(f"It is kept as {page}")


def main() -> None:
    page = Path(".grantline", "review.html").absolute()
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(Path(__file__).parents[1] / "policies", Path(folder, "policies"))
        os.chdir(folder)
        serve = [*GRANTLINE, "sandbox", "serve", "--port", "0"]
        with subprocess.Popen(serve, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
            try:
                os.environ.update(setting.split("=") for setting in server.stdout.readline().split()[1:])
                tour(page)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
