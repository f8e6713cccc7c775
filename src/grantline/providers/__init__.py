"""Platforms to `Workspace`, and steps to platforms. A plug-in needs to import nothing but this module."""

from grantline.model import (
    Catalogue,
    Dataset,
    Filter,
    Group,
    Member,
    Platform,
    PlatformError,
    Role,
    Settings,
    Step,
    Workspace,
)
from grantline.model.catalogue import DataAccess
from grantline.model.names import key_of
from grantline.providers.protocol import (
    BulkWriter,
    Check,
    Checklist,
    Connection,
    Context,
    MaybeWrittenError,
    Progress,
    Provider,
    QuickReader,
    Reader,
    Writer,
    WriteTest,
)

__all__ = [
    "BulkWriter",
    "Catalogue",
    "Check",
    "Checklist",
    "Connection",
    "Context",
    "DataAccess",
    "Dataset",
    "Filter",
    "Group",
    "MaybeWrittenError",
    "Member",
    "Platform",
    "PlatformError",
    "Progress",
    "Provider",
    "QuickReader",
    "Reader",
    "Role",
    "Settings",
    "Step",
    "Workspace",
    "WriteTest",
    "Writer",
    "key_of",
]
