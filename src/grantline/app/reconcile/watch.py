"""`apply --watch`: the loop of the CI jobs as one process.

A pass is an ordinary apply of the files at origin's tip: a full one after a merge, and otherwise `--due`.
"""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from grantline.app.connections import Connections
from grantline.app.loading import load_workspaces
from grantline.app.reconcile.apply import apply, apply_where_reachable
from grantline.app.reconcile.passes import ApplyOptions
from grantline.app.result import Result
from grantline.gitops.git import GitError
from grantline.gitops.remote import Remote
from grantline.gitops.repository import repository_of
from grantline.model import GrantlineError, Policy
from grantline.model.finding import errors
from grantline.model.names import listing
from grantline.model.policy import Past
from grantline.plan.inputs import DUE
from grantline.providers.protocol import Progress

_TICK = 0.05
#: A pass that has taken this many seconds gives way to an expiry or a merge.
_LONG_PASS = 5.0
#: After a pass that leaves work undone, the next reads every group again. It rests this many times as long.
_REST = 3


class Watch:
    def __init__(
        self, policies: Sequence[Policy], options: ApplyOptions, every: float, progress: Progress
    ) -> None:
        if lacking := [policy.name for policy in policies if not policy.settings.branch]:
            raise GrantlineError(
                f"--watch follows a branch, so set `workspace.branch` for {listing(lacking)}."
            )
        self._options, self._every, self._progress = options, every, progress
        progress.pacers = {}
        origin = policies[0].origin
        self._folder, self._name = Path(origin.root), policies[0].name if origin.by_name else None
        self._branches = sorted({policy.settings.branch or "" for policy in policies})
        #: The newest valid files that are known. Those on disk serve only until origin has been read.
        self._policies, self._tips = list(policies), list[str | None]()
        self._problems: list[str] = []
        self.is_stopping = False

    def stop(self) -> None:
        """For a signal handler. The write in hand is finished and recorded."""
        self.is_stopping = self._progress.interrupted = True

    def run(self, tell: Callable[[Sequence[Result], Sequence[str]], None]) -> None:
        """`tell` gets each pass's results, and whatever else went wrong."""
        applied: object = None
        while not self.is_stopping:
            started, since, files = time.monotonic(), datetime.now(UTC), self._look()
            with self._giving_way(since, files):
                results, problems = self._pass(
                    self._options if files != applied else replace(self._options, scope=DUE)
                )
            was_cut_short, self._progress.interrupted = self._progress.interrupted, self.is_stopping
            applied = files if results and not was_cut_short else applied
            if was_cut_short:  # that is no error, and the next pass goes on
                results = [replace(result, findings=()) for result in results]
            tell(results, [] if was_cut_short else [*self._problems, *problems])
            is_stuck = any(result.refused or result.failure or result.planned.holds for result in results)
            rest = max(self._every, (time.monotonic() - started) * (_REST + 1) * is_stuck)
            self._wait(0 if was_cut_short else started + rest, since, files)

    def _pass(self, options: ApplyOptions) -> tuple[list[Result], list[str]]:
        if not self._policies:
            return [], []
        try:
            with Connections(progress=self._progress) as connections:
                job = partial(apply, connections=connections, options=options)
                results, failures = apply_where_reachable(self._policies, job)
        except (GrantlineError, OSError) as error:
            return [], [str(error)]
        return results, list(map(str, failures))

    def _wait(self, end: float, since: datetime, files: object, is_over: Callable[[], bool] = bool) -> bool:
        """Returns early, and true, once a grant ends after `since`, or origin has other files."""
        coming = (
            expiry.moment for policy in self._policies for expiry in policy.expiries if expiry.moment > since
        )
        expiry, looked = min(coming, default=None), time.monotonic()
        while time.monotonic() < end and not (self.is_stopping or is_over()):
            if expiry and datetime.now(UTC) >= expiry:
                return True
            if time.monotonic() - looked >= self._every:
                looked = time.monotonic()
                if self._look() != files:
                    return True
            time.sleep(_TICK)
        return False

    @contextmanager
    def _giving_way(self, since: datetime, files: object) -> Iterator[None]:
        """Reading every group can take minutes, which a revocation must not wait for."""
        is_over = threading.Event()

        def keep_watch() -> None:
            if not is_over.wait(_LONG_PASS) and self._wait(float("inf"), since, files, is_over.is_set):
                self._progress.interrupted = True

        (thread := threading.Thread(target=keep_watch, daemon=True)).start()
        try:
            yield
        finally:
            is_over.set()
            thread.join()

    def _look(self) -> object:
        """Takes up origin's files, and returns what tells one version from another."""
        # The pass itself reports that origin cannot be read.
        with suppress(GitError), repository_of(self._folder) as repository:
            remote = Remote(repository)
            tips = list(map(remote.tips().get, self._branches))
            if tips != self._tips:
                self._take_up(remote, tips)
                self._tips = tips
        return [(policy.name, policy.origin.texts) for policy in self._policies]

    def _take_up(self, remote: Remote, tips: Sequence[str | None]) -> None:
        """Where the newest files are invalid, the last valid ones are kept for their end dates."""
        policies, problems = list[Policy](), list[str]()
        for branch, tip in zip(self._branches, tips, strict=True):
            if tip is None:
                problems.append(f"origin has no branch {branch}.")
                continue
            remote.fetch(branch, tip)
            earlier = [policy for policy in self._policies if policy.settings.branch == branch]
            try:
                found = load_workspaces(self._folder, self._name, remote.repository.tree(tip))
            except GrantlineError as error:
                found, policies, problems = [], [*policies, *earlier], [*problems, str(error)]
            for loaded in found:
                if loaded.policy is None:
                    first = errors(loaded.findings)[0]
                    problems.append(f"The files on {branch} are invalid. {first.place}: {first.message}")
                    policies += (policy for policy in earlier if policy.origin.folder == loaded.folder)
                elif loaded.settings.branch == branch:
                    origin = replace(loaded.policy.origin, past=Past(commit=tip, time=datetime.now(UTC)))
                    policies.append(replace(loaded.policy, origin=origin))
                elif loaded.settings.branch not in self._branches:
                    problems.append(
                        f"On {branch}, {loaded.name} does not follow {branch}, so it is left alone."
                    )
        self._policies, self._problems = policies, problems
