"""What the files say about the warehouse that runs their row filters."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

DialectName: TypeAlias = Literal[
    "snowflake", "bigquery", "databricks", "postgres", "duckdb", "redshift", "sqlite"
]
#: `char` is padded with spaces. `real` may have four bytes. Nothing is assumed of the values of `other`.
ColumnType: TypeAlias = Literal[
    "text", "char", "enum", "integer", "decimal", "double", "real", "boolean", "date", "timestamp", "other"
]

_SPELLINGS: dict[ColumnType, str] = {
    "text": "string, varchar, nvarchar, character varying",
    "char": "character, nchar, bpchar",
    "enum": "",
    "integer": "int, bigint, smallint, tinyint, hugeint, long, short, byteint, int2, int4, int8, int64, "
    "ubigint, uinteger, usmallint, utinyint, serial, bigserial",
    "decimal": "number, numeric, bignumeric, bigdecimal",
    "double": "double precision, float8, float64",
    "real": "float, float4",
    "boolean": "bool",
    "date": "",
    "timestamp": "datetime, timestamptz, timestamp_ntz, timestamp_ltz, timestamp_tz, timestamp_ns, "
    "timestamp with time zone, timestamp without time zone",
    "other": "time, timetz, interval, uuid, json, jsonb, variant, super, object, array, list, map, struct, "
    "record, bytes, bytea, binary, blob, citext, inet, cidr, money, geography, geometry, "
    "time with time zone, time without time zone",
}
TYPE_NAMES: dict[str, ColumnType] = {
    name: kind for kind, others in _SPELLINGS.items() for name in (kind, *others.split(", ")) if name
}


def column_type(written: str) -> ColumnType | None:
    """The type behind a name such as `VARCHAR(255)` or `ARRAY<STRING>`, or None for an unknown name."""
    if written.endswith("[]"):
        return "other"
    if re.fullmatch(r"(number|numeric|decimal) *\(\d+ *(, *0)?\)", written.lower()):
        return "integer"
    return TYPE_NAMES.get(" ".join(re.sub(r"<.*>|\(.*\)", " ", written.lower()).split()))


@dataclass(frozen=True)
class Warehouse:
    """With no dialect, a proof must hold in every one. With no type for a column, for every type."""

    dialect: DialectName | None = None
    columns: frozenset[tuple[str, ColumnType]] = frozenset()
    #: Whether the platform may expand a condition as a Jinja template before the warehouse sees it.
    templates: bool = False

    def type_of(self, column: str) -> ColumnType | None:
        """Letter case is ignored, so two columns that differ only in it have a type only if they agree."""
        types = self._types.get(column.lower(), set())
        return next(iter(types)) if len(types) == 1 else None

    def declares(self, column: str) -> bool:
        return column.lower() in self._types

    @cached_property
    def _types(self) -> dict[str, set[ColumnType]]:
        types: dict[str, set[ColumnType]] = {}
        for name, kind in self.columns:
            types.setdefault(name.lower(), set()).add(kind)
        return types
