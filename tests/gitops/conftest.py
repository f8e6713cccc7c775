from pathlib import Path

import pytest

from tests.support.cli import git
from tests.support.forge import open_forge


@pytest.fixture(params=["github", "gitlab"])
def forge(request, monkeypatch):
    with open_forge(monkeypatch, request.param) as forge:
        yield forge


@pytest.fixture
def origin(tmp_path, monkeypatch):
    """A bare repository, with the working folder as its clone."""
    git("init", "-q", "--bare", "-b", "main", "origin.git")
    Path("clone").mkdir()
    monkeypatch.chdir("clone")
    git("init", "-q", "-b", "main")
    git("remote", "add", "origin", tmp_path / "origin.git")
    return tmp_path / "origin.git"
