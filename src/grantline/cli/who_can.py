from typing import Any

import click

from grantline.app.audit.who_can import doubts_about, who_can, who_sees
from grantline.cli import options
from grantline.cli.completion import offering
from grantline.cli.invocation import Invocation
from grantline.cli.output import note, say, tell
from grantline.render.json_report import document
from grantline.render.who_can import holders_data, holders_text, viewers_data, viewers_text


@click.command("who-can")
@click.argument("permission", required=False, shell_complete=offering("permission"))
@click.option("--rows", metavar="SQL", help="Who can see some such row, as in \"region = 'EMEA'\".")
@options.files
@options.live
@options.at
@options.format_option("text", "json")
def command(permission: str | None, rows: str | None, **given: Any) -> None:
    """List who holds a permission, and through which grants. Wildcards work too: '*.delete'.

    With --rows, list who can see such a row. With both, list those who can and hold the permission.
    """
    if permission is None and rows is None:
        raise click.UsageError("Give a PERMISSION, or --rows with a condition.")
    with Invocation(**given) as run:
        workspaces = run.profiles()
    if rows is None:
        holding = who_can(workspaces, permission or "")
        if run.form == "json":
            say(document(workspaces=[holders_data(profiles, holders) for profiles, holders in holding]))
        else:
            tell("\n".join(holders_text(profiles, holders) for profiles, holders in holding if holders))
        return
    seeing = who_sees(workspaces, rows, permission)
    for doubt in (doubt for profiles, _ in seeing for doubt in doubts_about(rows, profiles)):
        note(doubt)
    if run.form == "json":
        say(document(workspaces=[viewers_data(*found, rows) for found in seeing]))
    else:
        tell("\n".join(viewers_text(*found, rows) for found in seeing))
