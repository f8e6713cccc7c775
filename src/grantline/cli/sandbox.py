import signal
import time
from contextlib import suppress
from typing import Any

import click

from grantline.app import sandbox
from grantline.app.files import SANDBOX
from grantline.cli import options
from grantline.cli.completion import offering
from grantline.cli.invocation import Invocation
from grantline.cli.output import note, say, tell
from grantline.model.names import count, listing
from grantline.render.escape import inert


@click.group("sandbox")
def command() -> None:
    """The embedded stand-in for Zeotap, kept in .grantline/sandbox.db.

    Other commands use it with --sandbox. A workspace starts with just the policy's owners.
    """


@command.command(short_help="Start again.")
@options.files
def reset(**given: Any) -> None:
    """Throw the sandbox away, or just one workspace of it, and start again."""
    with Invocation(**given) as run:
        sandbox.reset(run.policies()[0] if run.workspace else None)
    tell("The sandbox is reset. Its next use starts with the policy's owners.\n")


@command.command(short_help="Accept open invitations.")
@click.argument(
    "emails", nargs=-1, type=options.EMAIL, metavar="[EMAIL]...", shell_complete=offering("member")
)
@options.files
def accept(emails: tuple[str, ...], **given: Any) -> None:
    """Accept open invitations, as their people would: those named, or else all."""
    with Invocation(**given) as run:
        accepted = sandbox.accept(emails, run.policies()[0] if run.workspace else None, run.progress)
    names = f": {listing(accepted)}" if accepted else f" in {SANDBOX.absolute()}" * SANDBOX.exists()
    tell(inert(f"Accepted {count(len(accepted), 'invitation')}{names}.") + "\n")


@command.command(short_help="Serve it on loopback.")
@options.files
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8640, help="0 takes a free one.  [default: 8640]"
)
def serve(port: int, **given: Any) -> None:
    """Serve the sandbox on loopback until stopped, for curl or another grantline."""
    with Invocation(**given) as run:
        policies = run.policies() if run.folder.exists() else []
    with sandbox.serve(policies, port) as (url, workspaces):
        say(f"export GRANTLINE_URL={url} GRANTLINE_TOKEN=sandbox\n")
        served = (f"{name} (id {key})" for key, name in workspaces.items())
        note(f"Serving {listing(served, 20)}. Ctrl-C stops.")
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            while True:
                time.sleep(0.2)  # a signal that lands on a server's thread does not end a wait
