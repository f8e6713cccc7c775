"""The shapes of SCIM replies. Attribute names are blind to letter case, and null is the same as absent."""

from typing import Any

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, model_validator


class Shape(BaseModel):
    model_config = ConfigDict(alias_generator=lambda name: name.replace("_", ""), coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _normalised(cls, data: Any) -> Any:
        return {k.lower(): v for k, v in data.items() if v is not None} if isinstance(data, dict) else data


class Feature(Shape):
    supported: bool = False
    max_operations: int = 1
    max_payload_size: int = 0


class Features(Shape):
    patch: Feature = Feature()
    bulk: Feature = Feature()
    etag: Feature = Feature()


class Meta(Shape):
    version: str = ""


class Entry(Shape):
    value: str


class RoleEntry(Shape):
    value: str = Field(validation_alias=AliasChoices("value", "display"))


class Resource(Shape):
    id: str
    meta: Meta = Meta()


class User(Resource):
    user_name: str
    #: A service that has never been told otherwise leaves it out.
    active: bool = True
    roles: list[RoleEntry] = []


class Group(Resource):
    display_name: str
    members: list[Entry] = []


class Page(Shape):
    total_results: int = Field(ge=0)
    resources: list[Any] = []
