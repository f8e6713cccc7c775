from typing import Any

import click

from grantline.app.edit.rename import rename_thing
from grantline.cli import editing, options
from grantline.cli.completion import offering
from grantline.cli.exit_codes import Exit
from grantline.cli.invocation import Invocation
from grantline.model import KINDS, Kind


@click.command("rename")
@click.argument("old", shell_complete=offering(*KINDS))
@click.argument("new")
@click.option("--kind", type=click.Choice(KINDS), help="Which is meant, if two things have the name OLD.")
@options.files
@options.format_option("text", "json")
def command(old: str, new: str, kind: Kind | None, **given: Any) -> Exit:
    """Edit the files to rename a member, group, role or filter, with every reference to it.

    The old name goes in `previously`, so that the next apply renames it on the platform.
    """
    with Invocation("diff", **given) as run:
        outcome = rename_thing(run.folder, run.workspace, run.moment, old, new, kind)
    return editing.show(run, outcome)
