"""A filter's condition: checked to be one boolean expression, then turned into terms."""

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

from grantline.model.warehouse import Warehouse
from grantline.rows.parser import Parser
from grantline.rows.terms import Opaque, Term
from grantline.rows.tokens import Tokens, code, readings
from grantline.rows.tree import NotModelledError, nest
from grantline.rows.vocabulary import column_paths

MAX_LENGTH = 100_000
TEMPLATE = re.compile(r"\{\{\s*[A-Za-z_][^{}]*\}\}|\$\{[^{}]*\}|\{%[- ][^{}]*%\}")
#: Where templates are expanded, any of these starts one, even inside quotes.
JINJA = re.compile(r"\{[{%#]")
_JINJA_PART = re.compile(r"\{\{.*?(?:\}\}|\Z)|\{%.*?(?:%\}|\Z)|\{#.*?(?:#\}|\Z)", re.DOTALL)


@dataclass(frozen=True)
class Condition:
    term: Term
    #: Why it is not one boolean expression, if it is not.
    problem: str = ""
    commented: bool = False
    #: The columns that it seems to read, each as the parts of its dotted name.
    columns: tuple[tuple[str, ...], ...] = ()


@lru_cache(maxsize=4096)
def parse(text: str, warehouse: Warehouse) -> Condition:
    """Never fails: a condition with a problem is opaque, since the platform may hold one."""
    whole = Opaque(f"all of {text}", text=text)
    if len(text) > MAX_LENGTH:
        return Condition(whole, f"it is over the limit of {MAX_LENGTH:,} characters")
    is_template = warehouse.templates and JINJA.search(text)
    found = readings(_JINJA_PART.sub(" x ", text) if is_template else text, warehouse.dialect)
    if any(map(_leaves_its_brackets, found)):
        return Condition(whole, "its brackets do not match")
    if is_template:
        return Condition(whole)
    comments = (token.text for tokens in found for token in tokens if token.kind == "comment")
    commented = any(warehouse.dialect or not comment.startswith(("#>", "//")) for comment in comments)
    parser = Parser(text, warehouse)
    try:
        if len(set(map(code, found))) != 1 or TEMPLATE.search(text):
            raise NotModelledError
        nodes = nest(code(found[0]))
    except NotModelledError:
        return Condition(whole, _problem_with(text), commented)
    term = parser.condition(nodes)
    if not parser.operands.understood and (problem := _problem_with(text)):
        return Condition(whole, problem)
    return Condition(term, "", commented, tuple(column_paths(nodes, parser.operands.name_kinds)))


@lru_cache(maxsize=4096)
def on_one_line(text: str) -> str:
    """Without comments, so that it can stand in brackets beside others. What may not be a comment stays."""
    found = set(map(code, readings(text, None)))
    if len(found) != 1 or not (tokens := found.pop()):
        return re.sub(r"\s*\n\s*", " ", text)
    spaces = ["", *(" " * (token.start > previous.end) for previous, token in pairwise(tokens))]
    return "".join(space + token.text for space, token in zip(spaces, tokens, strict=True))


def _problem_with(text: str) -> str:
    from grantline.rows.syntax import problem_with  # sqlglot is slow to import, and most filters are plain

    problem = problem_with(text)
    return problem_with(TEMPLATE.sub("x", text)) if problem and TEMPLATE.search(text) else problem


def _leaves_its_brackets(tokens: Tokens) -> bool:
    """As `a) OR (b` does, which would undo the filters that it is joined with."""
    depths = list(accumulate((token.key == "(") - (token.key == ")") for token in tokens))
    return min(depths) < 0 and depths[-1] == 0
