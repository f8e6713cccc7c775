from typing import Any

import click

from grantline.app.reconcile.plan import diff
from grantline.app.result import any_refused
from grantline.cli import options
from grantline.cli.exit_codes import Exit
from grantline.cli.invocation import Invocation


@click.command("diff")
@options.files
@click.option("--base", metavar="REF", required=True, help="A branch, tag or commit, such as origin/main.")
@options.fail_on
@options.at
@options.formats("text", "json", "markdown")
def command(base: str, fail_on: str | None, **given: Any) -> Exit:
    """Show what the working tree changes since its merge base with REF, and for whom.

    It reads git alone: no checkout, token or request.
    """
    with Invocation("diff", **given) as run:
        results = diff(run.policies(), base, run.moment, fail_on_widening=bool(fail_on))
    run.show(results)
    return Exit.REFUSED if any_refused(results) else Exit.DONE
