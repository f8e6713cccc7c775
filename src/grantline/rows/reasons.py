"""Says why a comparison has no proof: which term stood in the way, and whether a setting would help."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from grantline.model import Warehouse
from grantline.model.warehouse import ColumnType
from grantline.rows.compare import compare
from grantline.rows.dialects import DIALECTS, dialect_of
from grantline.rows.examples import in_doubt
from grantline.rows.sets import Rows, as_sql, term_of
from grantline.rows.terms import Atom, Opaque, atoms, both, subjects

_TYPES: tuple[ColumnType, ...] = ("timestamp", "date", "integer", "text")
_LONGEST_TERM = 80
#: Trying each setting repeats the comparison some forty times.
_LONGEST_TO_RETRY = 2000


@lru_cache(maxsize=4096)
def why_unknown(before: Rows, after: Rows, warehouse: Warehouse) -> str:
    atom = _culprit(before, after, warehouse)
    if atom is None:
        return ""
    text = " ".join(atom.text.split())
    if text.startswith("<"):  # see `rows_of`
        return f"Only the platform knows the meaning of {text[1:-1]}."
    text = text if len(text) <= _LONGEST_TERM else text[: _LONGEST_TERM - 3] + "..."
    opening = f"The term in doubt is {text}."
    if len(as_sql(before) + as_sql(after)) > _LONGEST_TO_RETRY:
        return opening
    return f"{opening} {_advice(before, after, warehouse)}"


def _culprit(before: Rows, after: Rows, warehouse: Warehouse) -> Atom | None:
    """A term in doubt that changed, or else one that did not, or else any that changed."""
    old, new = term_of(before, warehouse), term_of(after, warehouse)
    changed = set(atoms(old)) ^ set(atoms(new))
    doubtful = set(in_doubt(both(new, old), dialect_of(warehouse.dialect)))

    def innocence(atom: Atom) -> tuple[bool, bool, bool]:
        unread = isinstance(atom, Opaque) or any(s.root.kind == "hidden" for s in subjects(atom))
        return atom not in doubtful, atom not in changed, not unread

    return min((*atoms(new), *atoms(old)), key=innocence, default=None)


def _advice(before: Rows, after: Rows, warehouse: Warehouse) -> str:
    def settles(other: Warehouse) -> bool:
        return compare(before, after, other).verdict != "unknown"

    dialects = [] if warehouse.dialect else [replace(warehouse, dialect=name) for name in DIALECTS]
    by_dialect = sum(map(settles, dialects))
    if dialects and by_dialect == len(dialects):
        return "Setting `workspace.warehouse` would settle it."
    for start in (warehouse, *(other for other in dialects if not settles(other))):
        for name, kind in _untyped_columns(before, after, start):
            if settles(replace(start, columns=start.columns | {(name, kind)})):
                also = "" if start is warehouse else ", with `workspace.warehouse`,"
                return f"Giving the real type of {name} in `workspace.columns`{also} may settle it."
    return "Setting `workspace.warehouse` may settle it." if by_dialect else "No setting would settle it."


def _untyped_columns(before: Rows, after: Rows, warehouse: Warehouse) -> Iterator[tuple[str, ColumnType]]:
    """Those of the term in doubt, each with every type that is worth trying."""
    atom = _culprit(before, after, warehouse)
    for root in (subject.root for subject in (subjects(atom) if atom else ())):
        if root.kind == "column" and root.type is None:
            yield from ((root.name.strip('"`'), kind) for kind in _TYPES)
