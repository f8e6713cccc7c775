"""`make bench`: whole processes, measured in turn beside octoDNS. It prints a Markdown table."""

import compileall
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from benchmarks.inputs import Workspace, write_zones
from grantline.sandbox.routes import handle
from grantline.sandbox.server import Request, Response, serving
from grantline.sandbox.store import Store

ROOT = Path(__file__).parents[1]
GRANTLINE = str(Path(sys.executable).with_name("grantline"))
PEER = "octodns==1.22.0"
ROUNDS = int(os.environ.get("ROUNDS", 5))


def peer() -> str:
    home = ROOT / ".grantline/octodns"
    if not (home / "bin/octodns-sync").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin/pip", "install", "-qq", PEER], check=True)
    return str(home / "bin/octodns-sync")


def measure(folder: Path, *command: str) -> tuple[float, float]:
    """Seconds on the clock, and peak MiB."""
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        job = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
        _, status, usage = os.wait4(job.pid, 0)
        seconds, job.returncode = time.perf_counter() - start, status
        if status:
            output.seek(0)
            sys.exit(f"{command} failed: {output.read()[-2000:].decode()}")
    return seconds, usage.ru_maxrss / 1024


@contextmanager
def served(folder: Path, name: str) -> Iterator[list[str]]:
    """`sandbox serve`, and the start of a command that uses it."""
    command = [GRANTLINE, "sandbox", "serve", "--port", "0"]
    with subprocess.Popen(
        command, cwd=folder / name, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as job:
        try:
            yield ["env", *job.stdout.readline().split()[1:], GRANTLINE]
        finally:
            job.terminate()


def generate(folder: Path) -> None:
    write_zones(folder / "peer")
    Workspace(0.11).commit_history(folder / "history", 1517)
    Workspace(parts=24).commit(folder / "leaver")
    for name, scale, parts in (("standard", 1, 1), ("tenfold", 10, 1), ("split", 1, 24)):
        workspace = Workspace(scale, parts)
        workspace.commit(folder / name)
        workspace.fill_sandbox(folder / name)
        workspace.change_one_percent()
        workspace.write(folder / name)
    workspace = Workspace()
    workspace.share_one_filter(5000)
    workspace.commit(folder / "filter")
    workspace.filters["Filter 0"] = "Region", "region IN ('R0', 'R99')"
    workspace.write(folder / "filter")


def timings(folder: Path) -> None:
    octodns, diff = peer(), [GRANTLINE, "diff", "--base", "HEAD"]
    with served(folder, "standard") as standard, served(folder, "tenfold") as tenfold:
        jobs = {
            "octodns-sync, dry run": (folder / "peer", octodns, "--config-file", "config.yaml"),
            "diff --base": (folder / "standard", *diff),
            "plan": (folder / "standard", *standard, "plan", "--allow-transient-access"),
            "diff --base, ten times the size": (folder / "tenfold", *diff),
            "plan, ten times the size": (folder / "tenfold", *tenfold, "plan", "--allow-transient-access"),
            "diff --base, one filter for 5,000 people": (folder / "filter", *diff),
            "diff --base, in 50 files": (folder / "split", *diff),
            "revoke, in 50 files": (folder / "leaver", GRANTLINE, "revoke", "person005000@example.com"),
            "log, 1,517 commits": (folder / "history", GRANTLINE, "log"),
            "octodns-sync --version": (folder, octodns, "--version"),
            "--version": (folder, GRANTLINE, "--version"),
            "--help": (folder, GRANTLINE, "--help"),
            "validate on policies/": (ROOT, GRANTLINE, "validate"),
        }
        rounds = []
        for _ in range(ROUNDS):
            subprocess.run(["git", "checkout", "-q", "."], cwd=folder / "leaver", check=True)
            rounds.append({name: measure(*job) for name, job in jobs.items()})
    seconds = {name: statistics.median(taken[name][0] for taken in rounds) for name in jobs}
    print("| Job | Median s | Peak MiB | Ratio | Target |\n|---|--:|--:|---|---|")
    for name, against, target in [
        ("octodns-sync, dry run", "", 0),
        ("diff --base", "octodns-sync, dry run", 1 / 10),
        ("plan", "octodns-sync, dry run", 1 / 4),
        ("diff --base, ten times the size", "diff --base", 12),
        ("plan, ten times the size", "plan", 12),
        ("diff --base, one filter for 5,000 people", "diff --base", 1.5),
        ("diff --base, in 50 files", "diff --base", 1.5),
        ("revoke, in 50 files", "", 0),
        ("log, 1,517 commits", "", 0),
        ("octodns-sync --version", "", 0),
        ("--version", "octodns-sync --version", 0.5),
        ("--help", "octodns-sync --version", 0.5),
        ("validate on policies/", "octodns-sync --version", 2),
    ]:
        ratio = seconds[name] / seconds[against or name]
        verdict = (
            f"{ratio:.3g} of {against} | {target:g}: {'met' if ratio <= target else 'MISSED'}"
            if against
            else "|"
        )
        print(f"| {name} | {seconds[name]:.3f} | {max(taken[name][1] for taken in rounds):.0f} | {verdict} |")


def against_a_limit(folder: Path, scale: float, per_minute: int) -> None:
    """Count a plan's requests, against a server that enforces Zeotap's limits if `per_minute` is set."""
    workspace, arrivals, refusals = Workspace(scale), [], []
    workspace.write(folder, per_minute)
    workspace.fill_sandbox(folder)

    def answer(request: Request) -> Response:
        now = time.monotonic()
        limits = ((per_minute, 60), (20, 1)) if per_minute else ()
        if any(len(arrivals) >= most and now - arrivals[-most] < window for most, window in limits):
            refusals.append(now)
            return Response(429, {"error": "rate limit"}, {"Retry-After": "1"})
        arrivals.append(now)
        return handle(store, request)

    with closing(Store(folder / ".grantline/sandbox.db")) as store, serving(answer) as url:
        seconds, _ = measure(
            folder, "env", f"GRANTLINE_URL={url}", "GRANTLINE_TOKEN=sandbox", GRANTLINE, "plan"
        )
    print(f"\nA plan makes {len(arrivals):,} requests. The floor is {workspace.request_floor():,}.")
    if per_minute:
        minutes, rest = divmod(len(arrivals) - 1, per_minute)
        least = minutes * 60 + rest // 20
        print(f"Paced, that took {seconds:.1f} s, with {len(refusals)} 429s. The least is {least} s.")


def main() -> None:
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {ROUNDS} rounds\n"
    )
    compileall.compile_dir(ROOT / "src", quiet=1)  # as pip does for the peer
    with tempfile.TemporaryDirectory() as scratch:
        # In a process of its own: a child's peak memory starts from that of its parent.
        making = f"import pathlib, benchmarks.run as b; b.generate(pathlib.Path({scratch!r}))"
        subprocess.run([sys.executable, "-c", making], check=True)
        timings(Path(scratch))
        subprocess.run([sys.executable, "-m", "benchmarks.ordering"], check=True)
        against_a_limit(Path(scratch, "unpaced"), 1, 0)
        against_a_limit(Path(scratch, "paced"), 0.2, 100)


if __name__ == "__main__":
    main()
