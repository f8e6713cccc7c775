import sys
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from grantline.app.audit.report import review
from grantline.app.audit.worksheet import worksheet
from grantline.app.files import write_files
from grantline.cli import options
from grantline.cli.invocation import Invocation
from grantline.cli.output import note, say
from grantline.render.page import as_html
from grantline.render.review import as_csv, as_json
from grantline.render.spreadsheet import as_table

_FORMATS = ("html", "csv", "json", "worksheet")


@click.command("report")
@options.files
@options.live
@options.at
@options.since
@click.option("--format", "form", type=click.Choice(_FORMATS), help="[default: as --out ends, or html]")
@click.option("--out", type=options.OUTPUT, help="Write it to this file, and not to standard output.")
def command(out: Path | None, since: datetime | str | None, **given: Any) -> None:
    """Write an access review: who can do and see what, and why.

    --since adds what changed in the period. A worksheet has a line for each grant, to be marked `keep` or
    `revoke` and given to `grantline revoke --csv`.
    """
    suffix = out.suffix[1:].lower() if out else ""
    form = given.pop("form") or (suffix if suffix in _FORMATS else "html")
    if form == "html" and out is None and sys.stdout.isatty():
        raise click.UsageError("A page is no use on a terminal. Add --out review.html.")
    is_table = form in ("csv", "worksheet")
    if since is not None and is_table:
        raise click.UsageError("--since is for the page and for JSON. For a table, use `log --format csv`.")
    with Invocation(**given, form="json" if form == "json" else "text") as run:
        only_one = "A page is for one workspace." if form == "html" else ""
        workspaces = run.profiles(only_one, with_ledger=form != "worksheet")
        if form == "worksheet":
            text = as_table(worksheet(workspaces, run.progress))
        else:
            reviews = [review(profiles, since, run.progress) for profiles in workspaces]
            render = as_csv if form == "csv" else as_json
            text = as_html(reviews[0]) if form == "html" else render(reviews)
    for past in (profiles.policy.origin.past for profiles in workspaces if is_table):
        if past:
            note(str(past))
    if out:
        write_files({out: text})
        note(f"Wrote {out}.")
    else:
        say(text)
