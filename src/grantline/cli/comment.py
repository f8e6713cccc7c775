import os
from typing import BinaryIO

import click

from grantline.app.comment import comment
from grantline.cli.output import note
from grantline.cli.progress import Meter


@click.command("comment")
@click.argument("file", type=click.File("rb"))
def command(file: BinaryIO) -> None:
    """Post FILE as the one grantline comment on this job's pull request, or update that comment.

    It takes its settings from the variables of GitHub or Gitea Actions, with GITHUB_TOKEN, or of GitLab CI,
    with GITLAB_TOKEN. FILE may be - for standard input. In a merge queue or a merge train it posts nothing.
    """
    note(f"The comment is {comment(file.read(), os.environ, Meter())}.")
