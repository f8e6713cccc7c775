"""Makes text from files or servers harmless in a terminal, a CI log and Markdown."""

import re

from grantline.model.names import visible

_PLAIN_WORD = re.compile(r"""[('"]*([^\W_]+(?:[',-][^\W_]+)*)?[)'".,;:]*""")
# Text that is already in backticks, a comparison such as region = 'EMEA', or any other word.
_WORD = re.compile(
    r"""`([^`\s][^`]*)`(?=[.,;:)]*(?: |$))|\w+ [<>!=]{1,2} (?:'[^']*'|[\w.-]*\w)(?=[,.;)]*(?: |$))|\S+"""
)


def inert(line: str) -> str:
    """One line with every control, invisible or direction-changing character shown as an escape."""
    if not visible(line):
        line = "".join(c if visible(c) else c.encode("unicode_escape").decode() for c in line)
    # GitHub's parser has a limit on the length of the fence that would have to go round these.
    if "````" in line:
        line = re.sub("`{4,}", lambda run: r"\x60" * len(run[0]), line)
    if "::" in line or "##" in line:  # CI runners take these for commands
        line = re.sub(r"##(?=(vso)?\[)", r"#\\#", re.sub(r"^(\s*):(?=:)", r"\1\\:", line))
    return line


def code(text: str) -> str:
    """A Markdown code span. Inside one there are no tags, links or mentions."""
    text = inert(text)
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    return f"{fence} {text} {fence}" if "`" in text else f"{fence}{text}{fence}"


def prose(text: str) -> str:
    """A sentence for Markdown. Every word that is more than letters and punctuation becomes code."""

    def word(found: re.Match[str]) -> str:
        if found[1] or _PLAIN_WORD.fullmatch(found[0]):
            return found[0]
        core = found[0].rstrip(".,;:)") or found[0]
        return code(core) + found[0][len(core) :]

    return _WORD.sub(word, inert(text))


def fenced(lines: list[str], language: str = "") -> str:
    text = "\n".join(map(inert, lines))
    fence = "`" * max(3, max(map(len, re.findall("`+", text)), default=0) + 1)
    return f"{fence}{language}\n{text}\n{fence}"
