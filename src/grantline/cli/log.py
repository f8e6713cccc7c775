from typing import Any

import click

from grantline.app.log import log
from grantline.cli import options
from grantline.cli.invocation import Invocation
from grantline.cli.output import say
from grantline.gitops.history import Event
from grantline.plan.serialize import access_data
from grantline.render.json_report import document
from grantline.render.people import history


@click.command("log")
@click.argument("email")
@options.files
@options.format_option("text", "json")
def command(email: str, **given: Any) -> None:
    """List the commits that changed a person's effective access, by any route, newest first."""
    with Invocation(**given) as run:
        found = log(run.policies(), email, run.progress)
    if run.form == "json":
        say(
            document(
                workspaces=[{"name": p.name, "commits": list(map(_data, events))} for p, events in found]
            )
        )
    else:
        say("\n".join(history(policy.name, email, events, policy.platform) for policy, events in found))


def _data(event: Event) -> dict[str, Any]:
    heading = {
        "commit": event.commit,
        "author": event.author,
        "date": event.date.isoformat(),
        "subject": event.subject,
        "earlier_address": event.earlier_address or None,
    }
    return {**heading, "access": access_data([event.change])[0] if event.change else None}
