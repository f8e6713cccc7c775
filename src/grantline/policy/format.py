"""The policy format. These models are the one source of `policy.schema.json`: run `make schema`."""

import json
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

Name = Annotated[str, Field(min_length=1)]
Names = Name | list[Name]
Description = Annotated[str | None, Field(description="Free text, shown on the platform.")]
Reason = Annotated[
    str | None, Field(description="Why the grant was made. It is for reviewers and is not sent.")
]
Previously = Annotated[
    list[Name], Field(description="Earlier names. A live one is renamed, and so keeps its id and members.")
]
Until = Annotated[
    Name,
    Field(description="The last day of the grant in UTC (2027-01-31), or its end (2027-01-31T18:00Z)."),
]
Permissions = Annotated[
    list[Name],
    Field(description='Permission keys such as syncs.read. Wildcards work too: sources.*, "*.read".'),
]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class WorkspaceSection(_Strict):
    """Which workspace the files are for."""

    name: Name
    """The workspace's name in output, in --workspace and in GRANTLINE_TOKEN_<NAME>."""
    provider: Name
    """The platform: zeotap, superset, scim, zenovay, or a plug-in."""
    id: Name
    """The platform's id for the workspace."""
    branch: Name = ""
    """The branch at origin that the workspace follows. Applies take only its files, and keep a ledger."""
    acts_as: Name = ""
    """The member whose token grantline uses. It turns on the lock-out and authority checks."""
    admins_exempt_from_filters: bool = True
    """Mirrors the platform's setting: owners and admins see every row. The default is true."""
    extra_permissions: list[Name] = []
    """Permission keys that the platform has beyond grantline's catalogue."""
    invite_as: Name = ""
    """A role with no permissions. Invitees who are to be filtered hold it until they are in their groups."""
    requests_per_minute: int = Field(0, ge=0)
    """How fast to call the platform. The default is its own limit; 0 turns pacing off."""
    warehouse: Name = ""
    """Where row filters run: snowflake, bigquery, databricks, postgres, duckdb, redshift or sqlite."""
    columns: dict[Name, Name] = {}
    """The columns that row filters read, each with its SQL type, such as `signup: date`."""
    include: list[Name] = []
    """More folders of policy files, relative to this workspace's folder and inside the repository."""
    seats: int = Field(default=1, ge=1)
    """How many members and invitees the subscription allows."""
    roles: list[Name] = []
    """SCIM only: the service's role names. The default is owner, admin and member."""
    owner_role: Name = ""
    """SCIM only: the role that counts as owner. The default is owner."""
    owner_group: Name = ""
    """SCIM only: the group whose members count as owners, for a service that has no roles."""
    service: Name = ""
    """SCIM only: aws, databricks, github, keycloak, notion or slack, for how that service differs."""


class Unmanaged(_Strict):
    """Live things that are left alone unless they are declared. * matches anything."""

    members: list[Name] = []
    """Address patterns, such as "*@vendor.example"."""
    groups: list[Name] = []
    """Group name patterns, such as "okta-*"."""
    roles: list[Name] = []
    """Role name patterns."""
    filters: list[Name] = []
    """Filter name patterns."""


class Safeguards(_Strict):
    """Limits that are checked before the first write."""

    min_owners: int = Field(default=1, ge=1)
    """The fewest lasting owners that the workspace may have. The default is 1."""
    max_removals: int = Field(default=25, ge=0)
    """The most removals that one apply makes without --allow-removals. The default is 25."""


class Role(_Strict):
    """A custom role."""

    description: Description = None
    previously: Previously = []
    permissions: Permissions = []
    includes: list[Name] = []
    """Built-in or declared roles whose permissions it has too."""
    without: Annotated[
        list[Name], Field(description="Permissions of those that it leaves out. Wildcards work too.")
    ] = []


class Filter(_Strict):
    """A row-level access filter."""

    description: Description = None
    previously: Previously = []
    category: str = ""
    """A person's filters are joined with OR within a category, and with AND across categories."""
    condition: Name
    """One SQL boolean expression, such as region = 'EMEA'."""
    enabled: bool = True
    """A disabled filter hides nothing. The default is true."""
    datasets: list[Name] = []
    """Superset only: the datasets that it filters, each as database.schema.table."""
    roles: list[Name] = []
    """Superset only: it binds whoever holds one of these roles, directly or through a group."""
    except_roles: list[Name] = []
    """Superset only, in place of `roles`: it binds everyone who holds none of these."""


class TimedRole(_Strict):
    """One of a person's roles, with an end or a reason."""

    role: Name
    """A built-in or declared role."""
    until: Until = ""
    reason: Reason = None


class TimedGroup(_Strict):
    """One of a person's groups, with an end or a reason."""

    group: Name
    """A declared group."""
    until: Until = ""
    reason: Reason = None


class Member(_Strict):
    """A person's role or roles, with an end, a reason or a name."""

    role: Name = ""
    """A built-in or declared role."""
    roles: list[Name | TimedRole] = []
    """Superset and SCIM only, in place of `role`: all their own roles."""
    until: Until = ""
    then: Name = ""
    """The role from then on. Without it, the person leaves the workspace."""
    reason: Reason = None
    groups: list[Name | TimedGroup] = []
    """Groups that they are in, beside those whose own lists have them."""
    previously: Annotated[
        list[Name], Field(description="Earlier addresses. The account is renamed where the platform can.")
    ] = []
    name: Name = ""
    """Their full name. Superset and SCIM services are sent it when they are created."""


class Membership(_Strict):
    """A group membership, with an end or a reason."""

    email: Name
    """The member's address."""
    until: Until = ""
    reason: Reason = None


class Group(_Strict):
    """People who share permissions and row filters."""

    description: Description = None
    previously: Previously = []
    role: Name | None = None
    """A role whose permissions the members get as well as their own."""
    roles: list[Name] = []
    """Superset only, in place of `role`: several such roles."""
    permissions: Permissions = []
    filters: list[Name] = []
    """The filters that bind the members. Someone with no filter in any group sees every row."""
    members: list[Name | Membership] | Literal["unmanaged"] = []
    """Addresses, [] for none, or the word unmanaged to leave the list to the platform."""
    includes: list[Name] = []
    """Groups whose members are members of this one too, until the same dates."""
    reviewers: list[Name] = []
    """The addresses of those who review its members. Without any, the owners do."""


class Selector(_Strict):
    """Whom a rule is for. People must fit every key that is given, and any one value of each."""

    email: Names = []
    """An address or a pattern."""
    group: Names = []
    """Members of this group."""
    role: Names = []
    """People with this role, as their own or through a group."""
    permission: Names = []
    """People who hold this permission by any route. Wildcards work too."""


class Rule(_Strict):
    """A limit on effective access."""

    description: Annotated[str | None, Field(description="Why the rule is there.")] = None
    selector: Selector = Field(Selector(), alias="for")
    """Whom the rule is for. The default is everyone."""
    exceptions: list[Name] = Field([], alias="except")
    """Addresses or patterns that the rule is not for."""
    never: list[Name] = []
    """Permissions that they may not hold. Wildcards work too."""
    never_together: list[Name] = Field([], min_length=2)
    """Permissions that nobody may hold all of."""
    rows_within: Name = ""
    """An SQL condition that must be provably true of every row they see."""
    datasets: list[Name] = Field([], min_length=1)
    """Superset only: the datasets that `rows_within` is for. The default is all."""
    at_most: int = Field(0, ge=0)
    """The most people that the rule may be for."""


class Dataset(_Strict):
    """A dataset, and who may query it."""

    permissions: list[Name]
    """The permissions that open it, narrowest first."""
    reads: list[Name] = []
    """For a virtual dataset: the datasets whose filters it inherits."""
    inverts: bool = False
    """Whether fewer rows in those can give more rows in it, as with NOT IN."""
    owners: list[Name] = []
    """The addresses of those who need no permission to query it."""


class Catalogue(_Strict):
    """What the install offers. `import` and `drift --adopt` write it, for `validate` and `diff` to use."""

    datasets: dict[str, Dataset] = {}
    """Datasets, by name."""
    roles: dict[str, list[Name]]
    """The permissions of each built-in role."""
    permissions: list[Name] = []
    """The permissions that neither of those mentions."""


class PolicyFile(_Strict):
    """One file of a grantline policy. Any file may hold any of these keys."""

    version: Literal[1] = 1
    """The version of the policy format."""
    workspace: WorkspaceSection = Field(None)  # type: ignore[assignment]  # optional, but never null
    """Which workspace the files are for. It is given once."""
    unmanaged: Unmanaged = Unmanaged()
    """Live things that are left alone unless they are declared."""
    safeguards: Safeguards = Safeguards()
    """The fewest owners, and the most removals in one apply."""
    roles: dict[str, Role] = {}
    """Custom roles, by name."""
    filters: dict[str, Filter] = {}
    """Row-level access filters, by name."""
    members: dict[str, Name | Member] = {}
    """Each person's role by address, as in `bo@example.com: admin`."""
    groups: dict[str, Group] = {}
    """Groups, by name."""
    rules: dict[str, Rule] = {}
    """Limits on effective access, by name."""
    catalogue: Catalogue = Field(None)  # type: ignore[assignment]  # optional, but never null
    """Superset only: the install's permissions, built-in roles and datasets. It is given once."""


class _ForEditors(GenerateJsonSchema):
    """Leaves out titles, and the defaults above, which only mark a field as optional."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def sort(self, value: JsonSchemaValue, parent_key: str | None = None) -> JsonSchemaValue:
        return value


def schema_text() -> str:
    schema = PolicyFile.model_json_schema(schema_generator=_ForEditors)
    return json.dumps({"$schema": _ForEditors.schema_dialect, **schema}, indent=2) + "\n"


if __name__ == "__main__":
    print(schema_text(), end="")
