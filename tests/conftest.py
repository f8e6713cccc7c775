import os
import signal
import socket
from dataclasses import replace

import pytest
from hypothesis import settings

from grantline.apply import applier
from grantline.providers import http, zeotap
from tests.support.site import open_site
from tests.support.superset import connected, open_superset

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# A shell starts a background job with Ctrl-C ignored, which the tests' own processes would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

_CI_VARIABLES = ("GRANTLINE_URL", "GRANTLINE_TOKEN", "GITHUB_", "GH_", "GITLAB_", "CI_", "GIT_", "NO_COLOR")
_CI_VARIABLES += ("GRANTLINE_USERNAME", "GRANTLINE_PASSWORD", "COLUMNS")


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """An empty folder, no inherited settings, short pauses, and no network beyond loopback."""
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith(_CI_VARIABLES)]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.setattr(applier, "PATIENCE", (0.001,) * len(applier.PATIENCE))
    monkeypatch.setattr(http, "BACKOFF", (0.001,) * len(http.BACKOFF))
    resolve = socket.getaddrinfo

    def loopback_only(host, *arguments, **options):
        assert host in ("127.0.0.1", "localhost"), f"a test tried to reach {host}"
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)


@pytest.fixture
def unpaced(monkeypatch):
    """For a command with no policy in which to set `requests_per_minute`."""
    monkeypatch.setattr(zeotap, "PLATFORM", replace(zeotap.PLATFORM, requests_per_minute=0))


@pytest.fixture
def site(monkeypatch):
    with open_site(monkeypatch) as site:
        yield site


@pytest.fixture(scope="session")
def superset_server():
    """One for each worker, started when a test first needs it."""
    with open_superset() as server:
        yield server


@pytest.fixture
def superset(superset_server, monkeypatch):
    """A real Superset as good as new, with grantline pointed at it. Mark the test `integration`."""
    superset_server.reset()
    with connected(superset_server, monkeypatch):
        yield superset_server
