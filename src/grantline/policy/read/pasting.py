"""What copying from a web page, a chat or a document leaves in a file, and YAML then misreads."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace

from grantline.model import Finding, Place
from grantline.model.finding import warning
from grantline.model.names import listing
from grantline.policy.read.source import Source

_FENCE = re.compile(r"(?:^|(?<=\r))[ \t]*(?:`{3,}|~{3,})[ \t]*[\w-]*[ \t]*(?=\r|$)", re.MULTILINE)
_ODD = "\u00a0\u2000-\u200a\u202f\u205f\u3000"
# YAML needs a plain space to indent, after a dash or a colon, and before a comment.
_ODD_SPACE = re.compile(rf"(?:^|(?<=[\r:-]))[ ]*+([{_ODD}])|([{_ODD}])(?=#)", re.MULTILINE)


def pasting_faults(source: Source) -> Iterator[Finding]:
    """Each is only a suspect. It is the cause of an error if `mended` text no longer has that error."""
    if fence := _FENCE.search(source.text):
        message = "This line is a Markdown code fence, which is not YAML."
        hint = "Remove the opening and the closing fence, and keep what is between them."
        yield Finding("yaml", message, hint, source.place(fence.start()))
    if found := [match.end() - 1 for match in _ODD_SPACE.finditer(source.text)]:
        character, place = source.text[found[0]], source.place(found[0])
        message = f"{_named(character)} stands where YAML needs a plain space."
        others = sorted({source.place(index).line for index in found[:1000]} - {place.line})
        more = f" See also line{'s' * (len(others) > 1)} {listing(map(str, others), 10)}." * bool(others)
        yield Finding("yaml", message, f"It looks the same, so type it again.{more}", place)


def mended(source: Source) -> Source:
    return Source(source.file, re.sub(f"[{_ODD}]", " ", _FENCE.sub("", source.text)))


def with_suspect(finding: Finding) -> Finding:
    """Valid YAML can be misread too: `admin # on call` with an odd space is all one name."""
    if finding.severity == "error" and finding.place and (match := _ODD_SPACE.search(finding.place.source)):
        suspect = f"{_named(match[0][-1])} on this line may be the cause. Type it again as a plain space."
        return replace(finding, hint=f"{finding.hint} {suspect}".strip())
    return finding


def odd_spaces_in(text: str, place: Place) -> Iterator[Finding]:
    """For a pattern or a condition, which would be valid and yet never match."""
    if space := re.search(f"[{_ODD}]", text):
        message = f"{_named(space[0])} in this text does not match a plain space."
        yield warning("odd-space", message, "Unless it is meant, type it again.", place)


def _named(space: str) -> str:
    return f"The {unicodedata.name(space).lower()} (U+{ord(space):04X})"
