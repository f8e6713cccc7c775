import sys
from typing import Any

import click
from click.core import ParameterSource

from grantline.app.loading import NoPolicyError, settings_without_files
from grantline.app.setup.doctor import Diagnosis, doctor, doctor_with_writes, suggestions, write_test_of
from grantline.cli import options
from grantline.cli.exit_codes import Exit
from grantline.cli.invocation import Invocation
from grantline.cli.output import note, send
from grantline.model import GrantlineError, Policy, Settings
from grantline.render.diagnosis import as_json, as_text


@click.command("doctor")
@options.files
@click.option("--provider", metavar="P", help="With --id, in place of a policy: zeotap, zenovay, scim, ...")
@click.option("--id", "identifier", metavar="ID", help="The platform's id for the workspace.")
@click.option(
    "--name", metavar="N", help="With --provider: the <NAME> of GRANTLINE_URL_<NAME>, if you use that."
)
@options.service
@click.option("--write", is_flag=True, help="Also test writes, on throw-away things that nobody has.")
@click.option("-y", "--yes", is_flag=True, help="With --write: do not ask first.")
@options.platform
@options.format_option("text", "json")
def command(
    provider: str | None,
    identifier: str | None,
    name: str | None,
    service: str | None,
    write: bool,
    yes: bool,
    **given: Any,
) -> Exit:
    """Check the address, the token, its permissions and each assumption about the API.

    It only reads, unless you pass --write. Before there is a policy, give --provider and --id.
    It exits 1 if any check failed.
    """
    if yes and not write:
        raise click.UsageError(
            "--yes only answers the question that --write asks. Add --write, or drop --yes."
        )
    with Invocation(**given) as run:
        workspaces = _workspaces(run, provider, identifier, name, service)
        if write:
            found = [_with_writes(run, workspaces, yes)]
        else:
            found = [doctor(workspace, run.connections) for workspace in workspaces]
    if run.connections.sandbox:
        note("This is the sandbox. It shares grantline's assumptions, so it cannot confirm them.")
    for line in suggestions(workspaces):
        note(line)
    send(as_json(found) if run.form == "json" else as_text(found), run.form)
    return Exit.FAILED if any(one.failed for one in found) else Exit.DONE


def _workspaces(
    run: Invocation, provider: str | None, identifier: str | None, name: str | None, service: str | None
) -> list[Policy | Settings]:
    if (provider, identifier, name, service) == (None, None, None, None):
        try:
            return list(run.policies())
        except NoPolicyError as error:
            raise GrantlineError(f"{error} To check without a policy, give --provider and --id.") from None
    if provider is None or identifier is None:
        raise click.UsageError("To check without a policy, give both --provider and --id.")
    source = click.get_current_context().get_parameter_source("policies")
    if run.workspace is not None or source is not ParameterSource.DEFAULT:
        raise click.UsageError("--provider and --id take the place of a policy, so leave out -p and -w.")
    return [settings_without_files(provider, identifier, "production" if name is None else name, service)]


def _with_writes(run: Invocation, workspaces: list[Policy | Settings], yes: bool) -> Diagnosis:
    if len(workspaces) > 1:
        raise click.UsageError("--write tests one workspace at a time. Choose it with --workspace.")
    write_test_of(workspaces[0])  # or the advice below would lead nowhere
    if not (yes or (sys.stdin and sys.stdin.isatty())):
        raise click.UsageError("There is no terminal to ask on. Pass --yes to let --write go ahead.")

    def agree(what: str) -> bool:
        run.progress.close()
        note(what)
        agreed = yes or click.confirm("Go ahead?", err=True)
        run.stop_gently()
        return agreed

    try:
        return doctor_with_writes(workspaces[0], run.connections, agree)
    except KeyboardInterrupt:
        if run.progress.interrupted:  # the second Ctrl-C, which does not wait for the clean-up
            note("Throw-away things may remain. The next `grantline doctor --write` deletes them.")
        raise
