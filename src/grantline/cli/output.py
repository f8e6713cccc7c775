"""Results go to standard output, and everything else to standard error."""

import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TextIO

import click

from grantline.app.files import write_files
from grantline.cli.exit_codes import Exit
from grantline.model import GrantlineError, PolicyError, RefusedError
from grantline.render import annotations, json_report, markdown, text
from grantline.render.escape import inert
from grantline.render.report import Report
from grantline.render.wrap import wrapped

_RENDERERS: dict[str, Callable[[Report], str]] = {
    "text": text.render,
    "json": json_report.render,
    "markdown": markdown.render,
    "github": annotations.github,
    "sarif": annotations.sarif,
}


def say(result: str, err: bool = False) -> None:
    click.echo(result, nl=False, err=err, color=False if os.environ.get("NO_COLOR") else None)


def tell(prose: str, err: bool = False) -> None:
    """For text that a person reads, and not for data."""
    say(wrapped(prose, _width_of(sys.stderr if err else sys.stdout)), err)


def send(result: str, form: str) -> None:
    (tell if form == "text" else say)(result)


def note(line: str) -> None:
    tell(inert(line) + "\n", err=True)


def _width_of(stream: TextIO) -> int | None:
    if (given := os.environ.get("COLUMNS", "")).isdecimal() and int(given):
        return int(given)
    try:
        return os.get_terminal_size(stream.fileno()).columns or None
    except (AttributeError, ValueError, OSError):
        return None


def show(report: Report, form: str, copies: Sequence[tuple[str, Path]] = ()) -> None:
    write_files({path: _for_a_file(report, name) for name, path in copies})
    send(_RENDERERS[form](report), form)


def _for_a_file(report: Report, form: str) -> str:
    content = click.unstyle(_RENDERERS[form](report))
    return wrapped(content, None) if form == "text" else content


def report_error(error: Exception) -> int:
    """Say what went wrong and give the exit code. Anything unforeseen is a bug, and keeps its traceback."""
    if isinstance(error, OSError):
        message = f"{error.filename or 'The output'} cannot be read or written: {error.strerror}."
    elif isinstance(error, MemoryError):
        message = "There is not enough memory."
    elif isinstance(error, GrantlineError):
        message = str(error)
    else:
        raise error
    lines = message.splitlines() if isinstance(error, PolicyError) else [message]
    label = click.style("error", fg="red", bold=True)
    try:
        tell("".join(f"{label}: {inert(line)}\n" for line in lines), err=True)
    except OSError:
        sys.stderr = None
    return Exit.REFUSED if isinstance(error, RefusedError) else Exit.FAILED
