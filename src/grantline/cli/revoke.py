from typing import Any

import click

from grantline.app.revoke import revoke_ended, revoke_one
from grantline.cli import editing, options
from grantline.cli.exit_codes import Exit
from grantline.cli.invocation import Invocation


@click.command("revoke")
@click.argument("address", metavar="[EMAIL]", required=False)
@click.option("--group", "groups", metavar="G", multiple=True, help="Only take them out of this group.")
@click.option("--ended", is_flag=True, help="In place of EMAIL: tidy away the grants whose time is up.")
@options.files
@options.format_option("text", "json")
def command(address: str | None, groups: tuple[str, ...], ended: bool, **given: Any) -> Exit:
    """Edit the files to take someone out of every workspace, or of one with -w.

    It never writes to the platform: `grantline apply --only EMAIL` does that.
    """
    if ended == (address is not None) or (ended and groups):
        raise click.UsageError("Give an EMAIL, with or without --group, or give --ended alone.")
    with Invocation("diff", **given) as run:
        if address is None:
            outcome = revoke_ended(run.folder, run.workspace, run.moment)
        else:
            outcome = revoke_one(run.folder, run.workspace, run.moment, address, groups)
    return editing.show(run, outcome)
