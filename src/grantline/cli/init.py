import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from grantline.app.setup import init
from grantline.cli import options
from grantline.cli.invocation import Invocation
from grantline.cli.output import note, say
from grantline.render.escape import inert


@click.command("init")
@options.folder
@click.option("--ci", type=click.Choice(["github", "gitlab", "gitea"]), help="Also write the CI workflows.")
@click.option(
    "--source", metavar="git+URL@COMMIT", help="Where CI installs grantline from.  [default: as here]"
)
@click.option(
    "--due-every",
    type=click.IntRange(5, 60),
    default=15,
    metavar="MINUTES",
    help="How often CI ends expired grants and places new hires.  [default: 15]",
)
def command(ci: str | None, source: str | None, due_every: int, **given: Any) -> None:
    """Write a starter policy if there is none, the editor schema and CI workflows.

    It overwrites nothing. With --ci, it also writes CODEOWNERS, and adds `workspace.branch` to the policy.
    """
    if source and not re.fullmatch(r"git\+[\w+]+://[\w.:/@~%+-]+|\.", source):
        raise click.BadParameter("Write it as git+https://HOST/PATH@COMMIT.", param_hint="--source")
    if source == "." and ci in ("gitlab", "gitea"):
        raise click.BadParameter("`.` is for --ci github only. Give git+URL@COMMIT.", param_hint="--source")
    if 60 % due_every:  # cron starts counting afresh each hour
        raise click.BadParameter("Choose 5, 6, 10, 12, 15, 20, 30 or 60.", param_hint="--due-every")
    with Invocation(**given) as run:
        _list(init.write_starter(run.folder))
        if ci is None:
            note("Next: try `grantline plan --sandbox`. `grantline init --ci github` adds the workflows.")
            return
        written, next_steps = init.write_workflows(run.policies(), run.folder, ci, source, due_every)
    _list(written)
    for line in next_steps:
        note(line)


def _list(written: Mapping[Path, bool]) -> None:
    say("".join(inert(f"{'Wrote' if new else 'Kept '} {path}") + "\n" for path, new in written.items()))
