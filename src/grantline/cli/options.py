"""The options that several commands share."""

import os
import re
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

import click

from grantline.app.files import check_replaceable
from grantline.cli.completion import offering
from grantline.plan.inputs import Options
from grantline.policy.read.dates import end_of

_F = TypeVar("_F", bound=Callable[..., Any])


class _NotEmpty(click.ParamType[str]):
    """An unset variable in a CI job must not switch a check off."""

    def __init__(self, name: str) -> None:
        self.name = name

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return value if value.strip() else self.fail("It is empty. Is a variable not set?", param, ctx)


class _File(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return super().convert(_NotEmpty("file").convert(str(value), param, ctx), param, ctx)


class _Output(_File):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        check_replaceable(file := super().convert(value, param, ctx))
        return file


REF, EMAIL = _NotEmpty("ref"), _NotEmpty("email")
FILE = _File(dir_okay=False, path_type=Path)
OUTPUT = _Output(dir_okay=False, path_type=Path)


def _together(*options: Callable[[Any], Any]) -> Callable[[_F], _F]:
    def decorate(function: _F) -> _F:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def _end(text: str) -> datetime:
    try:
        return end_of(text)
    except ValueError as error:
        raise click.BadParameter(f"{error}. Write it as YYYY-MM-DD.") from None


def _start(text: str) -> datetime:
    return _end(text) - timedelta(days=0 if ":" in text else 1)


def _start_or_ref(text: str) -> datetime | str:
    try:
        return _start(text)
    except click.BadParameter:
        if re.fullmatch(r"\d{1,4}([./-]\d{1,4}){2}([T ].*)?", text):
            raise
    return REF.convert(text, None, None)


folder = click.option(
    "-p",
    "--policies",
    type=click.Path(file_okay=False, path_type=Path),
    default="policies",
    metavar="DIR",
    help="The policies folder.  [default: policies]",
)
files = _together(
    folder,
    click.option(
        "-w", "--workspace", metavar="NAME", shell_complete=offering("workspace"), help="Only this workspace."
    ),
)
platform = _together(
    click.option("--sandbox", is_flag=True, help="Use the embedded stand-in for Zeotap."),
    click.option("--roster", type=FILE, help="For Zenovay: the member list, saved from its page."),
)
live = _together(click.option("--live", is_flag=True, help="Ask the platform, and not the files."), platform)
at = click.option("--at", metavar="DATE", type=_start, help="Judge as at the start of this day, in UTC.")
since = click.option(
    "--since",
    metavar="DATE|REF",
    type=_start_or_ref,
    help="From the start of this day in UTC, or after this commit.",
)
until = click.option("--until", metavar="DATE", type=_end, help="To the end of this day, in UTC.")
allowances = _together(
    click.option("--allow-removals", type=click.IntRange(0), metavar="N", help="Allow up to N removals."),
    click.option(
        "--allow-transient-access", is_flag=True, help="Go on even where no order of steps is safe."
    ),
)
due = click.option("--due", is_flag=True, help="Only end expired grants, and place people who have accepted.")
expired_only = click.option(
    "--expired-only", is_flag=True, help="Only take away grants whose `until` has passed."
)
only = click.option(
    "--only",
    multiple=True,
    type=EMAIL,
    shell_complete=offering("member"),
    help="Only this person's entry and memberships. May be repeated.",
)
give_back = click.option(
    "--give-back",
    multiple=True,
    type=_NotEmpty("name"),
    help="Restore what was taken by hand from this person, group or role, or '*' for all. May be repeated.",
)
fail_on = click.option("--fail-on", type=click.Choice(["widening"]), help="Exit 3 if anyone's access widens.")


def take_planning(given: dict[str, Any]) -> Options:
    """Takes `allowances`, `fail_on` and `give_back` out of a command's arguments."""
    allowed = {name: given.pop(name) for name in ("allow_removals", "allow_transient_access")}
    return Options(
        **allowed, fail_on_widening=bool(given.pop("fail_on")), give_back=frozenset(given.pop("give_back"))
    )


def check_apart(outputs: list[Path]) -> None:
    places = [os.path.normpath(path.absolute()) for path in outputs]
    for path, place in zip(outputs, places, strict=True):
        if places.count(place) > 1:
            raise click.UsageError(f"{path} is given for two outputs. Give each a file of its own.")


def format_option(*names: str) -> Callable[[_F], _F]:
    return click.option(
        "--format", "form", type=click.Choice(names), default=names[0], help=f"[default: {names[0]}]"
    )


def formats(*names: str) -> Callable[[_F], _F]:
    """--format for standard output, and --write for more formats from the same run."""

    def parse(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> list[tuple[str, Path]]:
        pairs = [text.partition("=") for text in given]
        if not all(name in names and path for name, _, path in pairs):
            raise click.BadParameter(f"Write FORMAT=FILE, where FORMAT is one of {', '.join(names)}.")
        copies = [(name, OUTPUT.convert(path, param, ctx)) for name, _, path in dict.fromkeys(pairs)]
        check_apart([path for _, path in copies])
        return copies

    about = "Also write the result to a file, as in json=out.json. May be repeated."
    write = click.option(
        "--write", "copies", multiple=True, metavar="FORMAT=FILE", callback=parse, help=about
    )
    return _together(format_option(*names), write)


service = click.option(
    "--service", metavar="S", help="With --provider scim: aws, databricks, github, keycloak, notion or slack."
)
