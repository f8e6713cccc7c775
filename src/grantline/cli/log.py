from datetime import datetime
from typing import Any

import click

from grantline.app.audit.log import log
from grantline.cli import options
from grantline.cli.completion import offering
from grantline.cli.invocation import Invocation
from grantline.cli.output import send
from grantline.render import history


@click.command("log")
@click.argument("email", type=options.EMAIL, required=False, shell_complete=offering("member"))
@options.files
@options.since
@options.until
@options.format_option("text", "json", "csv")
def command(email: str | None, since: datetime | str | None, until: datetime | None, **given: Any) -> None:
    """List who gained or lost what, for one person or everyone, newest first.

    It goes by the commits that reached this branch, and by the grants that ran out. With a ledger, it
    also says when each was applied, and lists edits by hand.
    """
    form = given.pop("form")
    with Invocation(**given, form="json" if form == "json" else "text") as run:
        logs = log(run.folder, run.workspace, run.progress, email=email, since=since, until=until)
    render = {"text": history.as_text, "json": history.as_json, "csv": history.as_csv}[form]
    send(render(logs), form)
