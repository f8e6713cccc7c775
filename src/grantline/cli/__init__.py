"""The command line. A command's module is imported only when it runs, so that `--help` is quick."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import click

from grantline.cli.bash import rejoin_words
from grantline.cli.exit_codes import Exit
from grantline.version import __version__

#: By job: each command, and its line in the help.
_JOBS = {
    "Check and apply": {
        "validate": "Check the files: schema, references, safeguards and rules.",
        "diff": "Show what the working tree changes since a git ref.",
        "plan": "Show what would change on the platform, and for whom.",
        "apply": "Make the workspace match the files.",
        "drift": "Show what differs, or take the live side into the files.",
    },
    "Edit the files": {
        "grant": "Give someone a role or a group.",
        "revoke": "Take someone out, carry out a review, or tidy ended grants.",
        "rename": "Rename a person, group, role or filter.",
    },
    "Audit": {
        "explain": "Show a person's access and why, or what a group gives.",
        "who-can": "List who holds a permission or can see a row, and why.",
        "log": "List who gained or lost what, and when.",
        "report": "Write an access review, or a worksheet to certify grants.",
    },
    "Set up": {
        "doctor": "Check the address, the token and each API assumption.",
        "import": "Write a first policy folder from the live workspace.",
        "init": "Write a starter policy and CI workflows.",
        "schema": "Print the JSON Schema of policy files.",
        "sandbox": "Work with the embedded stand-in for Zeotap.",
    },
    "In CI jobs": {
        "comment": "Post or update the one pull-request comment.",
        "workspaces": "List the workspaces, for a CI matrix.",
    },
}
#: Each command's module, which has a `command`.
_COMMANDS = {name: name for job in _JOBS.values() for name in job} | {
    "who-can": "who_can",
    "import": "import_",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"{__name__}.{_COMMANDS[cmd_name]}").command if cmd_name in _COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in _COMMANDS and not ctx.resilient_parsing:
            raise click.NoSuchCommand(args[0], possibilities=list(_COMMANDS), ctx=ctx)
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _COMMANDS))
        for job, commands in _JOBS.items():
            with formatter.section(job):
                formatter.write_dl([(name.ljust(width), summary) for name, summary in commands.items()])


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, message="grantline %(version)s")
def grantline() -> None:
    """Workspace access as code: see what a change does to each person, then apply it safely.

    Options go after the command. To try it with no account: grantline plan --sandbox

    Exit codes: 0 done, 1 could not do the job, 2 differences,
    3 refused by a safeguard or rule, or a stale plan.
    """


def run(arguments: Sequence[str] | None = None) -> int:
    rejoin_words()
    try:
        return int(grantline.main(arguments, "grantline", standalone_mode=False) or Exit.DONE)
    except click.ClickException as error:
        from grantline.cli.output import tell

        error.show(message := io.StringIO())
        if isinstance(error, click.NoSuchOption) and error.ctx and error.ctx.parent is None:
            message.write("Options go after the command.\n")
        tell(message.getvalue(), err=True)
        return Exit.FAILED  # click's own exit code for a usage error is 2, which here means differences
    except click.Abort:
        click.echo("Stopped.", err=True)
        return Exit.FAILED
    except Exception as error:
        from grantline.cli.output import report_error

        return report_error(error)


def main() -> None:
    # A large policy makes millions of objects and no cycles, and collecting early would double the time.
    gc.set_threshold(1_000_000, 100, 100)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    code = run()
    try:
        sys.stdout.flush()
    except (OSError, AttributeError):  # already reported, and Python would complain again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    gc.freeze()  # spares a last collection
    sys.exit(code)
