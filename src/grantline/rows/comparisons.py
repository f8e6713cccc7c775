"""Builds the term for one test, such as `=` or LIKE, from its operands."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from grantline.model.warehouse import ColumnType
from grantline.rows import patterns
from grantline.rows.dialects import DIALECTS, Dialect
from grantline.rows.literals import (
    is_day,
    is_short_number,
    is_truth,
    is_whole,
    is_word,
    moment,
    number,
    order,
)
from grantline.rows.terms import (
    CAST_TO_TEXT,
    FALSE,
    LISTED,
    TRUE,
    Compare,
    Constant,
    IsNull,
    Like,
    OneOf,
    Pair,
    Point,
    Subject,
    Term,
    Value,
    Window,
    both,
    either,
    is_true,
    negate,
    when,
)
from grantline.rows.tree import NotModelledError


@dataclass(frozen=True)
class Choice:
    """CASE, IF or COALESCE: the operand of the first condition that is true, or else the last."""

    branches: tuple[tuple[Term, "Operand"], ...]
    otherwise: "Operand"
    #: The same as one expression, for a test that could change the type of the branches.
    whole: Subject | None = None


@dataclass(frozen=True)
class Truth:
    """A condition that stands where a value does."""

    term: Term


#: None is NULL.
Operand: TypeAlias = Subject | Point | Choice | Truth | None

_NULL = Constant(None)
_MIRRORED = str.maketrans("<>", "><")
_NUMBERS = ("integer", "decimal", "double", "real")


@dataclass(frozen=True)
class Tests:
    dialect: Dialect
    #: The test as written.
    text: str

    def truth(self, operand: Operand) -> Term:
        """An operand that stands alone as a condition."""
        return self.compare(operand, "=", TRUE)

    def is_null(self, operand: Operand) -> Term:
        match operand:
            case Choice():
                return _in_each_branch(operand, self.is_null)
            case Truth():
                return negate(is_true(either(operand.term, negate(operand.term))))
            case Subject():
                return IsNull(operand, text=self.text)
            case Value(kind="unread"):
                raise NotModelledError
        return Constant(operand is None)

    def compare(self, left: Operand, operator: str, right: Operand) -> Term:
        if operator == "<>":
            return negate(self.compare(left, "=", right))
        if operator in ("<=", ">="):  # not the negation of > or <, which NaN would pass
            return either(self.compare(left, operator[0], right), self.compare(left, "=", right))
        if isinstance(left, Value | Window) and not isinstance(right, Value | Window):
            left, operator, right = right, operator.translate(_MIRRORED), left
        if left is None or right is None:
            return _NULL
        if isinstance(right, Value | Window):
            return self._with_point(left, operator, right)
        left, right = _as_subject(left), _as_subject(right)
        if left.key > right.key:
            left, operator, right = right, operator.translate(_MIRRORED), left
        return Pair(left, operator, right, text=self.text)

    def not_distinct(self, left: Operand, right: Operand) -> Term:
        if left is None or right is None:
            return self.is_null(left or right)
        if not (isinstance(left, Value | Window) or isinstance(right, Value | Window)):
            raise NotModelledError  # two NaNs are not equal in BigQuery, and yet not distinct
        return is_true(self.compare(left, "=", right))

    def one_of(self, left: Operand, options: Sequence[Operand], array: bool = False) -> Term:
        """A list gives its items one type, so they mean what they do with `=` only if they have one."""
        if isinstance(left, Choice) and _can_be_split(left, options):
            return _in_each_branch(left, lambda branch: self.one_of(branch, options, array))
        left = _as_subject(left) if isinstance(left, Choice) else left
        values = [option for option in options if isinstance(option, Value)]
        given = [option for option in options if option is not None]
        either_way = all(isinstance(o, Subject) and _is_quoted_word(o) for o in given)
        if not options or not (either_way or (len(values) == len(given) and _of_one_type(values))):
            raise NotModelledError
        if not isinstance(left, Subject) or not values or values[0].kind == "boolean":
            return either(*(self.compare(left, "=", option) for option in options))
        if left.type == "real":  # PostgreSQL rounds the items of a list, and not the operand of `=`
            raise NotModelledError
        if array and left.type == "other":  # an array of text makes text of a case-blind column
            raise NotModelledError
        if len(given) < len(options) and self._may_skip_padding(left, values):
            values = [value._replace(note=LISTED) for value in values]
        if (array or self.dialect.lists_compare_as_text) and not any(map(is_word, values)):
            values = [v._replace(note=LISTED) if _depends_on_spelling(v, left.type) else v for v in values]
        return either(self._equal(left, values), *[_NULL] * (len(given) < len(options)))

    def between(self, operand: Operand, low: Operand, high: Operand) -> Term:
        """Some warehouses give all three one type, so that one bound could change how the other is read."""
        values = [bound for bound in (low, high) if isinstance(bound, Value)]
        alike = len(values) == 2 and _of_one_type(values)
        unambiguous = all(v.kind == "date" or is_day(v) or is_word(v) or is_short_number(v) for v in values)
        if not (alike or unambiguous) or self._may_skip_padding(operand, values):
            raise NotModelledError
        return both(self.compare(operand, ">=", low), self.compare(operand, "<=", high))

    def _may_skip_padding(self, operand: Operand, values: Sequence[Value]) -> bool:
        """Spark pads text to the length of a CHAR for `=`, but not in BETWEEN or in a list with NULL."""
        column = operand.type if isinstance(operand, Subject) else "text"
        may_be_char = column == "char" or (column is None and any(map(is_word, values)))
        return self.dialect.lists_compare_as_text and may_be_char

    def like(self, left: Operand, pattern: Operand, ignores_case: bool) -> Term:
        if not (isinstance(pattern, Value) and pattern.kind == "text") or "\\" in pattern.text:
            raise NotModelledError
        if isinstance(left, Choice):
            return _in_each_branch(left, lambda branch: self.like(branch, pattern, ignores_case))
        if isinstance(left, Subject):
            return Like(left, re.sub("%+", "%", pattern.text), ignores_case, text=self.text)
        if left is None:
            return _NULL
        if not (isinstance(left, Value) and is_word(left)):
            raise NotModelledError
        found = patterns.matches(
            pattern.text, ignores_case, left.text, self.dialect.pads("text"), self.dialect
        )
        if found is None:
            raise NotModelledError
        return Constant(found)

    def _with_point(self, left: Operand, operator: str, point: Point) -> Term:
        if isinstance(left, Choice) and _can_be_split(left, [point]):
            return _in_each_branch(left, lambda branch: self.compare(branch, operator, point))
        left = _as_subject(left) if isinstance(left, Choice) else left
        if point in (TRUE, FALSE) and operator != "=":
            raise NotModelledError
        if point == FALSE:
            return negate(self._with_point(left, "=", TRUE))
        if isinstance(left, Truth) and point == TRUE:
            return left.term
        if isinstance(left, Subject):
            if operator == "=":
                return self._equal(left, [point])
            return Compare(
                left, "<" if operator == "<" else ">", self._fitted(point, left.type), text=self.text
            )
        signs = order(left, point, None, self.dialect) if isinstance(left, Value | Window) else "<=>"
        unread = any(isinstance(side, Value) and side.kind == "unread" for side in (left, point))
        if unread or (operator in signs and len(signs) > 1):
            raise NotModelledError
        return Constant(operator == signs)

    def _equal(self, subject: Subject, options: Sequence[Point]) -> Term:
        plain_words = all(is_word(o) and isinstance(o, Value) and not o.text.endswith(" ") for o in options)
        column = subject.argument
        as_text = subject.function == "text" and self.dialect.casts_keep_words and plain_words
        if as_text and column and column.kind == "column" and column.type in (None, "enum"):
            subject = column
        return OneOf(subject, frozenset(self._fitted(o, subject.type) for o in options), text=self.text)

    def _fitted(self, point: Point, column: ColumnType | None) -> Point:
        """The point as a column of this type reads it. Fails where the column would be converted."""
        kind = "date" if isinstance(point, Window) else point.kind
        if isinstance(point, Value) and point.note == CAST_TO_TEXT:
            if column == "other":  # it makes text of a case-blind column
                raise NotModelledError
            point = point._replace(note="")
        if column in (None, "other") or kind == "unread":
            return point
        if isinstance(point, Value) and kind == "text":
            is_converted = column in ("integer", "decimal", "double") and point.note != LISTED
            if is_converted and re.fullmatch(r"-?\d{1,15}", point.text, re.ASCII):
                return number(point.text)
            return point
        fitting = {"number": _NUMBERS, "date": ("date", "timestamp"), "boolean": ("boolean",)}[kind]
        stored_as_text = kind == "date" and column == "text" and self.dialect == DIALECTS["sqlite"]
        if column not in fitting and not stored_as_text:
            raise NotModelledError
        return point


def choice(branches: Sequence[tuple[Term, Operand]], otherwise: Operand) -> Choice:
    """The branches share one type. So they may hold one subject, and literals that leave its type alone."""
    results = [r for r in (*(result for _, result in branches), otherwise) if r is not None]
    subjects = {result for result in results if isinstance(result, Subject)}
    values = [result for result in results if isinstance(result, Value)]
    logical = any(isinstance(r, Truth) or r in (TRUE, FALSE) for r in results)
    if logical:
        plain = all(value.kind == "boolean" for value in values)
    else:
        plain = len(subjects) < 2 and not any(s.type in ("char", "real") for s in subjects)
        plain &= any(all(map(test, values)) for test in (is_word, is_short_number, _is_typed_day))
        plain &= not any(isinstance(result, Choice) for result in results)
        plain &= all(s.type in (None, "text", "enum") for s in subjects) or not any(map(is_word, values))
    if not plain or len(branches) > 40 or any(isinstance(result, Window) for result in results):
        raise NotModelledError
    return Choice(tuple(branches), otherwise)


def _can_be_split(operand: Choice, options: Sequence[Operand]) -> bool:
    """A column in a choice may lose its type, and then '007' or a long number is read differently."""
    results = (*(result for _, result in operand.branches), operand.otherwise)
    if all(result.type == "text" for result in results if isinstance(result, Subject)):
        return True
    values = (option for option in options if isinstance(option, Value) and option.kind != "boolean")
    return all(is_word(value) or is_short_number(value) or moment(value) for value in values)


def _as_subject(operand: Operand) -> Subject:
    subject = operand.whole if isinstance(operand, Choice) else operand
    if not isinstance(subject, Subject):
        raise NotModelledError
    return subject


def _in_each_branch(operand: Choice, test: Callable[[Operand], Term]) -> Term:
    term = test(operand.otherwise)
    for condition, result in reversed(operand.branches):
        term = when(condition, test(result), term)
    return term


def _of_one_type(values: Sequence[Value]) -> bool:
    quoted = (v.kind == "text" or (v.kind == "unread" and v.text[-1] in "'\"") for v in values)
    same_date_type = len({(v.kind, v.note) for v in values}) == 1 and values[0].kind in ("date", "boolean")
    return all(quoted) or same_date_type or all(map(is_short_number, values)) or all(map(is_whole, values))


def _is_typed_day(value: Value) -> bool:
    return value.kind == "date" and is_day(value)


def _is_quoted_word(subject: Subject) -> bool:
    """Whether it is "EMEA", where that may be a name or text."""
    return subject.key.startswith('"') and is_word(Value("text", subject.key[1:-1]))


def _depends_on_spelling(value: Value, column: ColumnType | None) -> bool:
    """Whether a value that equals this text may be spelt differently when it is turned into text."""
    if value.kind != "text" or column in ("text", "char", "enum") or (column == "date" and is_day(value)):
        return False
    whole = column in (None, "integer") and re.fullmatch(r"0|[1-9]\d*", value.text, re.ASCII)
    return not (whole or is_truth(value))
