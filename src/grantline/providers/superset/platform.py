"""What Superset has and lacks. Until an install is read or imported, it is taken to be a fresh 6.1.0."""

import json
from importlib.resources import files

from grantline.model import KINDS, Catalogue, Dataset, Platform
from grantline.model.catalogue import DataAccess

BUILTIN_ROLES = ("Admin", "Alpha", "Gamma", "sql_lab", "Public")
ALL_DATA = ("all_datasource_access on all_datasource_access", "all_database_access on all_database_access")

#: The permission that listing each resource takes.
TO_READ = {
    "me": "can_read on CurrentUserRestApi",
    "security/users": "can_get on User",
    "security/groups": "can_get on Group",
    "security/roles/search": "can_list_roles on RoleRestAPI",
    "security/permissions-resources": "can_get on PermissionViewMenu",
    "rowlevelsecurity": "can_read on Row Level Security",
    "dataset": "can_read on Dataset",
}


def bracketed(*parts: str | None) -> str:
    """`[shop].[main]`, as Superset names data in a permission."""
    return ".".join(f"[{part}]" for part in parts if part)


def wider_permissions(database: str, catalog: str | None, schema: str | None) -> list[str]:
    """Those that open a dataset along with its neighbours, narrowest first."""
    return [
        *([f"schema_access on {bracketed(database, catalog, schema)}"] if schema else []),
        *([f"catalog_access on {bracketed(database, catalog)}"] if catalog else []),
        f"database_access on {bracketed(database)}",
    ]


def _guess(name: str) -> Dataset | None:
    parts = name.split(".")
    if not (2 <= len(parts) <= 4 and all(parts)):
        return None
    database, *between, table = parts
    catalog, schema = [None, None, *between][-2:]
    own = f"datasource_access on {bracketed(database, table)}"
    return Dataset(permissions=(own, *wider_permissions(database, catalog, schema)))


def _fresh_install() -> Catalogue:
    """The file groups permissions by who holds them. `tests/support/superset_catalogue.py` writes it."""
    by_holders = json.loads(files(__package__).joinpath("fresh_install.json").read_text())
    holders = {
        f"{action} on {resource}": roles.split()
        for roles, resources in by_holders.items()
        for resource, actions in resources.items()
        for action in actions.split()
    }
    roles = {role: frozenset(p for p in holders if role in holders[p]) for role in BUILTIN_ROLES}
    return Catalogue(permissions=frozenset(holders), roles=roles)


_DATA_PATTERNS = tuple(f"{level}_access on *" for level in ("datasource", "schema", "catalog", "database"))

_DATA_ACCESS = DataAccess(
    query=frozenset(
        {
            "can_read on Chart",
            "can_explore_json on Superset",
            "can_query on Api",
            "can_samples on Datasource",
            "can_get_column_values on Datasource",
        }
    ),
    everything=ALL_DATA,
    patterns=_DATA_PATTERNS,
    guess=_guess,
    example="shop.main.customers",
    bypass="SQL Lab",
    bypass_permissions=frozenset({"can_execute_sql_query on SQLLab"}),
    bypass_hint="Take SQL Lab away from them, or turn on Superset's feature flag RLS_IN_SQLLAB.",
)

_AREAS = {
    "Data": (*_DATA_PATTERNS, *ALL_DATA),
    "Menus": ("menu_access on *",),
    "Charts": ("* on chart", "* on explore*", "*explore* on superset", "*slice* on superset", "* on api"),
    "Dashboards": ("* on *dashboard*", "*dashboard* on superset"),
    "Datasets": ("* on dataset", "* on datasource", "*datasource* on superset"),
    "Databases": ("* on database",),
    "SQL Lab": ("* on sqllab*", "* on *query", "* on tab*view", "*sqllab* on superset", "all_query_access *"),
    "Security": (
        "* on user",
        "* on userdb*",
        "* on *registration*",
        "* on role*",
        "* on *group*",
        "* on permission*",
        "* on viewmenu*",
        "* on row*level*security",
        "* on security*",
        "* on *password*",
        "* on apikey",
        "* on log",
    ),
    "Alerts": ("* on reportschedule",),
    "Other": ("*",),
}

PLATFORM = Platform(
    title="Superset",
    roles={},
    kinds=frozenset(KINDS),
    group_grants=True,
    lacks=frozenset(
        {("role", "description"), ("group", "permissions"), ("group", "filters"), ("filter", "enabled")}
    ),
    several_roles=True,
    role_filters=True,
    data_access=_DATA_ACCESS,
    templates=True,
    writes_whole_members=True,
    writes_permissions_apart=True,
    owner_role="admin",
    owners_through_groups=True,
    read_permissions=frozenset(TO_READ.values()),
    write_permissions={
        "role": "can_add_role_permissions on Role",
        "filter": "can_write on Row Level Security",
        "group": "can_put on Group",
        "member": "can_put on User",
    },
    other_write_permissions=frozenset(
        {"can_read on SecurityRestApi", "can_post on User", "can_put on Role"}
        | {f"can_{verb} on {resource}" for verb in ("post", "delete") for resource in ("Group", "Role")}
    ),
    longest_names={"role": 64, "group": 100, "filter": 255},
    areas=_AREAS,
    reading=(
        "can_read on *",
        "can_get* on *",
        "can_list* on *",
        "can_show on *",
        "can_info on *",
        "menu_access *",
        *_AREAS["Data"],
    ),
    full_names=True,
    renames_members=True,
    id_is_label=True,
    signs_in=True,
).with_catalogue(_fresh_install())
