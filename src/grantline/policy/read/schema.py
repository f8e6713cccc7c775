"""Checks a document against the published JSON Schema, and says what is wrong in the policy's words.

jsonschema-rs, which is fast, decides that a document is valid. jsonschema explains one that is not.
"""

import json
import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jsonschema_rs

from grantline.model import Finding
from grantline.model.names import count, listing, suggest
from grantline.policy.read.source import Source
from grantline.policy.read.yaml_nodes import Map, Seq, follow

if TYPE_CHECKING:
    from jsonschema import ValidationError

MAX_ERRORS = 1000

_TYPES = {"string": "text", "array": "a list", "object": "a mapping", "integer": "a whole number"}
_TYPES |= {"boolean": "true or false"}
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TYPED = {
    "version": int,
    "workspace.admins_exempt_from_filters": bool,
    "workspace.requests_per_minute": int,
    "workspace.seats": int,
    "safeguards.min_owners": int,
    "safeguards.max_removals": int,
    "filters.*.enabled": bool,
    "rules.*.at_most": int,
    "catalogue.datasets.*.inverts": bool,
}


def schema_text() -> str:
    return (Path(__file__).parents[1] / "policy.schema.json").read_text(encoding="utf-8")


@cache
def _fast_validator() -> Any:
    return jsonschema_rs.Draft202012Validator(json.loads(schema_text()))


def check(source: Source, documents: Seq) -> tuple[list[Finding], list[Any]]:
    """The findings, and the values that were set aside for them.

    Each invalid value becomes None in its document, so that the rest can still be checked.
    """
    findings: list[Finding] = []
    rejected: list[Any] = []
    for number, document in enumerate(documents):
        _convert(document)
        if document is None or _fast_validator().is_valid(document):
            continue
        from jsonschema import Draft202012Validator  # slow to import

        errors = _deepest(Draft202012Validator(json.loads(schema_text())).iter_errors(document))
        invalid: list[tuple[Any, Any]] = []
        for error in (found := list(islice(errors, MAX_ERRORS))):
            parent: Any = documents
            key: Any = number
            for part in error.absolute_path:
                parent, key = parent[key], part
            findings += _explain(source, error, parent, key)
            if error.validator == "additionalProperties":
                invalid += [(error.instance, name) for name in _unknown_keys(error)]
            elif error.validator != "required":
                invalid.append((parent, key))
        if not 0 < len(found) < MAX_ERRORS:
            message = f"The file does not fit the schema, and only {len(found):,} errors are shown."
            findings.append(Finding("schema", message, "Is it a policy file?", source.place(0)))
            invalid = [(documents, number)]
        for parent, key in invalid:
            rejected.append(parent[key])
            parent[key] = None
    return findings, rejected


def _convert(document: Any) -> None:
    """Scalars are read as text. The few fields that are numbers or booleans are made so here."""
    for pattern, kind in _TYPED.items():
        for (*_, key), holder in follow(document, pattern.split(".")):
            if isinstance(text := holder[key], str):
                number = int(text) if re.fullmatch(r"-?[0-9]{1,12}", text) else text
                holder[key] = _BOOLEANS.get(text.lower(), text) if kind is bool else number


def _deepest(errors: Iterable["ValidationError"]) -> Iterator["ValidationError"]:
    """Of several allowed forms, only the one that the value's type points to is worth explaining."""
    for error in errors:
        wrong = {e.schema_path[0] for e in error.context if not e.path and e.validator in ("type", "const")}
        inner = [e for e in error.context if e.schema_path[0] not in wrong]
        yield from _deepest(inner) if inner else [error]


def _unknown_keys(error: Any) -> list[str]:
    return [key for key in error.instance if key not in error.schema["properties"]]


def _explain(source: Source, error: Any, parent: Any, key: Any) -> Iterator[Finding]:
    path, value = list(error.absolute_path), error.instance
    subject = _subject(path)
    named_at = parent.key_at[key] if isinstance(parent, Map) else parent.value_at[key]
    place = source.place(parent.value_at[key] if isinstance(value, str) else named_at)
    match error.validator:
        case "additionalProperties":
            known = error.schema["properties"]
            for name in _unknown_keys(error)[:MAX_ERRORS]:
                hint = suggest(name, known) or f"The keys here are {listing(known, 20)}."
                message = f"Unknown key '{name}' in {subject}."
                yield Finding("unknown-key", message, hint, source.place(value.key_at[name]))
        case "required":
            for name in error.validator_value:
                if name not in value and not suggest(name, _unknown_keys(error)):
                    hint = f"Add `{name}`. {error.schema['properties'][name]['description']}"
                    yield Finding("missing-key", f"`{name}` is missing from {subject}.", hint, place)
        case _:
            problem, hint = _wrong_value(error)
            yield Finding("schema", f"{subject[0].upper()}{subject[1:]} {problem}.", hint, place)


def _wrong_value(error: Any) -> tuple[str, str]:
    value, about = error.instance, error.schema.get("description", "")
    match error.validator:
        case "minLength":
            return "is empty", about or "Give it a value, or remove it."
        case "minimum":
            return f"cannot be below {error.validator_value}", about
        case "minItems":
            return f"needs at least {count(error.validator_value, 'entry', 'entries')}", about
        case _ if list(error.absolute_path) == ["version"]:
            return "must be 1", "A later format needs a later grantline."
    options = error.schema.get("anyOf", [error.schema])
    types = [option.get("type", "object") for option in options if "const" not in option]
    words = [f"the word {option['const']}" for option in options if "const" in option]
    expected = " or ".join([*(_TYPES[name] for name in types if name != "null"), *words])
    if value is None:
        empty = "[]" if "array" in types else "{}" if types == ["object"] else ""
        hint = f"If none is meant, write {empty}." if empty else "Give it a value, or remove it."
        return f"is empty, but must be {expected}", hint
    if isinstance(value, Seq) and list(error.absolute_path)[:-1] == ["members"]:
        about = "For several roles, where the platform allows that, write {roles: [...]}."
    if isinstance(value, str) and "array" in types:
        about = suggest(value, (o["const"] for o in options if "const" in o)) or f"Write [{value[:60]}]."
    found = (
        f"'{value[:60]}'" if isinstance(value, str) else "a list" if isinstance(value, Seq) else "a mapping"
    )
    return f"must be {expected}, not {found}", about or "`grantline schema` prints the whole format."


def _subject(path: list[Any]) -> str:
    """`groups, A, members, 0` is "an entry of `members` of group 'A'"."""
    named = len(path) > 1 and path[0] in ("roles", "filters", "members", "groups", "rules")
    parts = [f"{path[0][:-1]} '{path[1]}'"] if named else []
    parts += ["an entry" if isinstance(part, int) else f"`{part}`" for part in path[2 * named :]]
    return " of ".join(reversed(parts)) or "the file"
