"""The shapes of SCIM replies. Attribute names are blind to letter case, and null is the same as absent."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field, model_validator


def lowered(data: Any) -> Any:
    return {k.lower(): v for k, v in data.items() if v is not None} if isinstance(data, dict) else data


class Shape(BaseModel):
    model_config = ConfigDict(alias_generator=lambda name: name.replace("_", ""), coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _normalised(cls, data: Any) -> Any:
        return lowered(data)


class Feature(Shape):
    supported: bool = False
    max_operations: int = 1
    max_payload_size: int = 0
    max_results: int = 0


class Pagination(Shape):
    """RFC 9865."""

    cursor: bool = False
    max_page_size: int = 0


class Features(Shape):
    documentation_uri: str = ""
    patch: Feature = Feature()
    bulk: Feature = Feature()
    etag: Feature = Feature()
    filter: Feature = Feature()
    pagination: Pagination = Pagination()


class Meta(Shape):
    version: str = ""
    location: str = ""


class Entry(Shape):
    """A member of a group, or a group of a user."""

    value: str
    display: str = ""
    type: str = ""
    ref: str = Field(default="", validation_alias="$ref")

    @property
    def kind(self) -> str:
        """`user`, `group`, `serviceprincipal` and so on, or nothing where the entry does not say."""
        folder = self.ref.rstrip("/").rpartition("/")[0].rpartition("/")[2]
        stated = "" if self.type.lower() in ("direct", "indirect") else self.type
        return (stated or folder.removesuffix("s")).lower()


class Label(Shape):
    """A role or an entitlement. Slack sends some that hold nothing."""

    value: str = ""
    display: str = ""
    type: str = ""

    @model_validator(mode="before")
    @classmethod
    def _normalised(cls, data: Any) -> Any:
        return {"value": data} if isinstance(data, str) else lowered(data)


def names_of(labels: list[Label]) -> list[str]:
    names = {(label.value or label.display or label.type).strip() for label in labels}
    return sorted(names - {""}, key=str.lower)


class Resource(Shape):
    model_config = ConfigDict(extra="allow")

    id: str
    meta: Meta = Meta()
    roles: list[Label] = []
    entitlements: list[Label] = []

    @property
    def extensions(self) -> dict[str, dict[str, Any]]:
        """By URN, in lower case."""
        extra = self.model_extra or {}
        return {k: lowered(v) for k, v in extra.items() if k.startswith("urn:") and isinstance(v, dict)}

    @property
    def shown(self) -> set[str]:
        return self.model_fields_set | set(self.model_extra or ())

    @property
    def is_bare(self) -> bool:
        """Keycloak shows nothing but the id and the name of a user or group that it protects."""
        return self.shown <= {"id", "schemas", "user_name", "display_name"}


class User(Resource):
    user_name: str
    external_id: str = ""
    #: A service that has never been told otherwise leaves it out.
    active: bool = True
    groups: list[Entry] = []


class Members(Resource):
    """All that a group is sure to hold when its members are asked for."""

    #: None where it is left out, which does not mean that there are none.
    members: list[Entry] | None = None


class Group(Members):
    display_name: str


class Page(Shape):
    schemas: Any = None
    total_results: int | None = Field(None, ge=0)
    next_cursor: str = ""
    resources: list[Any] = []
