"""Names an install's datasets and permissions without its local ids, so that files fit any copy of it.

Superset calls a permission `datasource_access on [shop].[customers](id:1)`. Here the id is dropped, and
only names that would then be equal are spelt out further.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from grantline.model import Dataset, PlatformError
from grantline.providers.superset import shapes
from grantline.providers.superset.platform import ALL_DATA, bracketed, wider_permissions

_WITH_ID = re.compile(r"((?:datasource|database)_access on .*?)\.?\(id:(\d+)\)", re.DOTALL)


class Location(NamedTuple):
    database: str
    catalog: str
    schema: str
    table: str

    def own_permission(self, identifier: int) -> str:
        """As Superset spells it."""
        return f"datasource_access on {bracketed(self.database, self.table)}(id:{identifier})"


class Inventory:
    def __init__(
        self,
        permissions: Sequence[shapes.Permission],
        datasets: Sequence[shapes.Dataset],
        in_rules: Iterable[shapes.Table],
    ) -> None:
        """`in_rules` may have datasets that the list hides from the caller."""
        self._listed = {dataset.id: dataset for dataset in datasets}
        self.void_permissions = {p.id for p in permissions if not (p.permission and p.view_menu)}
        self._spelt = {
            p.id: f"{p.permission.name} on {p.view_menu.name}"
            for p in permissions
            if p.permission and p.view_menu
        }
        self.locations = {
            d.id: Location(d.database.database_name, d.catalog, d.schema_name, d.table_name) for d in datasets
        }
        for table in in_rules:
            if table.id not in self.locations and (found := self._locate(table)):
                self.locations[table.id] = found
        self.dataset_names = _distinct({n: _dataset_names(n, at) for n, at in self.locations.items()})
        self.permission_names, self.unplaced_permissions = self._name_permissions()
        self._dataset_ids = {name: number for number, name in self.dataset_names.items()}
        self._permission_ids = {name: number for number, name in self.permission_names.items()}

    def dataset_ids(self, names: Iterable[str]) -> list[int]:
        return _ids("dataset", names, self._dataset_ids)

    def permission_ids(self, names: Iterable[str]) -> list[int]:
        return _ids("permission", names, self._permission_ids)

    def datasets(self, people: Mapping[int, str]) -> dict[str, Dataset]:
        """`people` has each user's key by their id."""
        ours = {self._spelt[number]: name for number, name in self.permission_names.items()}
        found = {}
        for number, at in self.locations.items():
            listed = self._listed.get(number)
            *between, database = wider_permissions(at.database, at.catalog, at.schema)
            database = _database_permission(listed.database) if listed else database
            chain = (ours.get(name, name) for name in (at.own_permission(number), *between, database))
            reads, inverts = list[shapes.Dataset](), False
            if listed and listed.sql:
                # sqlglot is slow to import, and many installs have no virtual dataset.
                from grantline.providers.superset.virtual import read_by

                reads, inverts = read_by(listed, self._listed.values())
            found[self.dataset_names[number]] = Dataset(
                permissions=tuple(name for name in chain if name in self._permission_ids),
                reads=frozenset(self.dataset_names[dataset.id] for dataset in reads),
                inverts=bool(reads) and inverts,
                owners=frozenset(people[o.id] for o in (listed.owners if listed else ()) if o.id in people),
            )
        return found

    def _locate(self, table: shapes.Table) -> Location | None:
        """A rule does not name its dataset's database or catalog, but the permissions do."""
        start, end = "datasource_access on [", f"].[{table.table_name}](id:{table.id})"
        own = [name for name in self._spelt.values() if name.endswith(end) and name.startswith(start)]
        if len(own) != 1:
            return None
        database = own[0].removeprefix(start).removesuffix(end)
        schema = re.compile(
            rf"schema_access on \[{re.escape(database)}\]\.\[(.*)\]\.\[{re.escape(table.schema_name)}\]"
        )
        catalogs = [found[1] for name in self._spelt.values() if (found := schema.fullmatch(name))]
        catalog = catalogs[0] if len(catalogs) == 1 else ""
        return Location(database, catalog, table.schema_name, table.table_name)

    def _name_permissions(self) -> tuple[dict[int, str], set[int]]:
        """Also gives those that keep an id because no known dataset tells them from a namesake."""
        live = {at.own_permission(n): _permission_names(n, at) for n, at in self.locations.items()}
        for dataset in self._listed.values():
            spelt = _database_permission(dataset.database)
            live[spelt] = [_without_id(spelt), spelt]
        names = _distinct({n: live[spelt] for n, spelt in self._spelt.items() if spelt in live})
        # The rest include those of deleted datasets, which give way to the live ones.
        taken = {name for spellings in live.values() for name in spellings}
        rest = {n: [_without_id(spelt), spelt] for n, spelt in self._spelt.items() if n not in names}
        names |= _distinct({n: both[1:] if both[0] in taken else both for n, both in rest.items()})
        namesakes = defaultdict[str, set[int]](set)
        for number, spelt in self._spelt.items():
            namesakes[_without_id(spelt)].add(number)
        unplaced = (group for group in namesakes.values() if len(group) > 1 and group & rest.keys())
        return names, set[int]().union(*unplaced)


def _without_id(permission: str) -> str:
    found = _WITH_ID.fullmatch(permission)
    return found[1] if found else permission


def _database_permission(database: shapes.Database) -> str:
    return f"database_access on [{database.database_name}].(id:{database.id})"


def _dataset_names(identifier: int, at: Location) -> list[str]:
    short, full = (".".join(filter(None, parts)).strip() for parts in (at._replace(catalog=""), at))
    return [short, full, f"{full}(id:{identifier})"]


def _permission_names(identifier: int, at: Location) -> list[str]:
    forms = at._replace(catalog="", schema=""), at._replace(catalog=""), at
    return [*(f"datasource_access on {bracketed(*form)}" for form in forms), at.own_permission(identifier)]


def _distinct(spellings: Mapping[int, Sequence[str]]) -> dict[int, str]:
    """Each thing has its spellings, shortest first. It moves to the next while it shares one."""
    names = {number: own[0] for number, own in spellings.items()}
    for level in range(1, max(map(len, spellings.values()), default=0)):
        uses = Counter(names.values())
        for number in [number for number, name in names.items() if uses[name] > 1]:
            names[number] = spellings[number][min(level, len(spellings[number]) - 1)]
    return names


def _ids(what: str, names: Iterable[str], known: Mapping[str, int]) -> list[int]:
    if missing := sorted(set(names) - known.keys()):
        raise PlatformError(
            f"Superset shows no {what} '{missing[0]}'. Check its name, or create it there first."
            + f" An account without '{ALL_DATA[0]}' does not see every dataset." * (what == "dataset"),
            reason="conflict",
        )
    return sorted(known[name] for name in names)
