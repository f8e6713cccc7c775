"""Workspace access as code. What this module and `grantline.providers` export is the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from grantline.version import __version__ as __version__

__all__ = [
    "GrantlineError",
    "PlatformError",
    "PolicyError",
    "RefusedError",
    "apply_plan",
    "diff_policy",
    "effective_access",
    "load_policy",
    "make_plan",
    "validate_policy",
]

if TYPE_CHECKING:
    from grantline.api import (
        apply_plan,
        diff_policy,
        effective_access,
        load_policy,
        make_plan,
        validate_policy,
    )
    from grantline.model import GrantlineError, PlatformError, PolicyError, RefusedError


def __getattr__(name: str) -> Any:
    """Imported on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'grantline' has no attribute '{name}'")
    return getattr(import_module("grantline.model" if name.endswith("Error") else "grantline.api"), name)
