"""When two names are the same name, and what someone probably meant."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import cache
from typing import Any, TypeVar

_V = TypeVar("_V")

# Letters and marks that show as nothing, beyond what str.isprintable knows.
_BLANKS = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\u3164\ufe00-\ufe0f\uffa0\U000e0100-\U000e01ef]"
)


def visible(text: str) -> bool:
    return text.isprintable() and (text.isascii() or not _BLANKS.search(text))


def key_of(name: str) -> str:
    """The identity of a name or address: blind to letter case, Unicode form and surrounding spaces.

    `lower`, not `casefold`: folding would make `straße.example` and `strasse.example` one domain.
    """
    name = name.strip().lower()
    return name if name.isascii() else unicodedata.normalize("NFC", name)


def ambiguous_key(name: str, identifier: str) -> str:
    """The key of a live thing that its name does not identify. No file can name it, so it is left alone."""
    return f"{key_of(name)}\0{identifier}"


def is_ambiguous(key: str) -> bool:
    return "\0" in key


def name_key(key: str) -> str:
    """The key that a thing would have, were it not set aside."""
    return key.partition("\0")[0]


class ByAddress(dict[str, _V]):
    """A dict whose keys are `key_of` addresses, and in which an address is found however it is written."""

    def __getitem__(self, address: str) -> _V:
        return super().__getitem__(_as_key(address))

    def __contains__(self, address: object) -> bool:
        return super().__contains__(_as_key(address))

    def get(self, address: str, default: Any = None, /) -> Any:
        return super().get(_as_key(address), default)


def _as_key(address: Any) -> Any:
    return key_of(address) if isinstance(address, str) else address


def variable_suffix(workspace: str) -> str:
    """The <NAME> of GRANTLINE_TOKEN_<NAME>."""
    return re.sub(r"[^A-Z0-9]", "_", workspace.upper())


def tidy(text: str) -> str:
    """Free text as it is compared: servers trim it and editors choose their own line ends."""
    return text.replace("\r\n", "\n").replace("\r", "\n").strip()


def matches(key: str, patterns: Iterable[str]) -> bool:
    """Whether a key fits any pattern. Only `*` is special, as names may hold `?` and `[`."""
    return any(_matcher(pattern)(key) for pattern in patterns)


@cache
def _matcher(pattern: str) -> Callable[[str], object]:
    first, *rest = map(re.escape, key_of(pattern).split("*"))
    # Atomic groups keep a pattern with many stars from backtracking for ever.
    middle = "".join(f"(?>.*?{part})" for part in rest[:-1])
    return re.compile(first + middle + (f".*{rest[-1]}" if rest else ""), re.DOTALL).fullmatch


def suggest(word: str, choices: Iterable[str], likeness: float = 0.7) -> str:
    """A "did you mean" sentence, or nothing when no choice is near."""
    by_key = {key_of(choice): choice for choice in choices}
    key = key_of(word)[:200]
    near = get_close_matches(key, sorted(by_key), n=10, cutoff=likeness)
    if "@" in key:  # a shared domain makes any two addresses look alike
        near = [
            other for other in near if get_close_matches(key.split("@")[0], [other.split("@")[0]], cutoff=0.5)
        ]
    return f"Did you mean '{by_key[near[0]]}'?" if near else ""


def listing(words: Iterable[str], most: int = 5) -> str:
    """`a, b and c`, or `a, b, c and 7 more`."""
    words = list(words)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def joined(roles: Iterable[str]) -> str:
    """Several roles as one name, such as `admin + billing`."""
    return " + ".join(sorted(roles, key=key_of))


def parts_of(name: str) -> list[str]:
    """The reverse of `joined`."""
    return [part.strip() for part in name.split(" + ") if part.strip()] or [name]
