from typing import Any

import click

from grantline.app.loading import load_workspaces
from grantline.app.reconcile.plan import validate
from grantline.app.result import Result, any_refused
from grantline.cli import options
from grantline.cli.exit_codes import Exit
from grantline.cli.invocation import Invocation
from grantline.model.finding import in_order


@click.command("validate")
@options.files
@options.at
@options.formats("text", "json", "markdown", "github", "sarif")
def command(**given: Any) -> Exit:
    """Check the files: schema, references, safeguards and rules. It needs no token.

    Exits 1 if they are invalid, and 3 if a safeguard or rule refuses them.
    """
    with Invocation(**given) as run:
        found = load_workspaces(run.folder, run.workspace)
    results = [
        validate(w.policy, run.moment) if w.policy else Result(name=w.name, findings=in_order(w.findings))
        for w in found
    ]
    run.show(results)
    if any(loaded.policy is None for loaded in found):
        return Exit.FAILED
    return Exit.REFUSED if any_refused(results) else Exit.DONE
