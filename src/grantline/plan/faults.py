"""What is wrong, what that blocks, and what is held back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from grantline.model import Finding
from grantline.plan.compare.changes import Change

Cause: TypeAlias = Literal[
    "files",
    "change",
    "platform",
    "hand",
    "owners",
    "names",
    "doubt",
    "elsewhere",
    "ledger",
    "unmerged",
    "catalogue",
    "unlisted",
    "gain",
]

#: What an error of each cause stops. A warning stops nothing.
BLOCKS: Mapping[Cause, Literal["everything", "grants", "nothing"]] = {
    "files": "everything",  # they break a safeguard or a rule by themselves; expiries do not ask
    "change": "everything",  # it removes too much, or the merged edits alone lose an owner or the caller
    "platform": "grants",  # the files pass alone, and not together with the live workspace
    "hand": "grants",  # only undoing edits by hand trips the safeguard, so that waits too
    "owners": "grants",  # too few would be left
    "names": "grants",  # the files name something that the platform lacks, or has twice
    "doubt": "grants",  # part of the workspace is ambiguous
    "elsewhere": "grants",  # an error of the whole plan, as a narrower scope sees it
    "ledger": "grants",  # it cannot be read or pushed
    "unmerged": "grants",  # the files are not on the branch, and this is an emergency
    "catalogue": "nothing",  # the recorded one is out of date
    "gain": "nothing",  # something unmanaged may give more than it did
    "unlisted": "nothing",  # a group holds something that only a person can take out
}


@dataclass(frozen=True)
class Fault:
    finding: Finding
    cause: Cause
    #: Those who must keep even what the files take away.
    people: frozenset[str] = frozenset()
    #: Whether it is there whatever the plan does.
    standing: bool = False

    @property
    def blocks(self) -> str:
        return BLOCKS[self.cause] if self.finding.severity == "error" else "nothing"


@dataclass(frozen=True)
class Hold:
    """Something that the files ask for, and that this plan leaves undone."""

    people: frozenset[str]
    reasons: tuple[Finding, ...]
    changes: tuple[Change, ...] = ()
