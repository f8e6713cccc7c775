from typing import Any

import click

from grantline.cli import options
from grantline.cli.invocation import Invocation
from grantline.cli.output import say
from grantline.model.names import variable_suffix
from grantline.render.escape import inert
from grantline.render.json_report import dumps


@click.command("workspaces")
@options.files
@options.format_option("text", "json")
def command(**given: Any) -> None:
    """List the workspaces. The JSON is a list on one line, ready for a CI matrix."""
    with Invocation(**given) as run:
        rows = [
            {
                "name": policy.name,
                "provider": policy.settings.provider,
                "id": policy.settings.id,
                "folder": (run.folder / policy.origin.folder).as_posix(),
                "variable_suffix": variable_suffix(policy.name),
            }
            for policy in run.policies()
        ]
    if run.form == "json":
        say(dumps(rows))
        return
    width = max(len(row["name"]) for row in rows)
    for row in rows:
        say(inert(f"{row['name']:<{width}}  {row['provider']:<8} {row['folder']}") + "\n")
