"""Shortens a long list of permissions for reading."""

from collections import Counter

from grantline.model import Platform
from grantline.model.names import count

_MANY_PERMISSIONS = 12


def compact(permissions: list[str], platform: Platform) -> list[str]:
    """A long list with each whole category as one wildcard, or else with a count for each area."""
    if len(permissions) <= _MANY_PERMISSIONS:
        return permissions
    if platform.areas:
        opens_data = [p for p in permissions if platform.opens_data(p)]
        areas = Counter(platform.area_of(p) for p in permissions if not platform.opens_data(p))
        counts = ", ".join(f"{area} {number}" for area, number in sorted(areas.items()))
        return [*opens_data, *[f"{count(areas.total(), 'permission')} ({counts})"] * bool(areas)]
    partial = {key.partition(".")[0] for key in platform.permissions.symmetric_difference(permissions)}
    categories = ((key, key.partition(".")[0]) for key in permissions)
    shortened = (key if name in partial or name == key else f"{name}.*" for key, name in categories)
    return list(dict.fromkeys(shortened))
