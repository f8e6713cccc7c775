"""The whole of the ledger, for those who ask what happened. It fetches, and never pushes."""

import json
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

from grantline.gitops.git import GitError
from grantline.gitops.ledger.branch import BRANCH, DamagedError, Ledger
from grantline.gitops.ledger.format import FORMAT_VERSION, Entry, State, load_entry
from grantline.gitops.remote import Remote
from grantline.gitops.repository import Repository
from grantline.model import KINDS, Policy
from grantline.model.facts import Edits

_LOG = "log", "--first-parent", "--reverse", "--no-show-signature", "--no-notes", "--no-color"
_ADDED = "--format=%H", "-p", "-m", "-U0", "--root", "--diff-filter=AM", "--output-indicator-new=>"
_AS_THEY_ARE = "--text", "--no-renames", "--no-ext-diff", "--no-textconv"
_EVENTS = "started", "write", "by-hand", "found", "given-back", "withheld", "alive"


class Line(NamedTuple):
    #: The number of the ledger's commit that added it.
    commit: int
    time: datetime
    #: None if it cannot be read.
    entry: Entry | None

    @property
    def effect(self) -> Edits:
        """What it says has changed on the platform."""
        entry = self.entry
        if entry and (entry.event in ("by-hand", "found") or entry.outcome in ("done", "landed")):
            return entry.edits
        return {}

    @property
    def is_beside_the_files(self) -> bool:
        """Whether it is an edit by hand, or a revocation that was not merged."""
        return bool(self.effect and self.entry and (self.entry.event == "by-hand" or self.entry.emergency))


class LedgerHistory:
    def __init__(self, repository: Repository) -> None:
        self._remote, self._run = Remote(repository), repository.run
        #: What a reader must be told: why it may be out of date, or cannot be read.
        self.problems: list[str] = []
        self.commits: list[str] = []
        self._times: list[datetime] = []
        #: Whether its oldest commits are missing here.
        self.is_cut = False
        try:
            if tip := self._fetched():
                listed = self._run(*_LOG, "--format=%H %ct", tip, "--").split()
                self.is_cut = self._lacks_commits(tip)
                self.commits = listed[::2]
                self._times = [datetime.fromtimestamp(int(seconds), UTC) for seconds in listed[1::2]]
        except GitError as error:
            self.problems.append(f"The ledger cannot be read. {error}")
        if self.is_cut:
            self.problems.append(f"This clone lacks the ledger before {self._times[0]:%Y-%m-%d %H:%M} UTC.")

    def _fetched(self) -> str:
        remote = self._remote
        try:
            if tip := remote.tips().get(BRANCH, ""):
                remote.fetch(BRANCH, tip)
                if not remote.is_local and self._lacks_commits(tip):
                    remote.deepen(tip)
                return tip
            why = ""
        except GitError as error:
            why = f"origin cannot be read ({error or 'git failed'})"
        if copy := self._run("for-each-ref", "--format=%(objectname)", "--", remote.ref_of(BRANCH)):
            why = why or f"origin no longer has the branch {BRANCH}"
            self.problems.append(f"This is the ledger as it was last fetched, since {why}.")
        elif why:
            self.problems.append(f"This clone has no copy of the ledger, and {why}.")
        return copy

    def _lacks_commits(self, tip: str) -> bool:
        oldest = self._run("rev-list", "--first-parent", "--max-parents=0", tip, "--")
        return "\nparent " in self._run("cat-file", "commit", oldest).partition("\n\n")[0]

    def last_before(self, moment: datetime) -> int:
        """The number of that commit, to the second. -1 if there is none."""
        return bisect_right(self._times, moment) - 1

    def state(self, policy: Policy, commit: int = -1) -> State | None:
        """None if the ledger did not have the workspace then. Raises DamagedError."""
        try:
            return self._at(commit).state(policy)
        except GitError as error:
            raise DamagedError(str(error)) from None

    def lines(self, policy: Policy, after: int = -1) -> list[Line]:
        """Every line that a commit after that one added, so that no later commit can erase one."""
        try:
            return list(self._lines(policy, after))
        except GitError:
            return [Line(len(self.commits) - 1, self._times[-1], None)]

    def _lines(self, policy: Policy, after: int) -> Iterator[Line]:
        numbers, met, number = {commit: n for n, commit in enumerate(self.commits)}, set[str](), 0
        span = (f"{self.commits[after]}.." if after >= 0 else "") + self.commits[-1]
        folder = f":(top,literal){self._at(-1).folder(policy)}/events"
        for text in self._run(*_LOG, *_ADDED, *_AS_THEY_ARE, span, "--", folder).split("\n"):
            number = numbers.get(text, number)
            if text.startswith(">") and text[1:].strip() and text not in met:
                met.add(text)
                entry = _entry(text[1:])
                yield Line(number, entry.time if entry else self._times[number], entry)

    def _at(self, commit: int) -> Ledger:
        ledger = Ledger(self._remote)
        ledger.move_to(self.commits[commit])
        return ledger


def _entry(text: str) -> Entry | None:
    with suppress(ValueError, TypeError, LookupError):
        entry = load_entry(text)
        is_ours = json.loads(text)["format_version"] == FORMAT_VERSION and entry.event in _EVENTS
        values = (value for edit in entry.edits.values() for value in edit if not isinstance(value, bool))
        words: list[object] = [*entry.author, *(part for fact in entry.edits for part in fact)]
        words += [word for value in values if value for word in (value if type(value) is tuple else [value])]
        is_whole = all(2 <= len(fact) <= 4 and fact[0] in KINDS for fact in entry.edits)
        if is_ours and is_whole and entry.time.tzinfo and all(isinstance(word, str) for word in words):
            return entry
    return None
