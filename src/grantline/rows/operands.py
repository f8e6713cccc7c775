"""Reads what stands on either side of a test: a literal, a column, or an expression of them."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from grantline.model.warehouse import TYPE_NAMES, ColumnType, Warehouse
from grantline.rows import vocabulary
from grantline.rows.comparisons import Choice, Operand, Tests, Truth, choice
from grantline.rows.dialects import dialect_of
from grantline.rows.literals import is_day, is_short_number, is_word, moment, number
from grantline.rows.terms import CAST_TO_TEXT, FALSE, TRUE, Subject, Term, Value
from grantline.rows.tokens import Token, fold
from grantline.rows.tree import (
    Node,
    Nodes,
    NotModelledError,
    call,
    cast,
    identity,
    inside,
    keyword,
    keywords,
    split,
)
from grantline.rows.vocabulary import BARE_FUNCTIONS, RESERVED
from grantline.rows.windows import window

#: What makes a run of nodes a condition, and not a value.
TEST_WORDS = frozenset(
    {"=", "==", "<>", "<", "<=", ">", ">=", "<=>", "is", "in", "not", "like", "ilike", "between"}
)
_CONSTANTS: dict[str, Operand] = {"null": None, "true": TRUE, "false": FALSE}
#: These bind tighter than a comparison in every warehouse.
_OPERATORS = ("*", "/", "%", "||", "->", "->>", "#>", "#>>", "at time zone")
_MAPS: dict[str, ColumnType] = {
    "lower": "text",
    "upper": "text",
    "trim": "text",
    "text": "text",
    "date": "date",
}
#: One letter for each node (see `_shape`): values joined by operators, and nothing else.
_ONE_VALUE = r"-*(?:i-?[sn]w?|ws|w(?:\.w)*\(?|[sn(c[])(?:\[|[.:]w|:\[|C[wi]\(?)*"
_EXPRESSION = re.compile(rf"{_ONE_VALUE}(?:[-o]{_ONE_VALUE})*")
_CHOICES = ("coalesce", "ifnull", "nvl", "nullif", "if", "iff", "iif")
#: Each level of choices multiplies the size of a term.
_MOST_DEPTH, _MOST_NESTED_CHOICES = 8, 3


class Operands:
    def __init__(self, text: str, warehouse: Warehouse, condition: Callable[[Nodes], Term]) -> None:
        self.text, self.warehouse, self.condition = text, warehouse, condition
        self.dialect = dialect_of(warehouse.dialect)
        #: The kinds of token that are, or may be, names.
        self.name_kinds = ("word", "name", "backtick") + ("double",) * (self.dialect.double_quotes != "text")
        #: Whether every token so far was understood, which shows the SQL to be valid.
        self.understood = True
        self._starts: dict[str, list[int]] = {}
        self._depth = self._choices = 0

    def read(self, nodes: Nodes) -> Operand:
        if not nodes or self._depth > _MOST_DEPTH:
            raise NotModelledError
        if len(nodes) == 1 and isinstance(nodes[0], Token):
            return self._token(nodes[0])
        self._depth += 1
        try:
            return self._compound(nodes)
        finally:
            self._depth -= 1

    def written(self, nodes: Nodes) -> str:
        return " ".join(self.text[nodes[0].start : nodes[-1].end].split()) if nodes else ""

    def key(self, nodes: Nodes) -> str:
        """Two pieces with one key have one value for any row."""
        self.understood = False
        key = identity(nodes)
        if vocabulary.is_volatile(nodes):
            return f"{key} at {nodes[0].start} of {self.text}"
        if vocabulary.STABLE.issuperset(vocabulary.functions(nodes)):
            return key
        # An unknown function may be volatile, so a second call within one condition is another value.
        starts = self._starts.setdefault(key, [])
        starts += [nodes[0].start] * (nodes[0].start not in starts)
        return f"{key} #{starts.index(nodes[0].start)}"

    def _token(self, token: Token) -> Operand:
        if keyword(token) in _CONSTANTS:
            return _CONSTANTS[token.key]
        if token.kind == "number":
            return self._number(token.text)
        if keyword(token) in BARE_FUNCTIONS:
            moving = window([token], self.dialect)
            return replace(moving, text=token.text) if moving else Subject(f"{token.key}()", "hidden")
        if token.kind in self.name_kinds and keyword(token) not in RESERVED:
            return self._column([token])
        if token.kind not in ("string", "double", "encoded"):
            raise NotModelledError
        body, quote = token.text[1:-1], token.text[-1]
        escapes = ("\\" in body and self.dialect.backslashes) or (
            quote in body and not self.dialect.doubled_quotes
        )
        if token.kind == "encoded" or escapes:
            return Value("unread", token.text)
        return Value("text", body.replace(quote * 2, quote))

    def _number(self, text: str) -> Value:
        value = number(text)
        self.understood &= value.kind == "number"
        return value

    def _column(self, parts: list[Token]) -> Subject:
        bare = [part.text.strip('"`') for part in parts]
        dotted, sources = ".".join(bare), frozenset({bare[-1].lower()})
        names = [self._name(part, len(parts) == 1) for part in parts]
        key = ".".join(names)
        may_be_text = len(parts) == 1 and parts[0].kind == "double" and self.dialect.double_quotes == "either"
        if may_be_text:
            return Subject(parts[0].text, "hidden", sources=sources, name=parts[0].text)
        exactly_declared = any(name == dotted for name, _ in self.warehouse.columns)
        declared = self.warehouse.type_of(dotted) if '"' not in key or exactly_declared else None
        return Subject(key, "column", declared, sources, name=key)

    def _name(self, token: Token, alone: bool) -> str:
        """Without its quotes, where they make no difference."""
        if token.kind in ("word", "name"):
            return token.key
        body, case = token.text[1:-1], self.dialect.plain_case
        plain = re.fullmatch(r"[A-Za-z_]\w*", body, re.ASCII) and (
            case == "any" or body == getattr(body, case)()
        )
        return fold(body) if plain and alone else token.text

    def _compound(self, nodes: Nodes) -> Operand:
        if (inner := inside(nodes)) is not None:
            if vocabulary.is_subquery(inner):
                if vocabulary.is_volatile(inner) or "collate" in vocabulary.all_keywords(inner):
                    raise NotModelledError
                return Subject(self.key(nodes), "hidden")
            if "," in keywords(inner):
                raise NotModelledError
            return self._value_or_condition(inner)
        shape = "".join(map(self._shape, nodes))
        if not _EXPRESSION.fullmatch(shape):
            raise NotModelledError
        if shape == "-n":
            return self._number("-" * (nodes[0].key == "-") + nodes[1].key)
        if re.fullmatch(r"w(\.w)+", shape):
            return self._column([node for node in nodes[::2] if isinstance(node, Token)])
        if moving := window(nodes, self.dialect):
            return replace(moving, text=self.written(nodes))
        try:
            found = self._construct(nodes, shape)
        except NotModelledError:
            return self._expression(nodes, shape)
        if isinstance(found, Choice):
            with suppress(NotModelledError):
                return replace(found, whole=self._expression(nodes, shape))
        return found

    def _value_or_condition(self, nodes: Nodes) -> Operand:
        if (TEST_WORDS | {"and", "or"}).isdisjoint(keywords(nodes)):
            return self.read(nodes)
        return Truth(self.condition(nodes))

    def _construct(self, nodes: Nodes, shape: str) -> Operand:
        if inside(nodes, "case") is not None or call(nodes)[0] in _CHOICES:
            if self._choices >= _MOST_NESTED_CHOICES:
                raise NotModelledError
            self._choices += 1
            try:
                return self._choice(nodes)
            finally:
                self._choices -= 1
        if shape == "ws":  # DATE '2026-01-01'
            return self._converted(nodes[1:], nodes[0].key)
        operand, kind = cast(nodes)
        if kind:
            if self.dialect.dates_are_text and shape == "w(" and kind not in ("text", "varchar"):
                raise NotModelledError
            return self._converted(operand, kind)
        match call(nodes):
            case "lower" | "upper" | "trim" as name, [only]:
                return self._mapped(name, self.read(only))
            case "date" | "to_date", [only]:
                return self._converted(only, "date")
            case "timestamp" | "datetime" as name, [only] if not self.dialect.dates_are_text:
                return self._converted(only, name)
        raise NotModelledError

    def _choice(self, nodes: Nodes) -> Operand:
        if (body := inside(nodes, "case")) is not None:
            return self._case(body)
        tests = Tests(self.dialect, self.written(nodes))
        match call(nodes):
            case "nullif", [first, second]:
                value, other = self.read(first), self.read(second)
                if isinstance(other, Value) and (is_word(other) or is_short_number(other)):
                    return choice([(tests.compare(value, "=", other), None)], value)
            case "coalesce" | "ifnull" | "nvl", [first, second]:
                value = self._value_or_condition(first)
                return choice([(tests.is_null(value), self._value_or_condition(second))], value)
            case "if" | "iff" | "iif", [test, then, otherwise]:
                branch = self.condition(test), self._value_or_condition(then)
                return choice([branch], self._value_or_condition(otherwise))
        raise NotModelledError

    def _case(self, body: Nodes) -> Operand:
        cases, *rest = split(body, "else")
        subject, *whens = split(cases, "when")
        branches = []
        for test, *results in (split(when, "then") for when in whens):
            if len(results) != 1:
                raise NotModelledError
            if subject:
                tests = Tests(self.dialect, self.written(body))
                condition = tests.one_of(self.read(subject), [self.read(test)])
            else:
                condition = self.condition(test)
            branches.append((condition, self._value_or_condition(results[0])))
        if not branches or len(rest) > 1:
            raise NotModelledError
        return choice(branches, self._value_or_condition(rest[0]) if rest else None)

    def _converted(self, nodes: Nodes, type_name: str) -> Operand:
        operand, kind = self.read(nodes), TYPE_NAMES.get(type_name)
        if isinstance(operand, Value) and operand.kind == "text":
            if kind in ("date", "timestamp") and (
                is_day(operand) or (kind == "timestamp" and moment(operand))
            ):
                return Value("date", operand.text, type_name)
            # PostgreSQL compares typed text only with text. DuckDB may convert either side.
            only_text = is_word(operand) or self.warehouse.dialect == "postgres"
            if kind == "text" and only_text and not operand.text.endswith(" "):
                return operand._replace(note=CAST_TO_TEXT)
        if kind == "date" or kind == "text":
            same = isinstance(operand, Subject) and operand.type == kind and not self.dialect.dates_are_text
            return operand if same else self._mapped(kind, operand)
        raise NotModelledError

    def _mapped(self, function: str, argument: Operand) -> Subject:
        if not isinstance(argument, Subject):
            raise NotModelledError
        kind: ColumnType | None = _MAPS[function]
        if argument.type == "other" and function != "date":
            kind = "other"  # a collation stays
        elif argument.type is None and function in ("lower", "upper") and self.dialect.enums:
            kind = None  # in PostgreSQL these also give the ends of a range
        return Subject(f"{function}({argument.key})", "mapped", kind, argument.sources, function, argument)

    def _expression(self, nodes: Nodes, shape: str) -> Subject:
        """Anything else that has one value for a row, known by its tokens."""
        if vocabulary.all_keywords(nodes) & {"collate", "row"} or vocabulary.is_volatile(nodes):
            raise NotModelledError
        paths = vocabulary.column_paths(nodes, self.name_kinds)
        sources = frozenset(part.lower() for path in paths for part in path)
        name, text = call(nodes)[0], self.written(nodes)
        arrows = {"->", "->>", "#>", "#>>"}.issuperset(n.key for n in nodes if self._shape(n) in "-o")
        is_path = name in vocabulary.JSON_PATHS or (
            arrows and re.fullmatch(r"w(\.w)*([:[]|o[sn])[^(]*", shape)
        )
        if sources and (is_path or name in vocabulary.DIFFERENCES):
            return Subject(self.key(nodes), "free", None if is_path else "integer", sources, name=text)
        is_text = name in vocabulary.TEXT_FUNCTIONS and "other" not in map(self.warehouse.type_of, sources)
        return Subject(self.key(nodes), "hidden", "text" if is_text else None, sources, name=text)

    def _shape(self, node: Node) -> str:
        """w name, s string, n number, o operator, i INTERVAL, c CASE, C a cast's ::, and ? for the rest."""
        key = keyword(node)
        if key in _OPERATORS:
            return "o"
        if key in ("(", "[", ".", ":"):
            return key
        if node.kind in self.name_kinds and key != "interval":
            return "?" if key in RESERVED and key not in _CONSTANTS else "w"
        by_key = {"-": "-", "+": "-", "::": "C", "case": "c", "interval": "i"}
        return by_key.get(key) or {"string": "s", "double": "s", "encoded": "s", "number": "n"}.get(
            node.kind, "?"
        )
