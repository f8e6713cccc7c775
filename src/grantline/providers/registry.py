"""The installed providers, ours included, found through one entry-point group."""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from grantline.model import GrantlineError, Platform
from grantline.providers.protocol import Provider


@cache
def _installed() -> dict[str, EntryPoint]:
    return {point.name.lower(): point for point in entry_points(group="grantline.providers")}


def provider_named(name: str) -> Provider:
    """Raises KeyError. A policy can only choose among what is installed: it never names a module."""
    point = _installed()[name]
    try:
        provider = point.load()
    except Exception as error:  # a plug-in may fail in any way
        raise GrantlineError(f"The provider '{name}' could not be loaded: {error}.") from error
    if not isinstance(provider, Provider):
        raise GrantlineError(f"The entry point {point.value} is not a grantline.providers.Provider.")
    return provider


class Platforms(Mapping[str, Platform]):
    """Each provider's platform by name. Only the one that is asked for is imported."""

    def __getitem__(self, name: str) -> Platform:
        return provider_named(name).platform

    def __iter__(self) -> Iterator[str]:
        return iter(_installed())

    def __len__(self) -> int:
        return len(_installed())
