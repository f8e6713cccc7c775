"""How `grant`, `revoke` and `rename` end."""

from grantline.app.editing import EditOutcome
from grantline.cli import output
from grantline.cli.exit_codes import Exit
from grantline.cli.invocation import Invocation
from grantline.render import edits


def show(run: Invocation, outcome: EditOutcome) -> Exit:
    render = edits.as_json if run.form == "json" else edits.as_text
    output.say(render(run.report(outcome.results), outcome))
    for message in outcome.undone:
        output.note(f"error: {message}")
    if outcome.refused:
        return Exit.REFUSED
    return Exit.FAILED if outcome.undone else Exit.DONE
