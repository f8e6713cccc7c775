"""Throwaway Apache Superset servers on loopback, for the integration tests and the demo.

    python3 examples/superset/server.py install   # a few minutes, once
    python3 examples/superset/server.py           # serves until Ctrl-C

Superset goes into `.venv-superset`, unless SUPERSET_VENV names a venv that has it. Its first set-up is slow,
so the metadata file that results is kept in that venv and each server starts from a copy.
This file uses only the standard library, as it runs before grantline is installed.
"""

import fcntl
import hashlib
import http.client
import json
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
VENV = Path(os.environ.get("SUPERSET_VENV") or HERE.parents[1] / ".venv-superset").absolute()
USERNAME, PASSWORD, EMAIL = "admin", "throwaway-password", "admin@example.com"

_API_KEYS = {"FAB_API_KEY_ENABLED": True, "FEATURE_FLAGS": {"FAB_API_KEY_ENABLED": True}}
_START_SECONDS = 120


@dataclass(frozen=True)
class Server:
    url: str
    #: The SQLite file with the tables of `shop.sql`. Superset does not know of it until it is told.
    shop: Path
    metadata: Path
    log: Path


def install() -> Path:
    """Does whatever is not done yet, and gives the folder of the initialised metadata files."""
    VENV.mkdir(parents=True, exist_ok=True)
    pins = HERE / "requirements.txt"
    digest = hashlib.sha256(pins.read_bytes() + (HERE / "superset_config.py").read_bytes()).hexdigest()
    saved = VENV / f"metadata-{digest[:12]}"
    with (VENV / "install.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # test workers may get here together
        if not saved.exists():
            if not (os.environ.get("SUPERSET_VENV") and (VENV / "bin/superset").exists()):
                print(f"Installing Superset in {VENV}. This takes a few minutes, once.", file=sys.stderr)
                _run([sys.executable, "-m", "venv", str(VENV)])
                _run([str(VENV / "bin/pip"), "install", "--quiet", "--requirement", str(pins)])
            print("Setting Superset up. This takes a minute or two, once.", file=sys.stderr)
            _set_up(saved)
    return saved


@contextmanager
def running(*, api_keys: bool = False, settings: Mapping[str, object] | None = None) -> Iterator[Server]:
    """A fresh server whose only user is the admin. `settings` are added to `superset_config.py`."""
    metadata = install() / ("api-keys.db" if api_keys else "plain.db")
    with tempfile.TemporaryDirectory(prefix="superset-") as folder:
        home, port = Path(folder), _free_port()
        server = Server(
            f"http://127.0.0.1:{port}", home / "shop.db", home / "superset.db", home / "server.log"
        )
        shutil.copy(metadata, server.metadata)
        with closing(sqlite3.connect(server.shop)) as shop:
            shop.executescript((HERE / "shop.sql").read_text())
        command = [str(VENV / "bin/superset"), "run", "-h", "127.0.0.1", "-p", str(port), "--with-threads"]
        environ = _environ(home, {**(_API_KEYS if api_keys else {}), **(settings or {})})
        with server.log.open("w") as log:
            process = subprocess.Popen(command, env=environ, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            _await_health(process, port, server.log)
            yield server
        finally:
            process.kill()  # nothing of it is kept, so it need not shut down in order
            process.wait()


def _set_up(saved: Path) -> None:
    superset = str(VENV / "bin/superset")
    admin = ["--username", USERNAME, "--password", PASSWORD, "--email", EMAIL]
    admin += ["--firstname", "First", "--lastname", "Admin"]
    with tempfile.TemporaryDirectory(dir=VENV) as folder:
        home, made = Path(folder), Path(folder) / "made"
        made.mkdir()
        for command in (["db", "upgrade"], ["fab", "create-admin", *admin], ["init"]):
            _run([superset, *command], _environ(home, {}))
        _copy_database(home / "superset.db", made / "plain.db")
        # API keys bring permissions of their own, which only `init` adds.
        _run([superset, "init"], _environ(home, _API_KEYS))
        _copy_database(home / "superset.db", made / "api-keys.db")
        made.rename(saved)


def _copy_database(source: Path, target: Path) -> None:
    """Unlike a copy of the file, this includes what is still in the write-ahead log."""
    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
        old.backup(new)


def _environ(home: Path, settings: Mapping[str, object]) -> dict[str, str]:
    """Without the user's own Superset settings, which could lead to a real metadata store."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("SUPERSET", "FLASK", "PYTHONPATH"))}
    return kept | {
        "SUPERSET_HOME": str(home),
        "SUPERSET_CONFIG_PATH": str(HERE / "superset_config.py"),
        "THROWAWAY_SETTINGS": json.dumps(settings),
    }


def _run(command: list[str], environ: Mapping[str, str] | None = None) -> None:
    done = subprocess.run(command, env=environ, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command[:3])} failed:\n{done.stdout[-3000:]}")


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _await_health(process: "subprocess.Popen[bytes]", port: int, log: Path) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), closing(http.client.HTTPConnection("127.0.0.1", port, timeout=10)) as probe:
            probe.request("GET", "/health")
            if probe.getresponse().status == 200:
                return
        time.sleep(0.1)
    raise RuntimeError(f"Superset did not start:\n{log.read_text()[-3000:]}")


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if sys.argv[1:] == ["install"]:
        install()
    elif sys.argv[1:]:
        sys.exit(__doc__)
    else:
        with suppress(KeyboardInterrupt), running() as server:
            print(f"{server.url}  user: {USERNAME}  password: {PASSWORD}", flush=True)
            print(f"Sample data: sqlite:///{server.shop}", flush=True)
            signal.pause()


if __name__ == "__main__":
    main()
