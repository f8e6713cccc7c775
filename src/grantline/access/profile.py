"""Everything about one person's access, with names in place of keys."""

from dataclasses import dataclass
from datetime import datetime
from functools import cache, partial

from grantline.access.datasets import worth_showing
from grantline.access.effective import AccessTable
from grantline.access.holdings import Holding, holdings_of
from grantline.model import Expiry, Member, Platform, Policy, Workspace
from grantline.model.names import joined
from grantline.rows.sets import as_sql
from grantline.rows.views import ALL_DATA, View


@dataclass(frozen=True, kw_only=True)
class FilterUse:
    name: str
    category: str
    condition: str
    #: The person's groups that have it, or have a role that it is bound to.
    groups: tuple[str, ...]
    #: The person's roles that it is bound to. With neither, it binds all but some roles.
    roles: tuple[str, ...] = ()
    datasets: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Profile:
    person: str
    #: Their own roles as one name, and one by one.
    role: str
    roles: tuple[str, ...]
    status: str
    groups: tuple[str, ...]
    #: For each group that they are in only through `includes`: the groups that lead to them.
    paths: dict[str, tuple[str, ...]]
    #: Each permission, with the grants that give it.
    permissions: dict[str, tuple[str, ...]]
    #: The SQL condition for the rows that they see: TRUE for every row, FALSE for none. Where
    #: that differs between datasets, it is not SQL but a list of what `datasets` has.
    rows: str
    #: The condition for each dataset that they may query, on a platform that has datasets.
    datasets: dict[str, str]
    filters: tuple[FilterUse, ...]
    #: Whether their role is exempt from those filters.
    exempt: bool
    #: Their grants that will end, in words.
    endings: tuple[str, ...]
    #: Unmanaged roles of theirs, whose permissions the files cannot tell.
    unknown_roles: tuple[str, ...]
    #: Each of their own roles and each group, with its end and its reason.
    grants: tuple[Holding, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Excess:
    """What someone held at a past time beyond what the files gave them."""

    #: Any of `expired`, `unapplied` and `by-hand`.
    causes: tuple[str, ...]
    #: Whether the files did not have them at all.
    account: bool
    grants: tuple[str, ...]
    permissions: tuple[str, ...]
    #: Whether they may have seen more rows.
    rows: bool


class Profiles:
    """Everyone's access in one workspace, as the files declare it or, if `live`, as the platform has it."""

    def __init__(self, policy: Policy, workspace: Workspace, moment: datetime, live: bool) -> None:
        self.policy, self.workspace, self.moment, self.live = policy, workspace, moment, live
        self.table, self.people = AccessTable(workspace, policy), sorted(workspace.members)
        #: The groups whose members are not known here, as the files leave them to the platform.
        self.unlisted_groups = [] if live else sorted(policy.open_groups)
        #: Gives a person's own roles and their groups.
        self.holdings = cache(partial(holdings_of, state=workspace, policy=policy, moment=moment))
        #: For a past time: those who held more than this by the ledger, and just their access as it was held.
        self.excess: dict[str, Excess] = {}
        self.held: Profiles | None = None
        self._expiries: dict[str, list[Expiry]] = {}
        for expiry in policy.expiries:
            self._expiries.setdefault(expiry.person, []).append(expiry)

    def __getitem__(self, person: str) -> Profile:
        workspace, access = self.workspace, self.table[person]
        member = workspace.members[person]
        unknown_roles = [None] * access.unknown_own_role + sorted(access.unknown_roles)
        return Profile(
            person=member.name,
            role=workspace.role_of(member),
            roles=tuple(workspace.role_names(member)),
            status=member.status,
            groups=tuple(workspace.groups[key].name for key in sorted(workspace.groups_of(member))),
            paths={
                workspace.name("group", key): self.policy.group_paths[key, person]
                for key in sorted(member.groups)
                if (key, person) in self.policy.group_paths
            },
            permissions=self.table.sources(person, access.permissions),
            rows=in_one_line(self.policy.platform, access.rows),
            datasets={
                name: as_sql(rows)
                for name, rows in worth_showing(self.policy.platform, access.rows).items()
                if name != ALL_DATA
            },
            filters=tuple(self.use_of(key, member) for key in sorted(self.table.filters(person))),
            exempt=self.table.exempt(person),
            endings=self.expiries(person),
            unknown_roles=tuple(workspace.name("role", key) for key in unknown_roles),
            grants=tuple(self.holdings(person).values()),
        )

    def side_of(self, person: str) -> "Profiles":
        """Someone who held more than the files gave is shown with what they held."""
        return self.held if self.held and person in self.excess else self

    def still_in(self, group: str) -> dict[str, Excess]:
        """By address, those who were in the group though the files did not have them there."""
        held = self.held.workspace if self.held else self.workspace
        people = (held.members_of(group) - self.workspace.members_of(group)) & self.excess.keys()
        return {held.name("member", person): self.excess[person] for person in sorted(people)}

    def behind(self, person: str, permission: str) -> list[Holding]:
        """The person's roles and groups that give the permission."""
        grants = [grant for grant in self.table.grants(person) if permission in grant.permissions]
        keys = {("group", grant.group) if grant.group else ("role", grant.role) for grant in grants}
        return [holding for key, holding in self.holdings(person).items() if key in keys]

    def use_of(self, key: str, member: Member) -> FilterUse:
        workspace, item = self.workspace, self.workspace.filters[key]
        groups = (workspace.groups[group] for group in sorted(workspace.groups_of(member)))
        roles = sorted(item.roles & workspace.roles_of(member))
        return FilterUse(
            name=item.name,
            category=item.category,
            condition=item.condition,
            groups=tuple(group.name for group in groups if key in group.filters or group.roles & item.roles),
            roles=tuple(workspace.name("role", role) for role in roles),
            datasets=tuple(sorted(item.datasets or ())),
        )

    def expiries(self, person: str) -> tuple[str, ...]:
        return tuple(self.in_words(e) for e in self._expiries.get(person, ()) if e.moment > self.moment)

    def in_words(self, expiry: Expiry) -> str:
        declared = self.policy.declared
        if expiry.group is not None:
            return f"leaves group {declared.name('group', expiry.group)} after {expiry.until}"
        return f"{next_for(self.policy, expiry, 'gets')} after {expiry.until}"


def next_for(policy: Policy, expiry: Expiry, gets: str) -> str:
    """What happens to a person when their entry or one of their roles ends, to follow their name."""
    if expiry.removes:
        return "leaves the workspace"
    names = (policy.declared.name("role", key) for key in expiry.next_roles or [expiry.role])
    return f"{'loses' if expiry.role else gets} the role {joined(names)}"


def in_one_line(platform: Platform, view: View) -> str:
    conditions = {name: as_sql(rows) for name, rows in worth_showing(platform, view).items()}
    if len(set(conditions.values())) < 2:
        return next(iter(conditions.values()), "FALSE")
    filtered = [f"{name}: {condition}" for name, condition in conditions.items() if condition != "TRUE"]
    return "; ".join(filtered + ["other datasets: every row"] * (len(filtered) < len(conditions)))
