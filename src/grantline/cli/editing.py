"""How `grant`, `revoke` and `rename` end."""

from collections.abc import Sequence

from grantline.app.edit.certify import Remark
from grantline.app.edit.editing import EditOutcome
from grantline.cli import output
from grantline.cli.exit_codes import Exit
from grantline.cli.invocation import Invocation
from grantline.render import edits


def show(run: Invocation, outcome: EditOutcome, worksheet: Sequence[Remark] | None = None) -> Exit:
    render = edits.as_json if run.form == "json" else edits.as_text
    output.send(render(run.report(outcome.results), outcome, worksheet), run.form)
    for message in outcome.undone:
        output.note(f"error: {message}")
    if outcome.refused:
        return Exit.REFUSED
    if outcome.undone:
        return Exit.FAILED
    return Exit.DIFFERENCES if any(remark.status == "left" for remark in worksheet or ()) else Exit.DONE
