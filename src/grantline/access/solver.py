"""Is there a row for which a term is true? z3 decides, in SQL's three-valued logic.

Each column is an integer: a position in its domain, or -1 for NULL. Each term becomes two
formulas, "is true" and "is false"; NULL is neither.
"""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

from grantline.access.domains import Cell, Domain, domain_of, prefix_end
from grantline.access.terms import (
    Atom,
    Column,
    Compare,
    Constant,
    IsNull,
    Logic,
    Opaque,
    Prefix,
    Term,
    Value,
    atoms,
    columns,
)

TIMEOUT_MS = 5000


@dataclass(frozen=True)
class Answer:
    exists: Literal["yes", "no", "unknown"]
    #: With "yes": a row for which the term is true, whatever its opaque parts come to.
    row: dict[str, Cell] = field(default_factory=dict)


def find_row(term: Term, familiar: frozenset[tuple[str, Value]] = frozenset()) -> Answer:
    """`familiar` are words that columns are known to hold; they only make the example more natural."""
    import z3  # slow to import, and most runs settle every comparison without it

    encoding = _Encoding(term, familiar)
    solver = z3.SimpleSolver()
    solver.set("timeout", TIMEOUT_MS)
    solver.from_string(encoding.script(term))
    outcome = solver.check()
    if outcome == z3.unsat:
        return Answer("no")
    if outcome == z3.sat and encoding.unknowns:
        solver.from_string(f"(assert {encoding.formula(term, True, assume=False)})")
        outcome = solver.check()
    if outcome != z3.sat:
        return Answer("unknown")

    def possible(constraint: Any) -> bool:
        return bool(solver.check(constraint) == z3.sat)

    def possible_up_to(variable: Any, position: int) -> bool:
        return possible(z3.And(variable >= 0, variable <= position))

    # Fixing the columns one by one makes the example independent of the model z3 happens to find.
    row: dict[str, Cell] = {}
    for column, name in encoding.names.items():
        variable, domain = z3.Int(name), encoding.domains[column]
        position = next((p for p in domain.by_preference()[:12] if possible(variable == p)), None)
        if position is None:
            lowest = bisect_left(range(len(domain.cells)), True, key=partial(possible_up_to, variable))
            position = lowest if lowest < len(domain.cells) else -1
        solver.add(variable == position)
        row[column] = None if position < 0 else domain.cells[position]
        if position >= 0 and row[column] is None:
            return Answer("unknown")
    return Answer("yes", row) if solver.check() == z3.sat else Answer("unknown")


class _Encoding:
    def __init__(self, term: Term, familiar: frozenset[tuple[str, Value]]) -> None:
        found = list(dict.fromkeys(atoms(term)))
        self.domains = _domains(found, familiar)
        self.names = {column: f"c{index}" for index, column in enumerate(sorted(self.domains))}
        unreadable = (a for a in found if isinstance(a, Opaque) or a.column not in self.domains)
        self.unknowns = {atom: f"u{index}" for index, atom in enumerate(unreadable)}

    def script(self, term: Term) -> str:
        lines = [f"(declare-const {name} Int)" for name in (*self.names.values(), *self.unknowns.values())]
        lines += [f"(assert (<= (- 1) {n} {len(self.domains[c].cells) - 1}))" for c, n in self.names.items()]
        return "\n".join([*lines, f"(assert {self.formula(term, True, None)})"])

    def formula(self, term: Term, truth: bool, assume: bool | None) -> str:
        """The formula for "the term is `truth`".

        With `assume`, that is the answer for each opaque atom. False is the worst case, and it
        flips under a negation, so what is still found is true whatever the atoms come to.
        """
        match term:
            case Constant():
                return "true" if term.value is truth else "false"
            case Logic(operator="not"):
                return self.formula(term.terms[0], not truth, assume)
            case Logic(operator="is-true") if truth:
                return self.formula(term.terms[0], True, assume)
            case Logic(operator="is-true"):
                return f"(not {self.formula(term.terms[0], True, None if assume is None else not assume)})"
            case Logic():
                parts = " ".join(self.formula(part, truth, assume) for part in term.terms)
                return f"(and true {parts})" if (term.operator == "and") == truth else f"(or false {parts})"
        if term in self.unknowns:
            return f"(= {self.unknowns[term]} {int(truth)})" if assume is None else str(assume).lower()
        assert not isinstance(term, Opaque)
        test = self._test(term) if truth else f"(not {self._test(term)})"
        if isinstance(term, IsNull):
            return test
        return f"(and {' '.join(f'(>= {self.names[column]} 0)' for column in columns(term))} {test})"

    def _test(self, atom: Compare | Prefix | IsNull) -> str:
        name, domain = self.names[atom.column], self.domains[atom.column]
        if isinstance(atom, IsNull):
            return f"(< {name} 0)"
        if isinstance(atom, Prefix):
            first = domain.cells.index(atom.text)
            end = domain.cells.index(prefix_end(atom.text)) if atom.text else len(domain.cells)
            return f"(<= {first} {name} {end - 1})"
        other = (
            self.names[atom.other.name] if isinstance(atom.other, Column) else domain.positions[atom.other]
        )
        return f"({atom.operator} {name} {other})"


def _domains(found: list[Atom], familiar: frozenset[tuple[str, Value]]) -> dict[str, Domain]:
    """A domain for each column whose type is not in doubt."""
    domains: dict[str, Domain] = {}
    for names, positions in clusters(map(columns, found)):
        linked = [found[position] for position in positions]
        literals = {a.other for a in linked if isinstance(a, Compare) and isinstance(a.other, Value)}
        prefixes = {atom.text for atom in linked if isinstance(atom, Prefix)}
        if all(map(is_word, literals)) and (literals or prefixes):
            literals |= {value for column, value in familiar if column in names}
        if domain := domain_of(literals, prefixes, len(names)):
            domains.update(dict.fromkeys(names, domain))
    return domains


def is_word(value: Value) -> bool:
    """Text that cannot be a date, so that adding it to other words leaves the column's type as it is."""
    return value.type == "text" and not str(value.value)[:1].isdigit()


def clusters(groups: Iterable[Iterable[str]]) -> list[tuple[set[str], list[int]]]:
    """Merge groups of names that overlap. Each cluster comes with the positions of its groups."""
    merged: list[tuple[set[str], list[int]]] = []
    for position, group in enumerate(groups):
        names, positions = set(group), [position]
        for other in [cluster for cluster in merged if cluster[0] & names]:
            merged.remove(other)
            names |= other[0]
            positions = other[1] + positions
        merged.append((names, positions))
    return merged
