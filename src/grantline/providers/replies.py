"""Checks that any provider's replies fit: their shape, a list's completeness, and unique names."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from grantline.model import Kind, PlatformError, Thing
from grantline.model.names import key_of

MAX_PAGES = 20_000
_ATTEMPTS = 3

_M = TypeVar("_M", bound=BaseModel)
_T = TypeVar("_T", bound=Thing)
_R = TypeVar("_R")


class ShiftedError(PlatformError):
    """A list changed while it was read, or its pages do not add up."""


def fit(model: type[_M], data: Any, endpoint: str) -> _M:
    """The message names the field but never its value, which could be anything."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"]))
        problem = "is missing" if first["type"] == "missing" else f"is not as expected ({first['msg']})"
        subject = f"the field `{field}`" if field else "the reply"
        raise PlatformError(f"GET {endpoint}: {subject} {problem}. Run `grantline doctor`.") from None


def steadily(read: Callable[[], _R]) -> _R:
    """Read again while a list shifts, and then give up: a partial list is never taken for the whole."""
    for _ in range(_ATTEMPTS - 1):
        try:
            return read()
        except ShiftedError:
            continue
    return read()


def by_key(kind: Kind, things: Iterable[_T]) -> dict[str, _T]:
    found: dict[str, _T] = {}
    for thing in sorted(things, key=lambda thing: (key_of(thing.name), thing.id)):
        if not (key := key_of(thing.name)):
            raise PlatformError(f"The {kind} with the id {thing.id} has no name. Name it on the platform.")
        if (first := found.setdefault(key, thing)) is not thing:
            raise PlatformError(
                f"Two {kind}s are called '{thing.name}', with the ids {first.id} and {thing.id}. "
                "Neither is touched. Rename or remove one on the platform."
            )
    return found
