"""Reads a filter's or a rule's SQL condition, and warns of what is valid but probably not meant."""

import re
from collections.abc import Iterator

from grantline.model import Finding, Warehouse
from grantline.model.finding import warning
from grantline.model.names import suggest
from grantline.policy.read.declarations import Declarations, Node
from grantline.policy.read.pasting import odd_spaces_in
from grantline.rows.conditions import JINJA, TEMPLATE, parse
from grantline.rows.dialects import dialect_of

_UNQUOTED = re.compile(
    r"""\b[a-z_]+ *(?:=|<>|!=) *("[^"]*"|(?!(?i:true|false|null)\b)[A-Z][A-Za-z]*\b(?! *[('.]))"""
)
_QUOTE_IT = "YAML takes ' #' as the start of a comment. Put double quotes round the whole condition."


def read_condition(files: Declarations, node: Node, warehouse: Warehouse) -> str:
    if node.value is None:
        return ""
    text = node.text
    cut = " #" in node.source.text[node.parent.value_at[node.key] :][len(text) : len(text) + 2]
    if problem := parse(text, warehouse).problem:
        hint = _QUOTE_IT if cut else "Write what would follow WHERE, such as region = 'EMEA'."
        files.error("condition", f"This is not one SQL boolean expression: {problem}.", hint, node.place)
    elif cut and text.isidentifier():
        files.warn("condition", f"The condition is just `{text}`.", _QUOTE_IT, node.place)
    else:
        files.findings += _warnings(text, node, warehouse)
    return text


def _warnings(text: str, node: Node, warehouse: Warehouse) -> Iterator[Finding]:
    yield from [] if text.isascii() else odd_spaces_in(text, node.place)
    if warehouse.templates and JINJA.search(text):
        return
    if template := TEMPLATE.search(text):
        message = f"{template[0]} looks like a template, but the platform sends a condition as it is written."
        hint = "Write the value out, with one filter for each."
        yield warning("condition-template", message, hint, node.place)
    if word := _text_without_quotes(text, warehouse):
        hint = f"If text is meant, write '{word.strip(chr(34))}'."
        yield warning("condition", f"In SQL, {word} names a column.", hint, node.place)
    for path in dict.fromkeys(parse(text, warehouse).columns) if warehouse.columns else ():
        name = ".".join(path)
        if not any(map(warehouse.declares, (name, *path))) and name != word.strip('"'):
            near = suggest(path[-1], (column for column, _ in warehouse.columns))
            message = f"The column {name} is not in `workspace.columns`."
            yield warning("unknown-column", message, near or "Add it there, with its type.", node.place)


def _text_without_quotes(text: str, warehouse: Warehouse) -> str:
    """The EMEA of `region = EMEA`, or of `region = "EMEA"` where that is a name."""
    rest = re.sub("'[^']*'", "''", text)
    if dialect_of(warehouse.dialect).double_quotes == "text":
        rest = re.sub('"[^"]*"', "''", rest)
    found = _UNQUOTED.search(rest)
    return found[1] if found and not warehouse.declares(found[1].strip('"')) else ""
