"""Tokens nested by their brackets, and ways to take them apart."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from grantline.rows.tokens import Token, Tokens

MAX_NESTING = 20
_CLOSERS = {"(": ")", "[": "]", "{": "}", "case": "end"}
_BRACKETS_OPTIONAL = ("current_date", "current_timestamp", "now")
_SYNONYMS = {"now": "current_timestamp", "nvl": "coalesce", "ifnull": "coalesce"}


class Group(NamedTuple):
    """What stands between two brackets, or between CASE and END."""

    #: The opening bracket, or "case".
    key: str
    inside: "Nodes"
    start: int
    end: int
    kind: str = "group"


Node: TypeAlias = Token | Group
Nodes: TypeAlias = Sequence[Node]


class NotModelledError(Exception):
    """The meaning of this part is not known for sure, so the test that holds it is opaque."""


def nest(tokens: Tokens) -> Nodes:
    open_groups: list[tuple[Token, list[Node]]] = []
    nodes: list[Node] = []
    for token in tokens:
        key = keyword(token)
        if key in _CLOSERS:
            open_groups.append((token, nodes))
            nodes = []
        elif open_groups and key == _CLOSERS[open_groups[-1][0].key]:
            opener, outer = open_groups.pop()
            outer.append(Group(opener.key, nodes, opener.start, token.end))
            nodes = outer
        elif key in (")", "]", "}", ";") or len(open_groups) > MAX_NESTING:
            raise NotModelledError
        else:
            nodes.append(token)
    if open_groups:
        raise NotModelledError
    return nodes


def keyword(node: Node) -> str:
    """A word, symbol or opening bracket. A part of a path, such as `t.end`, is never a keyword."""
    return node.key if node.kind in ("word", "symbol", "group") else ""


def keywords(nodes: Nodes) -> list[str]:
    return list(map(keyword, nodes))


def split(nodes: Nodes, separator: str) -> list[Nodes]:
    """The parts between separators. The AND of a BETWEEN is not one."""
    parts: list[list[Node]] = [[]]
    betweens = 0
    for node in nodes:
        key = keyword(node)
        if key == "and" and betweens:
            betweens -= 1
        elif key == separator:
            parts.append([])
            continue
        betweens += key == "between"
        parts[-1].append(node)
    return list(parts)


def inside(nodes: Nodes, bracket: str = "(") -> Nodes | None:
    """What the brackets hold, if the nodes are one such group."""
    only = nodes[0] if len(nodes) == 1 else None
    return only.inside if isinstance(only, Group) and only.key == bracket else None


def call(nodes: Nodes) -> tuple[str, list[Nodes]]:
    """A function's name and arguments, or no name if the nodes are not one call."""
    arguments = inside(nodes[1:])
    if arguments is None or nodes[0].kind != "word":
        return "", []
    return nodes[0].key, split(arguments, ",") if arguments else []


def cast(nodes: Nodes) -> tuple[Nodes, str]:
    """The two sides of `x::type` or `CAST(x AS type)`, or no type. One with a length is not recognised."""
    if keywords(nodes[-2:-1]) == ["::"] and not any(map(_is_operator, nodes)):
        return nodes[:-2], keyword(nodes[-1])
    name, arguments = call(nodes)
    if name == "cast" and len(arguments) == 1 and keywords(arguments[0][-2:-1]) == ["as"]:
        return arguments[0][:-2], keyword(arguments[0][-1])
    return (), ""


def _is_operator(node: Node) -> bool:
    return node.key == "at time zone" or (node.kind == "symbol" and node.key not in (".", ":", "::"))


def levels(nodes: Nodes) -> Iterator[Nodes]:
    """The nodes, and what each group among them holds, at any depth."""
    yield nodes
    for node in nodes:
        if isinstance(node, Group):
            yield from levels(node.inside)


def identity(nodes: Nodes) -> str:
    """The same for two pieces of SQL that differ only in spacing, comments and the case of keywords."""
    keys, parts = ["", *keywords(nodes), ""], []
    for before, node, after in zip(keys, nodes, keys[2:], strict=False):
        if isinstance(node, Group) and not (before in _BRACKETS_OPTIONAL and not node.inside):
            parts.append(f"{node.key} {identity(node.inside)} {_CLOSERS[node.key]}")
        elif isinstance(node, Token):  # BigQuery's table names mind letter case
            is_table = before in ("from", "join") and after != "(" and "select" in keys
            synonym = _SYNONYMS.get(keyword(node)) if after == "(" else None
            parts.append(node.text if is_table else synonym or node.key)
    return " ".join(parts)
