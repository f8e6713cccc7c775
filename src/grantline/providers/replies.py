"""Checks that any provider's replies fit: their shape, a list's completeness, and unique names."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, ValidationError

from grantline.model import Kind, Member, PlatformError, Thing
from grantline.model.names import listing, tidy

MAX_PAGES = 20_000
_ATTEMPTS = 3

#: A string in which null counts as empty.
Exact = Annotated[str, BeforeValidator(lambda value: "" if value is None else value)]
Text = Annotated[Exact, AfterValidator(tidy)]
Count = Annotated[int, Field(ge=0)]

_M = TypeVar("_M", bound=BaseModel)
_T = TypeVar("_T", bound=Thing)
_R = TypeVar("_R")


class ShiftedError(PlatformError):
    """A list changed while it was read, or its pages do not add up."""

    def __init__(self, endpoint: str, found: int, totals: set[int]) -> None:
        super().__init__(f"GET {endpoint}: the pages hold {found:,} entries of {max(totals):,}.")
        #: Each length that the list was said to have.
        self.totals = totals


def edited(what: str) -> PlatformError:
    """For a look just before a write, which finds that the thing is no longer as it was planned for."""
    return PlatformError(f"Someone else has {what} since it was read.", reason="edited")


def require_unchanged(wanted: Mapping[str, Any], known: Thing, fresh: Thing, fields: Iterable[str]) -> None:
    """A field that already has the wanted value is no obstacle."""
    changed = [
        name
        for name in dict.fromkeys(fields)
        if getattr(fresh, name) not in (getattr(known, name), wanted.get(name, ...))
    ]
    if changed:
        raise edited(f"changed {'their' if isinstance(known, Member) else 'its'} {listing(changed)}")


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


def read_until_stable(read: Callable[[], _R]) -> _R:
    """Read again while a list shifts, and then give up: a partial list is never taken for the whole."""
    totals, problem = set[int](), ""
    for _ in range(_ATTEMPTS):
        try:
            return read()
        except ShiftedError as error:
            totals, problem = totals | error.totals, str(error)
    if len(totals) > 1:
        raise PlatformError(f"{problem} The list seems to be changing. Try again.", reason="edited")
    raise PlatformError(
        f"{problem} Its length held steady over {_ATTEMPTS} reads, so the server pages it wrongly or hides "
        "entries from this token. Check what the token may see, or ask the vendor."
    )


def too_long(path: str) -> PlatformError:
    return PlatformError(f"GET {path}: the list is over the limit of {MAX_PAGES:,} pages.")


def only_one(kind: Kind, namesakes: Iterable[_T]) -> _T | None:
    """For something that was just created, and has to be found by its name."""
    found = sorted(namesakes, key=lambda thing: thing.id)
    if len(found) > 1:
        raise PlatformError(
            f"Two {kind}s are called '{found[1].name}', with the ids {found[0].id} and {found[1].id}. "
            "Neither is touched. Rename or remove one on the platform."
        )
    return found[0] if found else None
