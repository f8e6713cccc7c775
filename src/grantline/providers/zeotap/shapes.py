"""The shapes of Zeotap's replies. A field that access depends on has no default."""

from datetime import datetime
from typing import Any, Literal, TypeAlias

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, StrictBool

from grantline.model import Kind
from grantline.providers.replies import Count, Text


class Shape(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True, defer_build=True)


class Item(Shape):
    id: str


class Pagination(Shape):
    total: Count


class Page(Shape):
    data: list[Any]
    pagination: Pagination


class WorkspaceShape(Item):
    name: str
    member_count: Count


class RoleShape(Item):
    name: str
    description: Text = ""
    is_system: StrictBool = False
    #: Only a built-in role may go without.
    permissions: list[str] | None = None


class FilterShape(Item):
    name: str
    description: Text = ""
    category: Text
    condition: Text
    enabled: StrictBool


class GroupShape(Item):
    name: str
    description: Text = ""
    role_id: str | None
    member_count: Count | None = None
    subset_count: Count | None = None
    subset_ids: list[str] | None = None


class PermissionsShape(Shape):
    permissions: list[str]


class PersonShape(Item):
    id: str = Field(validation_alias=AliasChoices("id", "member_id", "account_id", "accountId"))
    account_id: str | None = Field(None, validation_alias=AliasChoices("account_id", "accountId"))
    member_id: str | None = None
    email: str
    role_id: str | None = None
    role: str | None = None

    @property
    def ids(self) -> dict[str, str]:
        """By field."""
        given = {"id": self.id, "account_id": self.account_id, "member_id": self.member_id}
        return {field: identifier for field, identifier in given.items() if identifier}


class InviteShape(PersonShape):
    status: Literal["pending", "expired", "accepted", "cancelled", "canceled", "revoked", "declined"]
    expires_at: datetime | None = None


Definition: TypeAlias = RoleShape | FilterShape | GroupShape
SHAPES: dict[Kind, type[Definition]] = {"role": RoleShape, "filter": FilterShape, "group": GroupShape}
