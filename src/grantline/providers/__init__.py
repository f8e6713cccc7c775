"""Platforms to `Workspace` and steps to platforms. This module is all that a plug-in needs to import."""

from grantline.providers.protocol import (
    BulkWriter,
    Checklist,
    Connection,
    Context,
    MaybeWrittenError,
    Progress,
    Provider,
    Reader,
    Writer,
)

__all__ = [
    "BulkWriter",
    "Checklist",
    "Connection",
    "Context",
    "MaybeWrittenError",
    "Progress",
    "Provider",
    "Reader",
    "Writer",
]
