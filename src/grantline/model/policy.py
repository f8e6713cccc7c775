"""What the files of one workspace say."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, time, timedelta
from functools import cached_property
from typing import Self, TypeAlias

from grantline.model.catalogue import Catalogue
from grantline.model.finding import Finding, Place
from grantline.model.names import is_ambiguous, joined, matches, name_key
from grantline.model.platform import Platform
from grantline.model.warehouse import ColumnType, DialectName, Warehouse
from grantline.model.workspace import Kind, Ref, Step, Workspace

#: A person, with a group or one role among several. With neither, it is their whole entry.
GrantKey: TypeAlias = tuple[str, str | None, str | None]
#: For what a group or role has only through `includes`: the names of those that lead to it, outermost first.
Paths: TypeAlias = Mapping[tuple[str, str], tuple[str, ...]]

#: The settings that name a member, a role or a group.
NAMES_IN_SETTINGS = ("acts_as", "invite_as", "owner_role", "owner_group")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The `workspace` and `safeguards` sections. `acts_as` and `invite_as` are keys."""

    name: str
    provider: str
    id: str
    branch: str | None = None
    acts_as: str | None = None
    admins_exempt_from_filters: bool = True
    extra_permissions: frozenset[str] = frozenset()
    invite_as: str | None = None
    requests_per_minute: int | None = None
    include: tuple[str, ...] = ()
    min_owners: int = 1
    max_removals: int = 25
    seats: int | None = None
    #: Where the platform's roles differ from one service to the next: their names, and the owner's key.
    roles: tuple[str, ...] = ()
    owner_role: str | None = None
    owner_group: str | None = None
    service: str | None = None
    warehouse: DialectName | None = None
    #: Each column's name and type.
    columns: frozenset[tuple[str, ColumnType]] = frozenset()
    #: The keys of those `roles` whose name holds ` + `, and that are one role all the same.
    single_roles: frozenset[str] = field(default=frozenset(), compare=False)
    #: A provider that finds no endpoint for a kind may only carry on if the files have none of it.
    declared_kinds: frozenset[Kind] = field(default=frozenset(), compare=False)


@dataclass(frozen=True, kw_only=True)
class Expiry:
    """A grant with `until`: a membership of `group`, one `role` among several, or the person's whole entry.

    The grant is gone from `moment` on. After a whole entry they have `next_roles`, or else they leave.
    """

    person: str
    moment: datetime
    group: str | None = None
    role: str | None = None
    next_roles: frozenset[str] = frozenset()

    @property
    def then(self) -> str | None:
        return joined(self.next_roles) or None

    @property
    def removes(self) -> bool:
        """Whether the person then leaves the workspace."""
        return self.group is None and self.role is None and not self.next_roles

    @property
    def grant(self) -> GrantKey:
        """What ends, whenever it does."""
        return self.person, self.group, self.role

    @property
    def until(self) -> str:
        """As a user would write it."""
        moment = self.moment.astimezone(UTC)
        if moment.time() == time():
            return (moment - timedelta(days=1)).date().isoformat()
        return moment.isoformat().replace("+00:00", "Z")

    @property
    def path(self) -> tuple[str, ...]:
        """The arguments for `Policy.place`."""
        if self.group is not None:
            return "group", self.group, "members", self.person
        return ("member", self.person, "roles", self.role) if self.role else ("member", self.person)

    def step_in(self, workspace: Workspace) -> Step:
        if self.group is not None:
            return Step(action="leave", kind="group", key=self.group, people=(self.person,))
        if self.removes:
            return Step(action="delete", kind="member", key=self.person)
        member = workspace.members.get(self.person)
        roles = member.roles - {self.role} if member and self.role else self.next_roles
        return Step(action="update", kind="member", key=self.person).setting({"roles": roles})


@dataclass(frozen=True, kw_only=True)
class Rule:
    """A limit on effective access. It binds people who fit every selector that is given."""

    name: str
    emails: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    roles: tuple[str, ...] = ()
    holding: tuple[str, ...] = ()
    exceptions: tuple[str, ...] = ()
    never: tuple[str, ...] = ()
    never_together: tuple[str, ...] = ()
    rows_within: str | None = None
    #: The datasets that `rows_within` is for. With none, it is for all.
    datasets: tuple[str, ...] = ()
    at_most: int | None = None


@dataclass(frozen=True, kw_only=True)
class LedgerThen:
    """What the ledger can say of a past time."""

    #: Its last record by then. None if it cannot tell what was in force.
    seen: datetime | None
    problems: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.seen:
            words = (
                f"Anyone who held more, by the ledger's record of {self.seen:%Y-%m-%d %H:%M} UTC, is marked "
                "as still in force. What the files gave may not all have been applied."
            )
        else:
            why = "cannot tell what was in force" if self.problems else "began later"
            words = f"It is not what the platform was seen to hold: the ledger {why}."
        return " ".join([words, *self.problems])


@dataclass(frozen=True, kw_only=True)
class Past:
    """The commit whose files answer for a past date, and when it reached the branch."""

    commit: str
    time: datetime
    #: A later commit, still before that date, whose files are invalid.
    invalid: str | None = None
    ledger: LedgerThen | None = None

    def __str__(self) -> str:
        words = f"This is what the files declared then, in commit {self.commit[:12]} of {self.time:%Y-%m-%d}."
        words += (
            f" The later commit {self.invalid[:12]} is passed over, as its files are invalid."
            if self.invalid
            else ""
        )
        return f"{words} {self.ledger or 'It is not what the platform was seen to hold.'}"


@dataclass(frozen=True, kw_only=True)
class Origin:
    """Where a policy was read from."""

    #: The policies folder, and the workspace's own folder relative to it.
    root: str = "."
    folder: str = "."
    #: The other workspaces under `root`, whether or not they were asked for.
    others: tuple[Settings, ...] = ()
    #: Whether it was asked for by name, and not as one of all that `root` holds.
    by_name: bool = False
    #: Set if it is not from the files on disk, but from history.
    past: Past | None = None
    #: The bytes of each file that was read from disk, by its path from `root`.
    files: Mapping[str, bytes] = field(default_factory=dict, compare=False, repr=False)
    #: The text of each file, wherever it was read from.
    texts: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)


@dataclass(frozen=True, kw_only=True)
class Policy:
    settings: Settings
    platform: Platform
    #: Everything that the files declare, with every timed grant still in force.
    declared: Workspace
    #: Name patterns for live things that are left alone.
    unmanaged: Mapping[Kind, tuple[str, ...]] = field(default_factory=dict)
    #: Groups with `members: unmanaged`.
    open_groups: frozenset[str] = frozenset()
    #: The earlier keys of things that have `previously`.
    previously: Mapping[tuple[Kind, str], tuple[str, ...]] = field(default_factory=dict)
    #: For each address under a member's `previously`, the key of that member.
    earlier_addresses: Mapping[str, str] = field(default_factory=dict)
    #: By group and person, and by role and permission.
    group_paths: Paths = field(default_factory=dict, compare=False, repr=False)
    role_paths: Paths = field(default_factory=dict, compare=False, repr=False)
    #: For each group that others include: those others.
    included_in: Mapping[str, tuple[str, ...]] = field(default_factory=dict, compare=False, repr=False)
    #: For each group that has `reviewers`: their addresses.
    reviewers: Mapping[str, tuple[str, ...]] = field(default_factory=dict, compare=False, repr=False)
    #: Each `reason`, by what it is for, as `Expiry.grant` names that.
    reasons: Mapping[GrantKey, str] = field(default_factory=dict, compare=False, repr=False)
    #: By key, how the files spell each name and pattern in the settings and the rules.
    spellings: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    #: Earliest first.
    expiries: tuple[Expiry, ...] = ()
    rules: tuple[Rule, ...] = ()
    #: As the files record it. `platform.catalogue` also has what they name beyond it.
    catalogue: Catalogue | None = None
    #: Who is signed in, once the platform has said so, if they may make changes.
    signed_in: str | None = field(default=None, compare=False)
    #: What reading the files turned up, short of an error.
    warnings: tuple[Finding, ...] = field(default=(), compare=False)
    origin: Origin = field(default=Origin(), compare=False, repr=False)
    #: Where something is declared: `place("group", key)`, `place("group", key, "members", person)`.
    place: Callable[..., Place | None] = field(default=lambda *path: None, compare=False, repr=False)

    @property
    def name(self) -> str:
        return self.settings.name

    def spelled(self, key: str) -> str:
        return self.spellings.get(key, key)

    @property
    def caller(self) -> str | None:
        """The member who applies."""
        return self.signed_in or self.settings.acts_as

    def with_catalogue_and_caller(self, live: Workspace) -> Self:
        """The policy with what the platform says of its catalogue and of the caller."""
        if live.catalogue is None and live.caller is None:
            return self
        platform, catalogue = self.platform, live.catalogue
        if catalogue:
            platform = platform.with_catalogue(catalogue.with_hidden(platform.datasets))
        member = live.members.get(live.caller or "")
        roles = (live.roles[key] for key in live.roles_of(member)) if member else ()
        writes = any(not role.permissions.isdisjoint(platform.write_permissions.values()) for role in roles)
        return replace(self, platform=platform, signed_in=live.caller if writes else None)

    def with_datasets_from(self, other: "Policy") -> Self:
        """The policy, knowing of the datasets that another version of the files names. Else a dataset
        would seem to vanish with its last filter.
        """
        ours, theirs = self.platform.catalogue, other.platform.catalogue
        if ours is None or theirs is None or ours == theirs:
            return self
        return replace(
            self, platform=self.platform.with_catalogue(ours.including(theirs.permissions, theirs.datasets))
        )

    def with_owner_group_renamed(self, later: "Policy") -> Self:
        """The policy, for judging a state that has the keys of a later version of the files."""
        old, new = self.platform.owner_group, later.platform.owner_group
        if old not in later.previously.get(("group", new or ""), ()) or self.declares("group", new or ""):
            return self
        platform, settings = replace(self.platform, owner_group=new), replace(self.settings, owner_group=new)
        return replace(self, platform=platform, settings=settings)

    @property
    def exempt_roles(self) -> frozenset[str]:
        return self.platform.exempt_roles if self.settings.admins_exempt_from_filters else frozenset()

    @cached_property
    def warehouse(self) -> Warehouse:
        return Warehouse(self.settings.warehouse, self.settings.columns, self.platform.templates)

    @property
    def permissions(self) -> frozenset[str]:
        return self.platform.permissions | self.settings.extra_permissions

    def groups_around(self, group: str) -> list[str]:
        """The groups that joining this one also puts a person in, nearest first."""
        found = [group]
        for key in found:
            found += [outer for outer in self.included_in.get(key, ()) if outer not in found]
        return found[1:]

    def declares(self, kind: Kind, key: str) -> bool:
        thing = self.declared.all(kind).get(key)
        return thing is not None and thing.known

    def leaves_alone(self, kind: Kind, key: str) -> bool:
        """A thing that still has a name from `previously`, and so could not be renamed, is left alone too."""
        spared = self.fits_unmanaged(kind, key) or (kind, key) in self._earlier_names or is_ambiguous(key)
        return spared and not self.declares(kind, key)

    def fits_unmanaged(self, kind: Kind, key: str) -> bool:
        return matches(name_key(key), self.unmanaged.get(kind, ()))

    @cached_property
    def _earlier_names(self) -> frozenset[Ref]:
        return frozenset((kind, old) for (kind, _), names in self.previously.items() for old in names)

    @property
    def timed_owners(self) -> set[str]:
        """Those who hold the owner role or a place in the owner group, if they do, only until some date."""
        platform, groups = self.platform, {None, self.platform.owner_group}
        if platform.owners_through_groups:
            groups |= {
                key for key, group in self.declared.groups.items() if platform.owner_role in group.roles
            }
        people = {expiry.person for expiry in self.expiries if expiry.group in groups}
        return {person for person in people if not platform.is_owner(self.lasting, person)}

    @cached_property
    def lasting(self) -> Workspace:
        """What the files ask for once every timed grant has ended."""
        return after_expiries(self.declared, self.expiries)

    @cached_property
    def expiry_of(self) -> Mapping[GrantKey, Expiry]:
        return {expiry.grant: expiry for expiry in self.expiries}

    def expired(self, moment: datetime) -> list[Expiry]:
        return [expiry for expiry in self.expiries if expiry.moment <= moment]

    def at(self, moment: datetime) -> Workspace:
        """What the files ask for at a moment."""
        return after_expiries(self.declared, self.expired(moment))


def is_whole_folder(policies: Sequence[Policy]) -> bool:
    """Whether a job is for the policies folder as a whole, so that a workspace that comes or goes matters."""
    origin = policies[0].origin
    return not origin.by_name and len(policies) > len(origin.others)


def after_expiries(workspace: Workspace, expiries: Iterable[Expiry]) -> Workspace:
    for expiry in expiries:
        if expiry.person in workspace.members:
            workspace = workspace.after(expiry.step_in(workspace))
    return workspace
