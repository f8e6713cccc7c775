"""Finds choices that make a formula true.

A small question is settled by trying every combination, which is quicker than even importing z3.
"""

import operator
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache, partial, reduce
from itertools import groupby
from math import prod
from typing import Any

from grantline.rows.formulas import Formula, Pick

TIMEOUT_MS = 5000
MOST_COMBINATIONS = 250_000


class GaveUpError(Exception):
    """The solver ran out of time."""


def possible(formula: Formula, sizes: Sequence[int]) -> bool:
    """`sizes` holds each variable's number of options."""
    if prod(sizes) <= MOST_COMBINATIONS:
        return bool(_combinations(formula, sizes))
    return _check(_z3_solver(formula, sizes))


def first_choice(formula: Formula, sizes: Sequence[int]) -> list[int] | None:
    """The option for each variable, the lowest that will do, so that both methods give one answer."""
    if prod(sizes) <= MOST_COMBINATIONS:
        bits = _combinations(formula, sizes)
        first = (bits & -bits).bit_length() - 1
        return [first // prod(sizes[n + 1 :]) % size for n, size in enumerate(sizes)] if bits else None
    import z3

    solver = _z3_solver(formula, sizes)
    if not _check(solver):
        return None

    def possible_up_to(variable: Any, option: int) -> bool:
        return _check(solver, variable <= option)

    chosen = []
    for number, size in enumerate(sizes):
        variable = z3.Int(f"v{number}")
        chosen.append(bisect_left(range(size - 1), True, key=partial(possible_up_to, variable)))
        solver.add(variable == chosen[-1])
    return chosen


def _combinations(formula: Formula, sizes: Sequence[int]) -> int:
    """The combinations that make it true, as the bits of one integer. The last variable changes fastest."""
    total = prod(sizes)
    every = (1 << total) - 1

    @cache
    def picked(pick: Pick) -> int:
        run = prod(sizes[pick.variable + 1 :])
        bits = sum(((1 << run) - 1) << option * run for option in pick.options)
        width = run * sizes[pick.variable]
        while width < total:
            bits, width = bits | bits << width, width * 2
        return bits & every

    def bits_of(part: Formula) -> int:
        if isinstance(part, Pick):
            return picked(part)
        if part.operator == "and":
            return reduce(operator.and_, map(bits_of, part.parts), every)
        some = reduce(operator.or_, map(bits_of, part.parts), 0)
        return some if part.operator == "or" else every ^ some

    return bits_of(formula)


def _z3_solver(formula: Formula, sizes: Sequence[int]) -> Any:
    import z3  # slow to import, and most runs settle every comparison without it

    solver = z3.SimpleSolver()
    solver.set("timeout", TIMEOUT_MS)
    lines = [f"(declare-const v{n} Int) (assert (<= 0 v{n} {size - 1}))" for n, size in enumerate(sizes)]
    solver.from_string("\n".join([*lines, f"(assert {_smt(formula)})"]))
    return solver


def _check(solver: Any, *assumptions: Any) -> bool:
    outcome = str(solver.check(*assumptions))
    if outcome == "unknown":
        raise GaveUpError
    return outcome == "sat"


def _smt(part: Formula) -> str:
    if isinstance(part, Pick):
        consecutive = groupby(enumerate(sorted(part.options)), lambda pair: pair[1] - pair[0])
        runs = ([option for _, option in run] for _, run in consecutive)
        return f"(or false {' '.join(f'(<= {run[0]} v{part.variable} {run[-1]})' for run in runs)})"
    opening = {"and": "and true", "or": "or false", "not": "not"}[part.operator]
    return f"({opening} {' '.join(map(_smt, part.parts))})"
