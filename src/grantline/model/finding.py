"""What is wrong, where, and what to do next."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, order=True)
class Place:
    """A position in a policy file. `file` is relative to the policies folder; lines count from 1."""

    file: str
    line: int = 1
    column: int = 1
    source: str = field(default="", compare=False)

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


@dataclass(frozen=True)
class Breach:
    """Which limit of which rule is broken, and by whom. Its wording may differ from one state to the next."""

    #: Empty for a limit of the platform's.
    rule: str
    limit: str
    #: None for a limit on everyone together.
    person: str | None = None


@dataclass(frozen=True)
class Finding:
    code: str
    message: str
    hint: str = ""
    place: Place | None = None
    severity: Literal["error", "warning"] = "error"
    breach: Breach | None = None


def warning(code: str, message: str, hint: str = "", place: Place | None = None) -> Finding:
    return Finding(code, message, hint, place, "warning")


def errors(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.severity == "error"]


def in_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Each finding once: errors first, then as they stand in the files."""
    return tuple(sorted(set(findings), key=lambda f: (f.severity, f.place or Place(""), f.code, f.message)))


class GrantlineError(Exception):
    """The job could not be done. The message is written for the user."""


#: Why a request or a step did not succeed. It decides what the user is advised to do next.
Reason = Literal[
    "interrupted",  # Ctrl-C or SIGTERM
    "unavailable",  # an outage, a 5xx or a rate limit
    "edited",  # someone else changed the thing meanwhile
    "conflict",  # missing or in the way: someone else's edit, or a lasting obstacle
    "token",  # wrong or expired
    "permission",  # the token lacks one
    "connection",  # TLS, the proxy or the address
    "refused",  # any other 4xx
    "not-shown",  # accepted, but not there on reading back
    "side-effect",  # the write changed something else too
    "journal",  # it cannot be written
    "overtaken",  # by newer files, or by another run
    "unknown",
]


class PlatformError(GrantlineError):
    """The platform could not be reached, or gave an answer that cannot be trusted."""

    reason: Reason = "unknown"

    def __init__(self, *args: object, reason: Reason | None = None) -> None:
        super().__init__(*args)
        self.reason = reason or self.reason


class PolicyError(GrantlineError):
    """The policy is invalid. `findings` holds every reason."""

    def __init__(self, findings: Iterable[Finding], workspace: str = "") -> None:
        self.findings = in_order(findings)
        self.workspace = workspace
        super().__init__("\n".join(f"{f.place or 'error'}: {f.message}" for f in errors(self.findings)))


class RefusedError(GrantlineError):
    """A safeguard or rule refuses, or a saved plan is stale. Nothing was written."""
