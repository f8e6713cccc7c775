"""What grantline asks of a platform. A provider has a reading half and a writing half."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol, runtime_checkable

from grantline.model import Platform, PlatformError, Settings, Step, Workspace
from grantline.model.finding import Reason


class MaybeWrittenError(PlatformError):
    """A write was sent and its fate is unknown. Any other PlatformError means that nothing was written."""

    def __init__(self, message: str, *, may_resend: bool, reason: Reason = "unavailable") -> None:
        super().__init__(message, reason=reason)
        #: False while the platform may still be working on it.
        self.may_resend = may_resend


class UnreachableError(PlatformError):
    """No request can succeed for now: the network is down, the token is refused, or waiting is over."""

    reason = "unavailable"


class Reader(Protocol):
    def read(self) -> Workspace:
        """The whole workspace, built-in roles included. Never a part: that raises PlatformError.

        What is all there and yet ambiguous goes in `Workspace.doubts`, or else raises too.
        """


@runtime_checkable
class QuickReader(Reader, Protocol):
    """For a platform whose groups are slow to read, and make nobody an owner. Removing or demoting
    someone, or finding nothing to do, then does without `read`.
    """

    def read_people(self) -> Workspace:
        """Every role, member and invitation, with no group or filter."""

    def group_sizes(self) -> Mapping[str, int | None]:
        """Every group by key, with its number of members if that is told."""

    def people_in(self, group: str) -> frozenset[str]:
        """The keys of the members of one of those groups."""


@runtime_checkable
class GroupReader(QuickReader, Protocol):
    """Lets someone be taken out of one group without reading the others."""

    def with_groups(self, people: Workspace, only: Collection[str] | None = None) -> Workspace:
        """What `read_people` gave, with every group and filter.

        With `only`, which are keys from `group_sizes`, it has just those of them that have no filter.
        """


class Writer(Protocol):
    """`state` is the workspace as the applier last knew it, with the platform's ids."""

    def write(self, step: Step, state: Workspace) -> None:
        """Carry out one step. Raises PlatformError, or MaybeWrittenError."""

    def read_back(self, steps: Sequence[Step], state: Workspace) -> Workspace:
        """`state` with whatever these steps touch read afresh. They share one action and one kind."""


@runtime_checkable
class BulkWriter(Writer, Protocol):
    def bulk_size(self, step: Step) -> int:
        """How many steps like this one fit in a request."""

    def write_bulk(self, steps: Sequence[Step], state: Workspace) -> Sequence[PlatformError | None]:
        """Carry out steps that do not depend on each other, and give each one's error."""


@runtime_checkable
class Checklist(Protocol):
    """The writing half of a platform with no API."""

    def instruction(self, step: Step, state: Workspace) -> str:
        """How a person carries out the step."""


class Progress:
    """Hears how long work is going. This one ignores it."""

    #: Set once the user has asked to stop. No further write is sent, and nothing is waited for.
    interrupted = False
    #: Set by a process that connects again and again, so that all its requests keep to one rate limit.
    pacers: dict[object, Any] | None = None

    def update(self, label: str, done: int, total: int, seconds_left: float | None = None) -> None:
        pass

    def note(self, text: str) -> None:
        pass


@dataclass(frozen=True, kw_only=True)
class Context:
    """What a provider may use beyond the policy, which never holds a secret or an address."""

    environ: Mapping[str, str] = field(repr=False)
    roster: Path | None = None
    progress: Progress = field(default_factory=Progress)


class Check(NamedTuple):
    """One line of `grantline doctor`."""

    outcome: Literal["ok", "failed", "untested"]
    subject: str
    detail: str = ""


@dataclass(frozen=True, kw_only=True)
class Connection:
    #: Where it leads, without secrets. A saved plan is for this target alone.
    target: str
    reader: Reader
    writer: Writer | Checklist
    #: Tests the provider's assumptions, by reading alone.
    checks: Callable[[], Iterator[Check]] = lambda: iter(())
    #: After a read: the `workspace.service` that seems to fit, where none is set.
    suggested_service: Callable[[], str | None] = lambda: None
    close: Callable[[], None] = lambda: None
    #: With `Platform.id_is_label`: shows that two workspaces use one token, without a request.
    token_digest: str = field(default="", repr=False)


@dataclass(frozen=True, kw_only=True)
class WriteTest:
    """What `doctor --write` runs. It touches nobody, and deletes what it made, even once interrupted."""

    #: Completes "this makes ...", which the user is asked to agree to.
    makes: str
    #: From the checks that reading gave, to the whole list. No subject may hold a name or an id.
    run: Callable[[Connection, Sequence[Check]], list[Check]]
    #: What may be published of a check's detail.
    public_part: Callable[[str], str] = lambda detail: ""


@dataclass(frozen=True, kw_only=True)
class Provider:
    """What an entry point in the group `grantline.providers` names."""

    platform: Platform
    connect: Callable[[Settings, Context], Connection]
    write_test: WriteTest | None = None
