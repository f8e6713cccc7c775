"""What `reconcile` is given."""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

from grantline.access.invitees import WasPlaced
from grantline.model import Finding, Policy, Workspace
from grantline.model.memory import Memory
from grantline.model.names import key_of


@dataclass(frozen=True, kw_only=True)
class Base:
    """One workspace's files at an earlier commit."""

    ref: str = ""
    commit: str = ""
    #: None if the workspace was not there, or its files were invalid.
    policy: Policy | None = None
    #: Why they were invalid.
    problem: Finding | None = None
    #: Who had yet to accept when they were applied, if the ref says, and who has been parked since.
    invited: frozenset[str] | None = None
    parked: frozenset[str] = frozenset()
    #: Other workspaces that have been taken out of the files since.
    removed: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Inputs:
    policy: Policy
    moment: datetime
    #: None stands for a workspace that is just as `review` has it. The plan then has no steps.
    live: Workspace | None = None
    #: Where `live` was read from.
    target: str = ""
    #: The files to compare with, for the gate.
    review: Base | None = None
    #: The files last applied. What they gave, and the platform no longer does, was taken away by hand.
    applied: Base | None = None
    #: What the ledger remembers, brought up to date with `live`. It takes the place of `applied`.
    memory: Memory | None = None
    #: Why only revocations may go ahead: the ledger cannot be used, or the files are not merged.
    ledger_fault: Finding | None = None
    unmerged: Finding | None = None
    #: Whom the branch lists, where these files are not merged.
    merged_people: Container[str] = ()
    was_placed: WasPlaced = lambda person: None
    #: Whether an apply parked this person, and did not finish.
    was_parked: Callable[[str], bool] = lambda person: False


@dataclass(frozen=True, kw_only=True)
class Scope:
    """The part of the files that a run is for. With nothing set, that is all of them."""

    #: The keys of the only people whose entries and memberships are to change.
    people: frozenset[str] | None = None
    #: Their addresses as they were given.
    typed: tuple[str, ...] = field(default=(), compare=False)
    #: Those whom the files have dropped since they were last applied.
    leavers: bool = False
    #: The grants whose time is up.
    ended: bool = False
    #: With `ended`: also those who have accepted their invitation, or with a ledger, all that is merged.
    accepted: bool = False

    @classmethod
    def of(cls, only: Iterable[str] | None, expired_only: bool, due: bool, leavers: bool = False) -> Self:
        typed = tuple(only or ())
        people = None if only is None else frozenset(map(key_of, typed))
        return cls(people=people, typed=typed, leavers=leavers, ended=expired_only or due, accepted=due)

    @property
    def is_part(self) -> bool:
        return self != EVERYTHING

    def spelled(self, person: str) -> str:
        return next((address.strip() for address in self.typed if key_of(address) == person), person)


EVERYTHING, EXPIRED, DUE = Scope(), Scope(ended=True), Scope(ended=True, accepted=True)


@dataclass(frozen=True, kw_only=True)
class Options:
    #: These two lift one safeguard each. No other can be lifted.
    allow_removals: int | None = None
    allow_transient_access: bool = False
    fail_on_widening: bool = False
    #: The names of people, groups and roles whose removals by hand are to be undone. `*` is all.
    give_back: frozenset[str] = frozenset()
    #: Show every difference, and hold nothing back. Any error then refuses the plan.
    preview: bool = False


PREVIEW = Options(preview=True)
