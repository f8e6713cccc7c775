from collections.abc import Sequence
from typing import Any

import click

from grantline.access.profile import Profiles
from grantline.app.audit.questions import explain, explain_group
from grantline.cli import options
from grantline.cli.completion import offering
from grantline.cli.invocation import Invocation
from grantline.cli.output import say, tell
from grantline.render.json_report import document
from grantline.render.people import explanation, explanation_data, group_explanation


@click.command("explain")
@click.argument("email", type=options.EMAIL, required=False, shell_complete=offering("member"))
@click.option(
    "--group",
    metavar="NAME",
    shell_complete=offering("group"),
    help="In place of EMAIL: what joining this group gives.",
)
@options.files
@options.live
@options.at
@options.format_option("text", "json")
def command(email: str | None, group: str | None, **given: Any) -> None:
    """Show a person's permissions with the grant behind each, and the rows that they see."""
    if (email is None) == (group is None):
        raise click.UsageError("Give an EMAIL, or --group with a name.")
    with Invocation(**given) as run:
        workspaces = run.profiles()
    found: Sequence[tuple[Profiles, Any]]
    found = explain(workspaces, email or "") if group is None else explain_group(workspaces, group)
    if run.form == "json":
        say(document(workspaces=[explanation_data(*pair) for pair in found]))
    else:
        tell("\n".join((explanation if group is None else group_explanation)(*pair) for pair in found))
