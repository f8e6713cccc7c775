from collections.abc import Sequence
from typing import Any

import click

from grantline.app.reconcile.drift import adopt_drift, find_drift
from grantline.app.reconcile.drift_request import propose_drift
from grantline.app.result import Result, any_refused
from grantline.cli import options
from grantline.cli.exit_codes import Exit
from grantline.cli.invocation import Invocation
from grantline.cli.output import note
from grantline.render import markdown


@click.command("drift")
@options.files
@options.platform
@click.option("--adopt", "adopting", is_flag=True, help="Edit the files to match what was changed by hand.")
@click.option("--open-pr", is_flag=True, help="Put those edits in a pull request, and leave the files alone.")
@click.option("--base", type=options.REF, hidden=True)  # as for `apply`
@options.at
@options.formats("text", "json", "markdown")
def command(adopting: bool, open_pr: bool, base: str | None, **given: Any) -> Exit:
    """Show what differs between the files and the workspace, and why. It never writes to the platform.

    Exits 2 if anything differs.
    """
    if given["at"] and (adopting or open_pr):
        raise click.UsageError("--at previews another day, so it cannot go with --adopt or --open-pr.")
    with Invocation("drift", **given) as run:
        if open_pr:

            def describe(results: Sequence[Result]) -> str:
                return markdown.render(run.report(results))

            drift = propose_drift(run.folder, run.workspace, run.connections, run.moment, base, describe)
        else:
            job = adopt_drift if adopting else find_drift
            drift = job(run.policies(), run.connections, run.moment, base)
    run.show(drift.results)
    if drift.error:
        raise drift.error
    for line in drift.notes:
        note(line)
    refused = any_refused(drift.results)
    if drift.differs or (refused and adopting and not open_pr):
        return Exit.DIFFERENCES
    return Exit.REFUSED if refused else Exit.DONE
