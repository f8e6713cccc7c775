"""Completion in bash, which splits words at `@`, `=` and `:`, and does not quote what it inserts."""

import os
import re
from shlex import quote

_SPLIT = re.compile(r"\n([@=:])(?:\n(?=[^-\n]))?")
#: The start of the present word, which bash will leave as it is.
_KEPT = "_GRANTLINE_KEPT"


def rejoin_words() -> None:
    """So that click sees `bo@example.com` as one word. Its script puts a line break between words."""
    if not _is_completing() or "\n" not in os.environ.get("COMP_WORDS", ""):
        return
    typed = os.environ["COMP_WORDS"].split("\n")[: int(os.environ["COMP_CWORD"]) + 1]
    words = _SPLIT.sub(r"\1", "\n".join(typed)).split("\n")
    os.environ["COMP_WORDS"], os.environ["COMP_CWORD"] = "\n".join(words), str(len(words) - 1)
    value = words[-1].partition("=")[2] if words[-1].startswith("-") else words[-1]
    # bash replaces an `@` together with what follows it.
    os.environ[_KEPT] = re.sub(r"@?[^@=:]*$", "", value, count=1) if len(words[-1]) > len(typed[-1]) else ""


def for_the_shell(name: str) -> str | None:
    """None if the word has a quote open, inside which the shell would act on a part of the name."""
    if not _is_completing():
        return name
    word = os.environ.get("COMP_WORDS", "").split("\n")[-1]
    if re.search("['\"]", word) and re.search(r"""[$`\\"'!]""", name):
        return None
    return name if word.startswith(("'", '"')) else quote(name[len(os.environ.get(_KEPT, "")) :])


def _is_completing() -> bool:
    return os.environ.get("_GRANTLINE_COMPLETE") == "bash_complete"
