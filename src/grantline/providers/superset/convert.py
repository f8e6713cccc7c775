"""From Superset's replies to the model."""

from collections.abc import Iterable

from grantline.model import Filter, Group, Kind, Member, PlatformError, Role, Workspace
from grantline.model.names import is_ambiguous, key_of, name_key
from grantline.providers.superset import shapes
from grantline.providers.superset.inventory import Inventory
from grantline.providers.superset.platform import BUILTIN_ROLES


class UnlistedError(PlatformError):
    """A reply refers to something that was not in its list, or that had another name there."""

    def __init__(self, holder: str, what: str) -> None:
        super().__init__(f"'{holder}' has {what}, which was not there a moment ago.", reason="edited")


class Converter:
    """Turns ids into the keys that they have in `state`. A name must agree too, as ids are used again."""

    def __init__(self, inventory: Inventory, state: Workspace) -> None:
        self._inventory = inventory
        kinds: tuple[Kind, ...] = ("role", "group")
        self._keys = {
            (kind, thing.id, live_name_key(state, kind, key)): key
            for kind in kinds
            for key, thing in state.all(kind).items()
        }

    def role(self, role: shapes.Role) -> Role:
        names, held = self._inventory.permission_names, set(role.permission_ids)
        held -= self._inventory.void_permissions
        if unknown := held - names.keys():
            raise UnlistedError(role.name, f"the permission with the id {min(unknown)}")
        return Role(
            name=role.name.strip(),
            permissions=frozenset(names[number] for number in held),
            builtin=role.name in BUILTIN_ROLES,
            id=str(role.id),
        )

    def group(self, group: shapes.Group) -> Group:
        roles = self._keys_of("role", group.roles, group.name)
        return Group(name=group.name.strip(), description=group.description, roles=roles, id=str(group.id))

    def member(self, user: shapes.User) -> Member:
        return Member(
            name=user.email,
            roles=self._keys_of("role", user.roles, user.email),
            groups=self._keys_of("group", user.groups, user.email),
            id=str(user.id),
        )

    def filter(self, rule: shapes.Rule) -> Filter:
        for table in rule.tables:
            known = self._inventory.locations.get(table.id)
            if known is None or (known.schema, known.table) != (table.schema_name, table.table_name):
                raise UnlistedError(rule.name, f"the dataset '{table.table_name}'")
        roles, is_base = self._keys_of("role", rule.roles, rule.name), rule.filter_type == "Base"
        return Filter(
            name=rule.name.strip(),
            description=rule.description,
            category=rule.group_key,
            condition=rule.clause,
            datasets=frozenset(self._inventory.dataset_names[table.id] for table in rule.tables),
            roles=frozenset() if is_base else roles,
            except_roles=roles if is_base else None,
            id=str(rule.id),
        )

    def _keys_of(self, kind: Kind, things: Iterable[shapes.Named], holder: str) -> frozenset[str]:
        keys = set()
        for thing in things:
            if (key := self._keys.get((kind, str(thing.id), key_of(thing.name)))) is None:
                raise UnlistedError(holder, f"the {kind} '{thing.name}'")
            keys.add(key)
        return frozenset(keys)


def live_name_key(state: Workspace, kind: Kind, key: str) -> str:
    """The key of a thing's name on the platform. One that awaits a rename still has its old name."""
    return name_key(key) if is_ambiguous(key) else key_of(state.all(kind)[key].name)
