"""Finds a row that surely makes a term true, by trying real values. A test in doubt counts against it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TypeAlias

from grantline.model.warehouse import ColumnType
from grantline.rows import solver
from grantline.rows.candidates import candidates
from grantline.rows.dialects import Dialect
from grantline.rows.evaluation import outcome, value_of
from grantline.rows.formulas import ALWAYS, NEVER, Formula, Pick, all_of, formula
from grantline.rows.literals import ANY_ORDER
from grantline.rows.terms import (
    TRUE,
    Atom,
    IsNull,
    Like,
    Opaque,
    Pair,
    Point,
    Subject,
    Term,
    Value,
    ValueTest,
    Window,
    atoms,
    subjects,
    value_tests,
)

Cell: TypeAlias = str | int | float | bool | None
#: Words that columns are known to hold. They only make an example more natural.
Familiar: TypeAlias = frozenset[tuple[str, Value]]

_MANY_TESTS = 40
#: Some value, of a type that is not known.
_ANYTHING = Value("unread", "anything")


@dataclass(frozen=True)
class Example:
    cells: dict[str, Cell] = field(default_factory=dict)
    #: What no value of a column can say, such as `deleted_at IS NOT NULL` where its type is not known.
    phrases: tuple[str, ...] = ()

    def __str__(self) -> str:
        """As a reader of SQL would write it."""
        return ", ".join([*(_phrase(name, cell) for name, cell in self.cells.items()), *self.phrases])


def find_example(term: Term, dialect: Dialect, familiar: Familiar) -> Example | None:
    table = _Table(list(atoms(term)), dialect, familiar)
    chosen = solver.first_choice(formula(term, table.holds), table.sizes)
    return None if chosen is None else table.example(chosen)


def in_doubt(term: Term, dialect: Dialect) -> list[Atom]:
    """The tests whose outcome is not certain for every value that is tried."""
    found = list(atoms(term))
    table = _Table(found, dialect, frozenset())
    tests = dict.fromkeys(found)
    return [atom for atom in tests if table.holds(atom, True, True) != table.holds(atom, True, False)]


@dataclass(frozen=True)
class _Column:
    variable: int
    type: ColumnType | None
    dialect: Dialect
    #: None is NULL.
    values: list[Point | None]


class _Table:
    """Each column with the values to try, and each pair of columns that are only compared with each other."""

    def __init__(self, found: list[Atom], dialect: Dialect, familiar: Familiar) -> None:
        tests, times = value_tests(found), Counter(found)
        roots = {subject.root for atom in found for subject in subjects(atom)}
        self.columns: dict[Subject, _Column] = {}
        for root in _independent(roots):
            own = tests.get(root, [])
            column, reading = _plainest(root, own, dialect)
            # In a long condition, a new row is looked for around the tests that only one side has.
            changed = [test for test in own if times[test] == 1] if len(own) > _MANY_TESTS else own
            values = candidates(changed or own, column, (word for key, word in familiar if key == root.key))
            options: list[Point | None] = [*values, None, *[_ANYTHING] * (not own and not values)]
            self.columns[root] = _Column(len(self.columns), column, reading, options)
        self._outcomes: dict[Atom, list[str]] = {}
        pairs = dict.fromkeys((atom.subject, atom.other) for atom in found if isinstance(atom, Pair))
        uses = Counter(subject.root for pair in pairs for subject in pair)
        lone = [p for p in pairs if all(s in self.columns and s not in tests and uses[s] == 1 for s in p)]
        self.pairs = {pair: len(self.columns) + number for number, pair in enumerate(lone)}
        self.sizes = [len(column.values) for column in self.columns.values()] + [len(ANY_ORDER)] * len(lone)

    def holds(self, atom: Atom, truth: bool, in_doubt: bool) -> Formula:
        if isinstance(atom, Pair) and (atom.subject, atom.other) in self.pairs:
            signs = frozenset(n for n, sign in enumerate(ANY_ORDER) if (sign == atom.operator) == truth)
            present = [self.holds(IsNull(subject), False, in_doubt) for subject in subjects(atom)]
            return all_of([*present, Pick(self.pairs[atom.subject, atom.other], signs)])
        if isinstance(atom, Opaque | Pair) or atom.subject.root not in self.columns:
            return ALWAYS if in_doubt else NEVER
        column = self.columns[atom.subject.root]

        if atom not in self._outcomes:
            self._outcomes[atom] = [_outcome(atom, value, column) for value in column.values]
        wanted = (str(truth), "doubt") if in_doubt else (str(truth),)
        return Pick(
            column.variable, frozenset(n for n, found in enumerate(self._outcomes[atom]) if found in wanted)
        )

    def example(self, chosen: list[int]) -> Example:
        values = {subject: column.values[chosen[column.variable]] for subject, column in self.columns.items()}
        cells: dict[str, Cell] = {}
        phrases = []
        for (left, right), variable in self.pairs.items():
            if values[left] and values[right]:
                phrases.append(f"{left.name} {ANY_ORDER[chosen[variable]]} {right.name}")
                del values[left], values[right]
        for subject, value in values.items():
            if value == _ANYTHING:
                phrases.append(f"{subject.name} IS NOT NULL")
            elif isinstance(value, Window):
                phrases.append(f"{subject.name} near {value.text}")
            elif subject.kind == "free":
                phrases.append(_phrase(subject.name, _cell(value)))
            else:
                cells[subject.name] = _cell(value)
        return Example(cells, tuple(phrases))


def _outcome(atom: ValueTest | IsNull, value: Point | None, column: _Column) -> str:
    """True, False, NULL or doubt."""
    if value is None:
        return "True" if isinstance(atom, IsNull) else "NULL"
    if isinstance(atom, IsNull):
        result = None if value_of(atom.subject, value, column.type) is None else False
    else:
        result = outcome(atom, value, column.type, column.dialect)
    return "doubt" if result is None else str(result)


def _independent(roots: Iterable[Subject]) -> list[Subject]:
    """Those that can be given values freely. `t.region`, `"Region"` and `region` may be one column."""
    taken: set[str] = set()
    chosen = []
    for root in sorted(roots, key=lambda subject: (subject.kind, subject.key)):
        if root.kind != "hidden" and taken.isdisjoint(root.sources):
            taken |= root.sources
            chosen.append(root)
    return chosen


def _plainest(root: Subject, tests: list[ValueTest], dialect: Dialect) -> tuple[ColumnType | None, Dialect]:
    """For an example, a column of unknown type under LIKE or LOWER is taken to be plain text."""
    textual = any(isinstance(t, Like) or t.subject.function in ("lower", "upper", "trim") for t in tests)
    dated = any(test.subject.function == "date" for test in tests)
    column = root.type or ("text" if textual and not dated else None)
    return column, replace(dialect, padding="nowhere") if textual else dialect


def _cell(value: Value | None) -> Cell:
    if value is None or value.kind == "boolean":
        return value and value == TRUE
    if value.kind != "number":
        return value.text
    exact = Decimal(value.text)
    return int(exact) if exact == exact.to_integral_value() else float(exact)


def _phrase(name: str, cell: Cell) -> str:
    if cell is None:
        return f"{name} IS NULL"
    if isinstance(cell, str):
        return "{} = '{}'".format(name, cell.replace("'", "''"))
    return f"{name} = {str(cell).upper()}"
