"""A real Gitea on loopback, with one user and no outbound calls. `.ci/install-forge` installs it."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import requests

from tests.support.cli import ROOT

PROGRAMS = ROOT / ".forge/bin"
USER = "kim"

_SETTINGS = """
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = {port}
ROOT_URL = http://127.0.0.1:{port}/
DISABLE_SSH = true
OFFLINE_MODE = true
[database]
DB_TYPE = sqlite3
SQLITE_JOURNAL_MODE = WAL
SQLITE_TIMEOUT = 30000
[security]
INSTALL_LOCK = true
[cron.update_checker]
ENABLED = false
[actions]
ENABLED = true
[log]
LEVEL = Warn
"""


class Gitea:
    def __init__(self, url, token):
        self.url, self.token, self._numbers = url, token, count()

    def call(self, method, path, body=None):
        headers = {"Authorization": f"Bearer {self.token}"}
        reply = requests.request(method, f"{self.url}/api/v1/{path}", json=body, headers=headers, timeout=60)
        assert reply.ok, f"{method} {path}: {reply.status_code} {reply.text[:500]}"
        return reply.json() if reply.content else None

    def new_repository(self):
        """Anyone may read it. Returns `owner/name`."""
        body = {"name": f"access{next(self._numbers)}", "default_branch": "main"}
        return self.call("POST", "user/repos", body)["full_name"]

    def address_to_push(self, repository):
        return f"{self.url.replace('://', f'://{USER}:{self.token}@')}/{repository}.git"


def eventually(attempt):
    """Its first true result. Gitea does some of its work in the background."""
    for _ in range(600):
        with suppress(AssertionError, requests.ConnectionError):
            if result := attempt():
                return result
        time.sleep(0.1)
    result = attempt()
    assert result
    return result


@contextmanager
def open_gitea():
    assert (PROGRAMS / "gitea").exists(), "Gitea is not installed. `make integration` installs it."
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        program, settings = PROGRAMS / "gitea", Path(folder, "app.ini")
        settings.write_text(_SETTINGS.format(port=port))
        user = "nobody" if os.geteuid() == 0 else None  # Gitea does not run as root
        if user:
            program = shutil.copy(program, folder)  # where that user can reach it
            for path in folder, settings:
                shutil.chown(path, user)
        command = [program, "--work-path", folder, "--config", settings]
        options = {"user": user, "cwd": folder, "env": {"HOME": folder, "PATH": os.environ["PATH"]}}

        def gitea(line):
            return subprocess.check_output([*command, *line.split()], text=True, **options)

        gitea("migrate")
        account = f"--username {USER} --email {USER}@example.com --random-password"
        gitea(f"admin user create {account} --must-change-password=false")
        token = gitea(f"admin user generate-access-token --username {USER} --scopes all --raw").split()[-1]
        with subprocess.Popen([*command, "web"], **options) as process:
            try:
                server = Gitea(f"http://127.0.0.1:{port}", token)
                eventually(lambda: server.call("GET", "version"))
                yield server
            finally:
                process.kill()
