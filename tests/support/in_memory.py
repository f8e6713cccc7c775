"""A platform like Superset that is only a `Workspace` in memory, for laws that need thousands of steps.

`sight_in` works out access by itself, with nothing from `grantline.access`. The integration tests hold
the same laws on a real Superset.
"""

from dataclasses import replace

from grantline.app import connections
from grantline.model import Catalogue, Filter, Group, Member, PlatformError, Role, Workspace
from grantline.providers import Connection, Provider
from grantline.providers.superset.platform import PLATFORM
from tests.support.cli import put
from tests.support.installs import ADMIN, DATA, DATASETS
from tests.support.oracle import rows_where
from tests.support.samples import BO

_DATASETS = {name: PLATFORM.data_access.guess(name) for name in DATASETS}
CATALOGUE = Catalogue(
    permissions=PLATFORM.permissions.union(*(dataset.permissions for dataset in _DATASETS.values())),
    roles=PLATFORM.catalogue.roles,
    datasets=_DATASETS,
)
#: Bo may query the first dataset, and his group limits him to EMEA.
FILES = {
    "roles": {"Data": {"permissions": DATA[:1]}, "EMEA": {"permissions": []}},
    "filters": {
        "EMEA only": {
            "category": "Region",
            "condition": "region = 'EMEA'",
            "datasets": DATASETS,
            "roles": ["EMEA"],
        }
    },
    "members": {ADMIN: {"roles": ["Admin"]}, BO: {"roles": ["Data", "Gamma"]}},
    "groups": {"Europe": {"roles": ["EMEA"], "members": [BO]}},
}


def write(files, **settings):
    heading = {"name": "bi", "provider": "superset", "id": "bi", "warehouse": "sqlite", **settings}
    put("policies/workspace.yaml", {"version": 1, "workspace": heading})
    put("policies/policy.yaml", files)


def workspace_of(files):
    def keys(names):
        return frozenset(name.lower() for name in names)

    def each(section, make):
        return {name.lower(): make(name, entry) for name, entry in files.get(section, {}).items()}

    def groups_of(person):
        return keys(name for name, group in files.get("groups", {}).items() if person in group["members"])

    def row_filter(name, entry):
        return Filter(
            name=name,
            category=entry.get("category", ""),
            condition=entry["condition"],
            datasets=frozenset(entry["datasets"]),
            roles=keys(entry.get("roles", ())),
            except_roles=keys(entry["except_roles"]) if "except_roles" in entry else None,
        )

    return Workspace(
        roles=PLATFORM.builtin_roles()
        | each("roles", lambda name, entry: Role(name=name, permissions=frozenset(entry["permissions"]))),
        filters=each("filters", row_filter),
        groups=each("groups", lambda name, entry: Group(name=name, roles=keys(entry["roles"]))),
        members=each(
            "members", lambda name, e: Member(name=name, roles=keys(e["roles"]), groups=groups_of(name))
        ),
        catalogue=CATALOGUE,
        caller=ADMIN,
    )


def sight_in(state):
    """For each person, a set of their permissions, their ownership and each dataset's rows."""
    found = {}
    for person, member in state.members.items():
        roles = set(member.roles).union(*(state.groups[group].roles for group in member.groups))
        held = set().union(*(state.roles[role].permissions for role in roles))
        found[person] = {p for p in held if "_access on [" not in p} | (
            {"(owner)"} if "admin" in roles else set()
        )
        for name, dataset in state.catalogue.datasets.items():
            if not held & {*dataset.permissions, *PLATFORM.data_access.everything}:
                continue
            found[person].add(dataset.permissions[0])
            by_key = {}
            for key, rule in state.filters.items():
                binds = rule.roles & roles if rule.except_roles is None else not rule.except_roles & roles
                if binds and name in rule.datasets:
                    by_key.setdefault(rule.category or (key,), set()).update(rows_where(rule.condition))
            if "can_read on Chart" in held:
                found[person] |= {(name, row) for row in rows_where("1").intersection(*by_key.values())}
    return found


class InMemory:
    def __init__(self, monkeypatch, files):
        self.state, self.steps, self.refuses = workspace_of(files), [], lambda step: False
        self.watch()
        connection = Connection(target="memory", reader=self, writer=self)
        provider = Provider(platform=PLATFORM, connect=lambda settings, context: connection)
        monkeypatch.setattr(connections, "provider_named", lambda name: provider)

    def watch(self):
        self.sights = [sight_in(self.state)]

    def too_much(self, last=None):
        """Those who ever had something that is in neither the first state nor the last."""
        ends = self.sights[0], last or self.sights[-1]
        return {
            person
            for sight in self.sights
            for person, has in sight.items()
            if not has <= set().union(*(end.get(person, ()) for end in ends))
        }

    def read(self):
        return self.state

    def write(self, step, state):
        if self.refuses(step):
            raise PlatformError("Refused.", reason="refused")
        self.state = self.state.after(step)
        if step.kind == "member" and step.action != "delete":
            assert self.state.members[step.key].roles or self.state.members[step.key].groups
        if step.kind == "role":
            assert len(step.values.keys() & {"name", "permissions"}) < 2
        self.steps.append(step)
        self.sights.append(sight_in(self.state))

    def read_back(self, steps, state):
        return self.state

    def edit(self, kind, key, **values):
        self.state = self.state.put(kind, key, replace(self.state.all(kind)[key], **values))
