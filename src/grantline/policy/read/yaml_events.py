"""YAML events from ruamel's C parser, and its complaints in plain words."""

import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from grantline.model import PolicyError
from grantline.policy.read.source import Source

_T = TypeVar("_T")

# The C parser reads YAML 1.1. These are valid in 1.2 or JSON: a time inside {}, or an escaped emoji.
_BEYOND_C = ("found unexpected ':'", "found invalid Unicode character escape code")
_CONFLICT = re.compile(r"(?:^|(?<=\r))(?:<{7}|>{7})(?= |\r|$)", re.MULTILINE)


def from_events(source: Source, consume: Callable[[Iterator[Any]], _T]) -> _T:
    """What `consume` makes of the file's events. Raises PolicyError when the file is not YAML."""
    if ("<<<<<<<" in source.text or ">>>>>>>" in source.text) and (found := _CONFLICT.search(source.text)):
        message = "The file holds merge-conflict markers."
        raise source.error("yaml", found.start(), message, "Finish the merge, and remove the markers.")
    try:
        try:
            return consume(YAML(typ="safe").parse(source.text))
        except MarkedYAMLError as error:
            if error.problem not in _BEYOND_C:
                raise
        return consume(YAML(typ="safe", pure=True).parse(source.text))
    except ReaderError as error:
        character = chr(error.character)
        message = f"The file holds the control character U+{error.character:04X}."
        raise source.error("yaml", max(source.text.find(character), 0), message, "Remove it.") from None
    except MarkedYAMLError as error:
        raise _explained(source, error) from None
    except (YAMLError, ValueError, OverflowError, AssertionError):  # a bad escape or %YAML directive
        hint = "Check its escapes and directives."
        raise source.error("yaml", 0, "The file is not valid YAML.", hint) from None


def _explained(source: Source, error: MarkedYAMLError) -> PolicyError:
    problem, context = error.problem or "", error.context or ""
    opened = "quoted scalar" in context or "simple key" in context or "flow" in context
    index = (error.context_mark if opened and error.context_mark else error.problem_mark).index
    line = source.place(index).source
    if "\t" in line[: len(line) - len(line.lstrip())] or source.text[index : index + 1] == "\t":
        message, hint = "The line is indented with a tab, which YAML does not allow.", "Use spaces."
    elif "alias" in context:
        message, hint = "A value that starts with * is an alias in YAML.", 'Put it in quotes, as in "*.read".'
    elif "quoted scalar" in context and "escape" not in problem:
        message, hint = "This quote is never closed.", "Close it."
    elif "flow" in context:
        stop = source.place(error.problem_mark.index)
        message = f"This bracket is still open at line {stop.line}, column {stop.column}."
        hint = "Look for a missing comma or closing bracket. Put quotes round a value that holds a comma."
    elif "simple key" in context:
        message = "This line is not of the form `key: value`."
        hint = "Look for a missing colon, space or dash."
    else:
        message = f"This is not valid YAML: {problem}."
        hint = (
            "Check the indentation, and for a space after each colon here and above. "
            "Put double quotes round a value that holds ': ' or starts with a symbol."
        )
    return source.error("yaml", index, message, hint)
