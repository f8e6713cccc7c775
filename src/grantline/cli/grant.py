from pathlib import Path
from typing import Any

import click

from grantline.app.edit.grant import BadRowsError, grant_one, grant_table
from grantline.cli import editing, options
from grantline.cli.completion import offering
from grantline.cli.exit_codes import Exit
from grantline.cli.invocation import Invocation
from grantline.cli.output import note


@click.command("grant")
@click.argument("address", metavar="[EMAIL]", required=False, shell_complete=offering("member"))
@click.option(
    "--role",
    "roles",
    metavar="R",
    shell_complete=offering("role"),
    multiple=True,
    help="Their role, or one more where they can have several.",
)
@click.option(
    "--group",
    "groups",
    metavar="G",
    shell_complete=offering("group"),
    multiple=True,
    help="A group to put them in. May be repeated.",
)
@click.option("--for", "duration", metavar="TIME", help="End the grant after 30m, 4h, 2d, 1w or the like.")
@click.option("--until", metavar="DATE", help="End the grant after this day in UTC, or at this time.")
@click.option("--reason", metavar="TEXT", help="Why. It is kept with the grant.")
@click.option(
    "--csv", "table", type=options.FILE, help="A table with a row for each person, in place of EMAIL."
)
@options.files
@options.format_option("text", "json")
def command(table: Path | None, policies: Path, workspace: str | None, form: str, **asked: Any) -> Exit:
    """Edit the files to give someone a role or a group membership. It never writes to the platform.

    Exits 3, and changes nothing, if a safeguard or rule refuses the edit.
    """
    if table and any(value not in (None, ()) for value in asked.values()):
        raise click.UsageError("With --csv, the address, role, groups, end and reason come from the file.")
    if not table and (asked["address"] is None or not (asked["roles"] or asked["groups"])):
        raise click.UsageError("Give an EMAIL with --role or --group, or give --csv FILE.")
    if asked["duration"] is not None and asked["until"] is not None:
        raise click.UsageError("Give --for or --until, not both.")
    with Invocation("diff", policies=policies, workspace=workspace, form=form) as run:
        try:
            if table:
                outcome = grant_table(policies, workspace, run.moment, table)
            else:
                outcome = grant_one(policies, workspace, run.moment, **asked)
        except BadRowsError as error:
            for row in error.rows:
                note(row)
            raise
    return editing.show(run, outcome)
