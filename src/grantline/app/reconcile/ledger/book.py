"""One run's dealings with the ledger, for one workspace.

Before it writes, a run appends what it sets out to do. That proves that the ledger can be pushed, stops any
older run, and lets the next one tell these writes from edits by hand if this one is killed. Afterwards it
appends what became of them. There is no lock, so a killed run holds up nothing.
"""

import os
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import compress

from grantline.app.connections import Connections
from grantline.app.reconcile.ledger.following import Following, follow
from grantline.app.reconcile.ledger.notes import Notes
from grantline.gitops.git import GitError
from grantline.gitops.ledger.author import who_runs_this
from grantline.gitops.ledger.branch import BRANCH, Page
from grantline.gitops.ledger.format import Entry
from grantline.model import Finding, PlatformError, Policy, RefusedError, Step, Workspace
from grantline.model.memory import Author, Memory, Write
from grantline.plan.inputs import Options, Scope
from grantline.plan.memory.files import giving_back, require_declared, with_unmerged_revocations
from grantline.plan.memory.sighting import sighting
from grantline.plan.memory.writes import writes_of
from grantline.plan.plan import Plan
from grantline.plan.scope.people import under_every_address

#: While it writes, a run asks origin this often whether it has been overtaken, in seconds.
LOOK_EVERY = 1.0
_MOST_RACES, _MOST_RESTARTS = 10, 3
_BUSY = "Other runs keep changing it."


def open_books(
    policies: Sequence[Policy],
    connections: Connections,
    scope: Scope,
    options: Options,
    ask_origin: bool = True,
) -> dict[str, "Book"]:
    """By name, for the workspaces that follow a branch."""
    require_declared(policies, options.give_back)
    followed = follow(policies, connections, ask_origin).items()
    return {name: Book(following, connections, scope, options) for name, following in followed}


class Book:
    def __init__(
        self, following: Following, connections: Connections, scope: Scope, options: Options
    ) -> None:
        self.following, self._give_back = following, options.give_back
        self._run = (
            os.urandom(6).hex(),
            who_runs_this(connections.environ, following.ledger.remote.repository),
        )
        #: Whose access is taken away ahead of a merge.
        self.urgent = frozenset[str]()
        if scope.people and following.differing and following.since_the_fork().edited_here:
            self.urgent = under_every_address(following.policy, scope.people)
        self.is_for_writing = False
        #: What this run has appended.
        self.recorded: list[Entry] = []
        #: Of the steps that it has set out to take, those that give anything.
        self.giving: list[Step] = []
        self._restarts, self._unpushed, self._looked, self._has_claimed = 0, "", 0.0, False
        self._recall()

    def _recall(self) -> None:
        following = self.following
        #: The files that the memory is kept by. None if the branch has no valid ones.
        self._files = following.merged_policy if self.urgent else following.policy
        policy, stored = self._files or following.policy, following.stored()
        memory, self._damage = (Memory(), "") if following.offline else following.recall(policy)
        if "*" in self._give_back and not (following.ledger.is_of_a_later_format or self.urgent):
            self._damage = ""  # the files win, as on a first run
        self.is_first = memory.basis == "nothing" and not (self._damage or following.offline)
        self.notes = Notes(
            policy=policy,
            author=Author(*self._run, following.tip),
            memory=memory,
            serial=stored.serial if stored else None,
            is_emergency=bool(self.urgent),
            wish=self._as_wished,
        )

    def _as_wished(self, memory: Memory) -> Memory:
        local = self.following.policy
        if self.urgent and self._files:
            return with_unmerged_revocations(memory, self._files, local, self.urgent, datetime.now(UTC))
        return giving_back(memory, local, self._give_back) if self._give_back and not self.urgent else memory

    def require_the_branch(self) -> None:
        """For an apply, before it asks the platform anything."""
        self.is_for_writing = True
        if self.following.differing and not self.urgent:
            finding = self.following.not_merged()
            raise RefusedError(f"Nothing was written. {finding.message} {finding.hint}")

    @property
    def fault(self) -> Finding | None:
        """Why no grant may be made."""
        hint = "Only revocations go ahead. "
        if self.following.offline:
            message = f"origin cannot be read. {self.following.offline}"
            hint = "Until it can be, only expiries and `--only` revocations go ahead."
        elif self._damage:
            message = f"The ledger on the branch {BRANCH} is damaged. {self._damage}"
            hint += "Revert the damage, or let the files win with `apply --give-back '*'`."
        else:
            message = self._unpushed and f"The ledger cannot be pushed to {BRANCH}. {self._unpushed}"
            hint += "Let this run push to that branch, and run it again."
        return Finding("ledger", message.rstrip(". ") + ".", hint) if message else None

    @property
    def is_outdated(self) -> bool:
        return not self.following.offline and self.notes.is_outdated_by(self.following.stored())

    def see(self, live: Workspace, moment: datetime) -> Memory | None:
        """Returns the memory to plan with: as it is now, but for this run's own writes."""
        if self.following.offline or self._files is None:
            return None
        self.notes.saw(sighting(self.notes.memory, self._files, live, moment))
        return None if self.urgent else self._as_wished(self.notes.memory).after(self.notes.undo)

    def claim(self, plan: Plan) -> bool:
        """False if the plan must be made again, as the files, the ledger or `fault` have changed."""
        following, had_a_fault, writes = self.following, self.fault, writes_of(plan)
        gives = (write.gives and not had_a_fault for write in writes)  # a fault leaves only revocations
        self.giving = list(compress(plan.steps, gives))
        if not following.offline:
            following.refresh()
        self._looked = time.monotonic()
        if following.differing and not self.urgent:
            return False
        for _ in range(_MOST_RACES):
            if self.is_outdated or self.fault:
                return bool(had_a_fault) and (not self.is_outdated or self._restarts > _MOST_RESTARTS)
            try:
                if _append([self], claim=writes):
                    self._has_claimed = True
                    return True
            except GitError as error:
                self._unpushed = str(error)
        self._unpushed = _BUSY
        return False

    def start_again(self) -> None:
        """With what other runs have recorded. The platform must then be read again too."""
        unrecorded, self._restarts = self.notes.writes, self._restarts + 1
        self._recall()
        self.notes.writes = unrecorded
        self._unpushed = _BUSY if self._restarts > _MOST_RESTARTS else self._unpushed

    def stop(self, step: Step) -> PlatformError | None:
        following = self.following
        if self.urgent:  # no other run would finish it
            return None
        if time.monotonic() - self._looked >= LOOK_EVERY and (not following.offline or step in self.giving):
            following.refresh()
            self._looked = time.monotonic()
        if following.offline and step in self.giving:
            return PlatformError(f"origin cannot be read. {following.offline}", reason="unavailable")
        return PlatformError(why, reason="overtaken") if (why := self.overtaken()) else None

    def overtaken(self) -> str:
        """By what, as of the last look at origin."""
        following, stored = self.following, self.following.stored()
        if following.differing and not self.urgent:
            return f"{following.branch} has moved on to {following.tip[:10]}, which has newer files."
        is_taken = self._has_claimed and stored and stored.writer != self.notes.author.run
        return "Another run has taken over." if is_taken and not self.urgent else ""

    def page(self, claim: Sequence[Write], wished: bool) -> Page | None:
        """A state that is damaged stays as it is, and none is started without a read of the platform."""
        notes, stored = self.notes, self.following.stored()
        is_damaged = self._damage or (self.following.damage() and "*" not in self._give_back)
        if is_damaged or not (stored or notes.sighting):
            return Page(notes.policy, None, notes.writes) if notes.writes else None
        return notes.page(stored, claim=claim, wished=wished)

    def saved(self, page: Page) -> None:
        self.recorded += page.entries
        self._unpushed = ""


def record(books: Sequence[Book], wished: bool = True) -> str:
    """Appends what these runs saw and wrote, in one commit. Returns why not, if that fails.

    `wished` is false if the plans were refused, so that `--give-back` must leave no mark.
    """
    for number, book in enumerate(books):
        book.following.refresh(ask=not number)
        if why := book.following.offline:
            return why
    try:
        return "" if any(_append(books, wished=wished) for _ in range(_MOST_RACES)) else _BUSY
    except GitError as error:
        return str(error)


def _append(books: Sequence[Book], claim: Sequence[Write] = (), wished: bool = True) -> bool:
    """False if another run appended first."""
    pages = [(book, page, book.following.stored()) for book in books if (page := book.page(claim, wished))]
    ledger, author = books[0].following.ledger, books[0].notes.author
    if pages and not ledger.append([page for _, page, _ in pages], author, len(claim)):
        return False
    for book, page, stored in pages:
        book.notes.saved(page, stored)
        book.saved(page)
    return True
