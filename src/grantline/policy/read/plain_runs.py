"""Spares the YAML parser the middle of each long run of plain lines, which is most of a large policy.

    members:
      - ana@example.com     the parser reads the first line of the run,
      - bo@example.com      not those between, which are blanked out,
      - cy@example.com      and the last.

If the parser takes the first and last line as neighbouring entries of one list or mapping, then lines of the
same form between them can only be further entries. If it does not, as inside a quoted text, the whole file
is parsed again as it is.
"""

import re
from itertools import accumulate
from typing import NamedTuple

# No character of these has a meaning in YAML, and none counts as a long text.
_WORD = r"[A-Za-z0-9][A-Za-z0-9_.@+-]{0,62}+"
_VALUE = r"[A-Za-z0-9][A-Za-z0-9_.@+ -]{0,62}+\r?\n"
#: The plain values that YAML reads as None.
NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_RUN = re.compile(
    rf"^( *+)(?:(-) {_VALUE}((?:\1- {_VALUE}){{3,}}+)|{_WORD}: {_VALUE}((?:\1{_WORD}: {_VALUE}){{3,}}+))",
    re.MULTILINE,
)


class Run(NamedTuple):
    """The entries between the first and the last line. Positions count from the start of the file."""

    #: Empty in a list.
    keys: list[str]
    values: list[str]
    #: Of each key in a mapping, and of each value in a list.
    starts: list[int]
    #: The same for the first line.
    first: int


def without_runs(text: str) -> tuple[str, dict[int, Run]]:
    """A text of the same length, and each run by where the entry on its last line starts."""
    parts, runs, done = list[str](), dict[int, Run](), 0
    for found in _RUN.finditer(text):
        is_list = bool(found[2])
        start, margin = found.start(3 if is_list else 4), len(found[1]) + 2 * is_list
        lines = text[start : found.end()].splitlines(keepends=True)[:-1]
        *starts, last = accumulate(map(len, lines), initial=start + margin)
        if is_list:
            keys, values = [], [line[margin:].rstrip() for line in lines]
        else:
            halves = [line[margin:].partition(": ") for line in lines]
            keys, values = [key for key, _, _ in halves], [value.rstrip() for _, _, value in halves]
        if not NULLS.isdisjoint(values):
            continue
        runs[last] = Run(keys, values, starts, found.start() + margin)
        parts += text[done:start], "\n".rjust(last - margin - start)
        done = last - margin
    return "".join([*parts, text[done:]]), runs
