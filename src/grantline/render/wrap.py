"""Fits coloured text to a terminal. A line never breaks inside an address."""

import re
from collections.abc import Iterator

from click import unstyle

#: In a file or a pipe only the lines of a plan are wrapped, so that `grep` finds the others whole.
_WIDTH_OF_FILES = 110
_COLOUR = r"(?:\x1b\[[\d;]*m)*"
_SIGNED = re.compile(r" +[-+~!] ")
_TWO_COLUMNS = re.compile(r" *\S.*?  +(?=\S)")
_EXCERPT = re.compile(r"( {0,4}\d+ \| )(.*)")
_CARET = re.compile(rf"( +\| )( *)({_COLOUR}\^{_COLOUR})")
_BETWEEN_IDEOGRAPHS = re.compile(r"(?<=[\u3001-\u9fff])(?=[\u3041-\u9fff])")
# A word, with the spaces before it. A command counts as one word, so that it can be copied. And no line
# may begin with `::`, which a CI runner would obey.
_WORD = re.compile(rf"( *)((?:`[^`]{{1,60}}`[^ ]*|(?<=: )grantline [a-z].*|[^ ]+)(?:\s+{_COLOUR}::[^ ]*)*)")


def wrapped(text: str, width: int | None) -> str:
    """`width` is None where the text does not go to a terminal."""
    lines, done = text.split("\n"), list[str]()
    for number, line in enumerate(lines):
        if len(line) <= (width or _WIDTH_OF_FILES) and line.isascii():
            done.append(line)
        elif width is None:
            done += _broken(line, _WIDTH_OF_FILES) if _SIGNED.match(unstyle(line)) else [line]
        elif excerpt := _EXCERPT.fullmatch(line):
            caret = _CARET.fullmatch(lines[number + 1]) if number + 1 < len(lines) else None
            done += _excerpt(excerpt[1], excerpt[2], caret, width)
            if caret:
                del lines[number + 1]
        else:
            done += _broken(line, width)
    return "\n".join(done)


def _broken(line: str, width: int) -> Iterator[str]:
    plain, current, used = unstyle(line), "", 0
    indent = _hanging_indent(plain, width)
    for spaces, word in _words(line):
        size = cells(unstyle(word))
        if size and used + len(spaces) + size > width and unstyle(current).strip(" -+~!"):
            yield current
            current, used, spaces = "", 0, " " * (indent if size > width else min(indent, width - size))
        current, used = current + spaces + word, used + len(spaces) + size
    yield current


def _words(line: str) -> Iterator[tuple[str, str]]:
    """Chinese and Japanese have no spaces, and may break between any two characters."""
    for spaces, word in _WORD.findall(line):
        first, *rest = [word] if word.isascii() or "@" in word else _BETWEEN_IDEOGRAPHS.split(word)
        yield spaces, first
        yield from (("", part) for part in rest)


def _hanging_indent(plain: str, width: int) -> int:
    own = len(plain) - len(plain.lstrip(" "))
    if _SIGNED.match(plain):
        return own + (2 if own == 2 else 4)
    if table := _TWO_COLUMNS.match(plain):
        return cells(table[0]) if cells(table[0]) <= width // 2 else own + 4
    return own + 2


def _excerpt(gutter: str, source: str, caret: re.Match[str] | None, width: int) -> Iterator[str]:
    """A line of a policy file in pieces, with the caret under the piece that it points into."""
    margin, pieces = "| ".rjust(len(gutter)), [""]
    for word in re.findall(r" *[^ ]+ *", source):
        if pieces[-1] and cells(margin + pieces[-1] + word.rstrip()) > width:
            pieces.append("")
        pieces[-1] += word
    column = len(caret[2]) if caret else -1
    for number, piece in enumerate(pieces):
        yield (margin if number else gutter) + piece.rstrip()
        if caret and column >= 0 and (column < len(piece) or number == len(pieces) - 1):
            yield margin + " " * cells(piece.ljust(column)[:column]) + caret[3]
        column -= len(piece)


def cells(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len  # slow to import

    return cell_len(text)
