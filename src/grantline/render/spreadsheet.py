"""CSV that a spreadsheet opens safely."""

import csv
import io
import re
from collections.abc import Iterable
from functools import lru_cache

from grantline.render.escape import inert

# A spreadsheet may also split at semicolons, so what follows one counts as the start of a cell.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[-=+@\uff0b\uff0d\uff1d\uff20])""")


def as_table(rows: Iterable[Iterable[str]]) -> str:
    stream = io.StringIO()
    csv.writer(stream).writerows(map(_cell, row) for row in rows)
    text = stream.getvalue()
    return text if text.isascii() else f"\ufeff{text}"  # without the mark, Excel assumes a legacy code page


@lru_cache(maxsize=4096)
def _cell(text: str) -> str:
    return _FORMULA.sub(r"\1'", inert(text))
