"""Who a run is recorded under. Nothing verifies it: it is what the environment or git's settings say."""

import getpass
import re
from collections.abc import Mapping
from contextlib import suppress

from grantline.gitops.git import GitError
from grantline.gitops.repository import Repository


def who_runs_this(environ: Mapping[str, str], repository: Repository) -> str:
    """The CI run and whoever started it, or else the git user."""
    run, actor = environ.get("CI_JOB_URL"), environ.get("GITLAB_USER_LOGIN")
    if number := environ.get("GITHUB_RUN_ID"):
        parts = environ.get("GITHUB_SERVER_URL"), environ.get("GITHUB_REPOSITORY"), f"actions/runs/{number}"
        run, actor = "/".join(filter(None, parts)), environ.get("GITHUB_ACTOR")
    if run:
        return re.sub(r"://[^/]*@", "://", run) + (f" ({actor})" if actor else "")
    with suppress(GitError):
        return repository.run("var", "GIT_AUTHOR_IDENT").rsplit(" ", 2)[0]
    with suppress(KeyError, OSError):
        return getpass.getuser()
    return "unknown"
