from pathlib import Path
from typing import Any

import click

from grantline.app.edit.certify import revoke_marked
from grantline.app.edit.revoke import revoke_ended, revoke_one
from grantline.cli import editing, options
from grantline.cli.completion import offering
from grantline.cli.exit_codes import Exit
from grantline.cli.invocation import Invocation


@click.command("revoke")
@click.argument("address", metavar="[EMAIL]", required=False, shell_complete=offering("member"))
@click.option(
    "--group",
    "groups",
    metavar="G",
    shell_complete=offering("group"),
    multiple=True,
    help="Only take them out of this group.",
)
@click.option("--ended", is_flag=True, help="In place of EMAIL: tidy away expired grants.")
@click.option(
    "--csv",
    "worksheet",
    type=options.FILE,
    help="In place of EMAIL: take out what a review's worksheet marks `revoke`.",
)
@options.files
@options.format_option("text", "json")
def command(
    address: str | None, groups: tuple[str, ...], ended: bool, worksheet: Path | None, **given: Any
) -> Exit:
    """Edit the files to take someone out of every workspace, or of one with -w.

    It never writes to the platform: `grantline apply --only EMAIL` does that.
    """
    if sum([address is not None, ended, worksheet is not None]) != 1 or (groups and address is None):
        raise click.UsageError("Give an EMAIL, with or without --group, or give --ended or --csv alone.")
    remarks = None
    with Invocation("diff", **given) as run:
        if worksheet:
            outcome, remarks = revoke_marked(run.folder, run.workspace, run.moment, worksheet, run.progress)
        elif address is None:
            outcome = revoke_ended(run.folder, run.workspace, run.moment)
        else:
            outcome = revoke_one(run.folder, run.workspace, run.moment, address, groups)
    return editing.show(run, outcome, remarks)
