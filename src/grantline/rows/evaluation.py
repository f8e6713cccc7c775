"""The outcome of a test for one given value of its column, where that is certain."""

from grantline.model.warehouse import ColumnType
from grantline.rows import patterns
from grantline.rows.dialects import Dialect
from grantline.rows.literals import is_word, moment, order
from grantline.rows.terms import Compare, Like, Point, Subject, Value, ValueTest


def outcome(test: ValueTest, value: Point, column: ColumnType | None, dialect: Dialect) -> bool | None:
    """None if it is in doubt. `value` and `column` are those of the column under any LOWER, TRIM or DATE."""
    image = value_of(test.subject, value, column)
    column = test.subject.type if test.subject.argument else column
    if image is None:
        return None
    if isinstance(test, Like):
        if not (isinstance(image, Value) and _is_text(image, column)):
            return None
        return patterns.matches(test.pattern, test.ignores_case, image.text, dialect.pads(column), dialect)
    wanted, others = (test.operator, {test.point}) if isinstance(test, Compare) else ("=", test.points)
    signs = {order(image, other, column, dialect) for other in others}
    return True if wanted in signs else None if wanted in "".join(signs) else False


def value_of(subject: Subject, value: Point, column: ColumnType | None) -> Point | None:
    """What a subject comes to when its column has this value, or None if that is in doubt."""
    if subject.argument is None:
        return value
    inner = value_of(subject.argument, value, column)
    column = subject.argument.type if subject.argument.argument else column
    if not isinstance(inner, Value):
        return None
    if subject.function == "date":
        found = moment(inner)
        return Value("text", found.local.date().isoformat()) if found and not found.zone else None
    text = inner.text
    is_plain = text.isascii() and text.isprintable() and not text.endswith(" ")
    if not _is_text(inner, column) or column == "char" or not is_plain:
        return None
    results = {"lower": text.lower(), "upper": text.upper(), "trim": text.strip(), "text": text}
    return Value("text", results[subject.function])


def _is_text(value: Value, column: ColumnType | None) -> bool:
    return value.kind == "text" and (
        column in ("text", "char", "enum") or (column is None and is_word(value))
    )
