"""Reads a whole Superset: its users, groups, roles and rules, and the permissions and datasets they name."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from grantline.model import Catalogue, Doubt, PlatformError, Ref, Workspace
from grantline.model.names import count, key_of, listing
from grantline.providers.ambiguities import ANYONE, RETRY_OR_CORRECT, by_address, by_name, with_doubts
from grantline.providers.superset import shapes
from grantline.providers.superset.convert import Converter, UnlistedError
from grantline.providers.superset.endpoints import Endpoints
from grantline.providers.superset.inventory import Inventory
from grantline.providers.superset.platform import ALL_DATA, BUILTIN_ROLES

_ATTEMPTS = 3


class SupersetReader:
    def __init__(self, api: Endpoints) -> None:
        self.api = api
        #: What the last read found and a `Workspace` has no place for. The writer needs both.
        self.inventory = Inventory((), (), ())
        self.accounts: dict[int, shapes.User] = {}

    def read(self) -> Workspace:
        """The lists are read one after another, so an edit in between can make them disagree."""
        for _ in range(_ATTEMPTS):
            try:
                return self._read()
            except UnlistedError as error:
                problem = error
        raise PlatformError(
            f"{problem} If someone is editing Superset, try again. If not, run `superset init`, or see "
            "whether a setting hides it from its list.",
            reason="edited",
        )

    def _read(self) -> Workspace:
        api = self.api
        me = api.me()
        # Users after groups and roles, so that one who is added meanwhile is not taken for hidden.
        groups, roles = api.all(shapes.Group), api.all(shapes.Role)
        users, rules = api.all(shapes.User), api.all(shapes.Rule)
        datasets, permissions = api.all(shapes.Dataset), api.all(shapes.Permission)
        inventory = Inventory(permissions, datasets, (table for rule in rules for table in rule.tables))

        live = Workspace(roles=by_name(map(Converter(inventory, Workspace()).role, roles)))
        live = replace(live, groups=by_name(map(Converter(inventory, live).group, groups)))
        convert = Converter(inventory, live)
        live = replace(
            live,
            filters=by_name(map(convert.filter, rules)),
            members=by_address(convert.member(user) for user in users if user.active),
            caller=key_of(me.email),
        )
        own = (role for role in roles if _is_held_by(me.id, role, groups))
        held = {inventory.permission_names.get(number) for role in own for number in role.permission_ids}
        catalogue = Catalogue(
            permissions=frozenset(inventory.permission_names.values()),
            roles={r.name: convert.role(r).permissions for r in roles if r.name in BUILTIN_ROLES},
            datasets=inventory.datasets({user.id: key_of(user.email) for user in users if user.email}),
            hides_datasets=held.isdisjoint(ALL_DATA),
        )
        self.inventory, self.accounts = inventory, {user.id: user for user in users}
        doubts = list(_hidden_users(users, roles, groups))
        if catalogue.hides_datasets:
            doubts += _namesakes(live, inventory)
        return with_doubts(replace(live, catalogue=catalogue), doubts)


def _is_held_by(user: int, role: shapes.Role, groups: Sequence[shapes.Group]) -> bool:
    through = (group for group in groups if group.id in role.group_ids)
    return user in role.user_ids or any(member.id == user for group in through for member in group.users)


def _hidden_users(
    users: Sequence[shapes.User], roles: Sequence[shapes.Role], groups: Sequence[shapes.Group]
) -> Iterator[Doubt]:
    held = {n for role in roles for n in role.user_ids} | {u.id for group in groups for u in group.users}
    if hidden := sorted(held - {user.id for user in users}):
        yield Doubt(
            message=f"The list of users is not whole: it leaves out {count(len(hidden), 'user')} whom a role "
            f"or group holds (id {listing(map(str, hidden))}).",
            hint=f"Superset's setting EXCLUDE_USERS_FROM_LISTS does that. {RETRY_OR_CORRECT}",
            things=ANYONE,
        )


def _namesakes(live: Workspace, inventory: Inventory) -> Iterator[Doubt]:
    """With datasets hidden, two permissions for tables of one name may not get the names that files use."""
    unplaced = {inventory.permission_names[number] for number in inventory.unplaced_permissions}
    holders: set[Ref] = {("role", key) for key, role in live.roles.items() if role.permissions & unplaced}
    if holders:
        names = sorted(unplaced & {p for _, key in holders for p in live.roles[key].permissions})
        yield Doubt(
            message=f"This account cannot see which dataset or database is meant by {listing(names)}, "
            "as another has the same name.",
            hint=f"Give the account that grantline uses the permission '{ALL_DATA[0]}'.",
            things=frozenset(holders),
        )
