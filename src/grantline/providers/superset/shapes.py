"""The shapes of Superset's replies. A field that access depends on has no default."""

from typing import Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictBool

from grantline.providers.replies import Count, Exact, Text


class Shape(BaseModel):
    model_config = ConfigDict(defer_build=True)


class Page(Shape):
    count: Count
    result: list[Any]


class One(Shape):
    result: dict[str, Any]


class Item(Shape):
    #: Where it is listed, what the list is ordered by, and the columns to ask for if not all.
    resource: ClassVar[str]
    order: ClassVar[str] = "id"
    columns: ClassVar[tuple[str, ...]] = ()

    id: int


class Named(Item):
    name: str


class Me(Item):
    resource = "me"

    email: Text


class User(Item):
    resource = "security/users"
    columns = ("id", "username", "email", "active", "roles.id", "roles.name", "groups")

    username: str
    email: Text
    #: Null counts as inactive when they sign in.
    active: StrictBool | None
    roles: list[Named]
    groups: list[Named]


class GroupName(Named):
    resource = "security/groups"
    columns = ("id", "name")


class Group(Named):
    resource = "security/groups"

    description: Text
    roles: list[Named]
    users: list[Item]


class Role(Named):
    resource = "security/roles/search"

    permission_ids: list[int]
    user_ids: list[int]
    group_ids: list[int]


class Name(Shape):
    name: str


class Permission(Item):
    resource = "security/permissions-resources"

    #: Superset can leave a pair behind with one half deleted. It grants nothing.
    permission: Name | None
    view_menu: Name | None


class Table(Item):
    table_name: str
    schema_name: Exact = Field(alias="schema")


class Database(Item):
    database_name: str


class Dataset(Table):
    resource = "dataset"
    order = "table_name"
    columns = (
        *("id", "table_name", "schema", "catalog", "sql"),
        *("database.id", "database.database_name", "owners.id"),
    )

    catalog: Exact
    sql: Exact
    database: Database
    owners: list[Item]


class Rule(Named):
    resource = "rowlevelsecurity"
    order = "name"

    description: Text
    filter_type: Literal["Regular", "Base"]
    group_key: Exact
    clause: Text
    roles: list[Named]
    tables: list[Table]
