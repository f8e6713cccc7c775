"""Commits with dates in the past."""

import os
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

from tests.support.cli import commit, git


def day(ago):
    return (datetime.now(UTC) - timedelta(days=ago)).date().isoformat()


def on(ago, hour=12):
    stamp = f"{day(ago)}T{hour:02}:00:00Z"
    return patch.dict(os.environ, GIT_AUTHOR_DATE=stamp, GIT_COMMITTER_DATE=stamp)


def commit_on(ago, message="Change access", author="Kim"):
    with on(ago):
        return commit(message, author)


def merge_on(ago, branch, message, *flags):
    with on(ago):
        git("merge", "-q", "--no-ff", *flags, branch, "-m", message, author="Max")
    return git("rev-parse", "HEAD")
