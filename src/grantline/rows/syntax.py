"""Checks with sqlglot that a condition is one boolean expression. Its meaning is read in `parser.py`."""

import logging
import unicodedata
from functools import lru_cache

from sqlglot import Dialect, exp
from sqlglot.errors import ParseError, TokenError
from sqlglot.tokenizer_core import Token, TokenType

from grantline.rows.dialects import DIALECTS
from grantline.rows.tree import MAX_NESTING

_MAY_BE_BOOLEAN = (exp.Condition, exp.Escape, exp.Subquery)
_NOT_BOOLEAN = (exp.Literal, exp.Add, exp.Sub, exp.Mul, exp.Div, exp.Mod, exp.Neg, exp.DPipe, exp.Placeholder)

logging.getLogger("sqlglot").addHandler(logging.NullHandler())


@lru_cache(maxsize=4096)
def problem_with(text: str) -> str:
    """Why it is not a condition, if it is none in any warehouse. The answer completes "... because"."""
    # At the very start, a column such as `comment` or `load` would be taken for a statement.
    attempts = text, f"TRUE AND {text}"
    problems = (_problem_in(attempt, dialect) for dialect in ("", *DIALECTS) for attempt in attempts)
    first = next(problems)
    return first if first and all(problems) else ""


def _problem_in(text: str, dialect_name: str) -> str:
    dialect = Dialect.get_or_raise(dialect_name)
    try:
        tokens = dialect.tokenize(text)
        if problem := _problem_with_tokens(tokens):
            return problem
        tree = dialect.parser().parse(tokens, text)[0]
    except TokenError:
        return "a quote or a comment is never closed"
    except ParseError as error:
        near = error.errors[0].get("highlight") if error.errors else None
        return f"it is not complete, valid SQL near {near!r}"
    except RecursionError:
        return "it is nested too deeply"
    except Exception:  # sqlglot lets assorted errors escape on odd input
        return "it is not valid SQL"
    if tree is None or not _is_boolean(tree):
        return "it is not a test that is true or false for a row"
    return ""


def _problem_with_tokens(tokens: list[Token]) -> str:
    if not tokens:
        return "it is empty"
    depth = 0
    for token in tokens:
        if token.token_type == TokenType.SEMICOLON:
            return "it holds a ';'"
        if token.token_type == TokenType.VAR:
            for character in token.text:
                if unicodedata.category(character) in ("Pi", "Pf"):
                    return f"it holds the curly quote {character}; SQL needs a straight '"
                if not character.isprintable():
                    return f"it holds the invisible character U+{ord(character):04X}"
        depth += token.token_type in (TokenType.L_PAREN, TokenType.L_BRACKET, TokenType.L_BRACE)
        depth -= token.token_type in (TokenType.R_PAREN, TokenType.R_BRACKET, TokenType.R_BRACE)
        if depth > MAX_NESTING:
            return f"its brackets are nested over the limit of {MAX_NESTING} deep"
        if depth < 0:
            break
    return "its brackets do not match" if depth else ""


def _is_boolean(tree: exp.Expr) -> bool:
    """False only where the syntax alone rules it out: a column or a function may well be boolean."""
    pending = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, exp.Paren | exp.Not | exp.And | exp.Or):
            pending.extend(node.iter_expressions())
        elif isinstance(node, _NOT_BOOLEAN) or not isinstance(node, _MAY_BE_BOOLEAN):
            return False
    return True
