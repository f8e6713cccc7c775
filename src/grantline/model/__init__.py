"""The domain's values. No I/O."""

from grantline.model.catalogue import Catalogue, Dataset
from grantline.model.finding import Finding, GrantlineError, Place, PlatformError, PolicyError, RefusedError
from grantline.model.platform import Platform
from grantline.model.policy import Expiry, Policy, Rule, Settings
from grantline.model.warehouse import Warehouse
from grantline.model.workspace import (
    KINDS,
    Doubt,
    Filter,
    Group,
    Kind,
    Member,
    Ref,
    Role,
    Step,
    Thing,
    Unmodelled,
    Workspace,
)

__all__ = [
    "KINDS",
    "Catalogue",
    "Dataset",
    "Doubt",
    "Expiry",
    "Filter",
    "Finding",
    "GrantlineError",
    "Group",
    "Kind",
    "Member",
    "Place",
    "Platform",
    "PlatformError",
    "Policy",
    "PolicyError",
    "Ref",
    "RefusedError",
    "Role",
    "Rule",
    "Settings",
    "Step",
    "Thing",
    "Unmodelled",
    "Warehouse",
    "Workspace",
]
