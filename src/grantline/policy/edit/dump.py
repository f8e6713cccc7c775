"""Plain data as tidy YAML text, in which every text reads back just as it is."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

_WIDTH = 100
# What some YAML reader would take for a boolean or null. Numbers and dates do not start with a letter.
_SPECIAL = frozenset({"y", "n", "yes", "no", "on", "off", "true", "false", "null"})
_PLAIN = re.compile(r"[^\W\d_][^:#]*|[0-9][\w.+'-]*@[\w.-]+")


class Until(str):
    """The end of a grant. A date is written bare, as people write it."""


def scalar(value: Any, *, in_flow: bool = False, quoted: bool = False) -> str:
    if not isinstance(value, str):
        return "null" if value is None else str(value).lower()
    if isinstance(value, Until) and not quoted and ":" not in value:
        return value
    normal = unicodedata.is_normalized("NFC", value)
    plain = _PLAIN.fullmatch(value) and value.isprintable() and normal and value == value.strip()
    is_misread = value.lower() in _SPECIAL or (in_flow and re.search(r"[][{},?]", value))
    if plain and not (quoted or is_misread):
        return value
    # Reading normalises the file's text, which an escape survives.
    return '"{}"'.format("".join(_escaped(character, ascii_only=not normal) for character in value))


def _escaped(character: str, ascii_only: bool) -> str:
    if character in '"\\\n\t':
        return {"\n": "\\n", "\t": "\\t"}.get(character, f"\\{character}")
    if character.isprintable() and (character.isascii() or not ascii_only):
        return character
    return f"\\u{ord(character):04x}" if ord(character) <= 0xFFFF else f"\\U{ord(character):08x}"


def flow(value: Any, *, quoted: bool = False) -> str:
    """On one line. With `quoted`, it is JSON too."""
    if isinstance(value, dict):
        pairs = (f"{flow(key, quoted=quoted)}: {flow(item, quoted=quoted)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(flow(item, quoted=quoted) for item in value)}]"
    return scalar(value, in_flow=True, quoted=quoted)


def inline(value: Any) -> str:
    """On one line, outside any brackets."""
    return flow(value) if isinstance(value, dict | list) else scalar(value)


def block(entries: dict[str, Any], indent: int = 0) -> Iterator[str]:
    """The lines of a mapping. People get a line each, so that a diff shows who comes and goes."""
    for key, value in entries.items():
        head = f"{' ' * indent}{scalar(key)}:"
        if not isinstance(value, dict | list):
            yield f"{head} {scalar(value)}"
        elif isinstance(value, dict) and value:
            yield head
            yield from block(value, indent + 2)
        elif value and (key == "members" or len(head) + len(flow(value)) >= _WIDTH):
            yield head
            yield from (f"{' ' * indent}  - {inline(item)}" for item in value)
        else:
            yield f"{head} {flow(value)}"
