"""What is certain about LIKE patterns."""

from grantline.rows.dialects import Dialect
from grantline.rows.terms import Like
from grantline.rows.tokens import fold


def matches(pattern: str, ignores_case: bool, text: str, padded: bool, dialect: Dialect) -> bool | None:
    """Whether a value that equals the text matches. None if that depends on padding or the warehouse."""
    if not (pattern + text).isascii() and (ignores_case or "_" in pattern):
        return None  # letter case and the length of a character depend on the locale
    spellings = [text.rstrip(" ") + " " * n for n in range(pattern.count(" ") + pattern.count("_") + 2)]
    answers = {
        _fits(fold(pattern), fold(spelling)) if blind else _fits(pattern, spelling)
        for blind in ((True,) if ignores_case else dialect.like_ignores_case)
        for spelling in (spellings if padded else [text])
    }
    return answers.pop() if len(answers) == 1 else None


def implies(narrow: Like, wide: Like) -> bool:
    """Whether all that matches one pattern matches the other, as with 'EMEA-%' and 'E%'."""
    if narrow.ignores_case and not wide.ignores_case:
        return False
    if wide.ignores_case:  # beyond ASCII, lower case can depend on neighbours and change a text's length
        both = narrow.pattern + wide.pattern
        is_plain = both.isascii() and "_" not in both
        return is_plain and _fits(fold(wide.pattern), fold(narrow.pattern), wildcards=True)
    return _fits(wide.pattern, narrow.pattern, wildcards=True)


def exclude(one: Like, other: Like, dialect: Dialect) -> bool:
    """Whether nothing matches both, as they start or end differently."""
    texts = one.pattern, other.pattern
    if one.ignores_case or other.ignores_case or True in dialect.like_ignores_case:
        if not "".join(texts).isascii():
            return False
        texts = fold(one.pattern), fold(other.pattern)
    sides = [texts] if dialect.padding == "all text" else [texts, (texts[0][::-1], texts[1][::-1])]
    starts = ([text.replace("_", "%").partition("%")[0] for text in side] for side in sides)
    return any(not (first.startswith(second) or second.startswith(first)) for first, second in starts)


def samples(pattern: str) -> list[str]:
    """Some text that matches."""
    return [pattern.replace("_", "x").replace("%", filler) for filler in ("", "x")]


def _fits(pattern: str, text: str, wildcards: bool = False) -> bool:
    """With `wildcards`, the text is a pattern too, and only a % can stand for its %."""
    if not text.startswith(pattern.partition("%")[0].partition("_")[0]):
        return False
    position = index = 0
    retry: tuple[int, int] | None = None  # after the last %, and how much of the text that has taken
    while index < len(text):
        wanted = pattern[position : position + 1]
        if wanted == "%":
            position += 1
            retry = position, index
        elif wanted == text[index] or (wanted == "_" and not (wildcards and text[index] == "%")):
            position, index = position + 1, index + 1
        elif retry:
            position, index = retry = retry[0], retry[1] + 1
        else:
            return False
    return not pattern[position:].strip("%")
