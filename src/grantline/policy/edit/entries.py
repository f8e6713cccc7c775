"""The entries of lists and mappings in a draft. `bo@example.com` and `{email: bo@example.com}` are one."""

import re
from bisect import bisect
from collections.abc import Iterable
from typing import Any, Self

from grantline.model.names import key_of
from grantline.policy.read.yaml_nodes import Map

_NAMING = ("email", "group", "role")
_ONE_LINE = re.compile(r"""\{(?:[^{}#"\r\n]|"[^"\r\n]*"|\{[^{}#\r\n]*\})*+\}""")


class OneLine(dict[str, Any]):
    """A mapping that is written as `{role: admin}`. No comment is inside it, so it can be shortened."""


class Renamed(str):
    """A name that takes the place of another, on the same line and with the same comments."""

    old: str

    def __new__(cls, name: str, old: str) -> Self:
        self = super().__new__(cls, name)
        self.old = old.old if isinstance(old, Renamed) else old
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self


def editable(value: Any, text: str) -> Any:
    """A deep copy of what was read from the text."""
    if isinstance(value, Map):
        fits = _ONE_LINE.match(text, value.start)
        return (OneLine if fits else dict)({key: editable(item, text) for key, item in value.items()})
    return [editable(item, text) for item in value] if isinstance(value, list) else value


def naming_field(entry: dict[str, Any]) -> str:
    return next((field for field in _NAMING if field in entry), _NAMING[0])


def name_in(entry: Any) -> str:
    """The address, group or role that an entry of a list is for."""
    name = entry.get(naming_field(entry)) if isinstance(entry, dict) else entry
    return name if isinstance(name, str) else ""


def key_in(entry: Any) -> str:
    return key_of(name_in(entry))


def spelled_out(entry: Any, field: str) -> dict[str, Any]:
    return entry if isinstance(entry, dict) else OneLine({field: entry})


def shortened(entry: dict[str, Any]) -> Any:
    """`{role: admin}` as `admin`."""
    is_short = isinstance(entry, OneLine) and entry.keys() == {naming_field(entry)}
    return entry[naming_field(entry)] if is_short else entry


def set_fields(entry: dict[str, Any], **fields: Any) -> None:
    """None takes a field out."""
    for field, value in fields.items():
        if value is None:
            entry.pop(field, None)
        else:
            entry[field] = value


def rename_key(mapping: dict[str, Any], old: str, new: str) -> None:
    _refill(mapping, [(Renamed(new, old) if key == old else key, value) for key, value in mapping.items()])


def add_to_list(items: list[Any], entry: Any) -> None:
    items.insert(_position(map(name_in, items), name_in(entry)), entry)


def add_to_mapping(mapping: dict[str, Any], name: str, value: Any) -> None:
    pairs = list(mapping.items())
    pairs.insert(_position(mapping, name), (name, value))
    _refill(mapping, pairs)


def _refill(mapping: dict[str, Any], pairs: list[tuple[str, Any]]) -> None:
    mapping.clear()
    mapping.update(pairs)


def _position(names: Iterable[str], new: str) -> int:
    """In order if the names are sorted, with or without regard to letter case, and otherwise last."""
    names = list(names)
    for form in (key_of, str):
        if (keys := list(map(form, names))) == sorted(keys):
            return bisect(keys, form(new))
    return len(names)
