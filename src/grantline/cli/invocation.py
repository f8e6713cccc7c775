"""One run of a command: its shared options, its connections, and how its results are shown."""

import signal
import threading
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

import click

from grantline.app.connections import Connections
from grantline.app.loading import InvalidWorkspacesError, folder_in_repository, load_policies
from grantline.app.result import Result
from grantline.cli import output
from grantline.cli.exit_codes import Exit
from grantline.cli.progress import Meter
from grantline.model import Policy, PolicyError
from grantline.render.report import Report

if TYPE_CHECKING:
    from grantline.access.profile import Profiles


class Invocation:
    """A context manager. On the way out it closes what was opened, and reports invalid files."""

    def __init__(
        self,
        command: Literal["validate", "plan", "diff", "drift"] = "validate",
        *,
        policies: Path,
        workspace: str | None = None,
        live: bool = False,
        sandbox: bool = False,
        roster: Path | None = None,
        at: datetime | None = None,
        form: str = "text",
        copies: Sequence[tuple[str, Path]] = (),
    ) -> None:
        self.command, self.folder, self.workspace = command, policies, workspace
        self.form, self.copies = form, copies
        self.live = live or sandbox or roster is not None
        self._at, self.moment = at, at or datetime.now(UTC)
        self.progress = Meter()
        self.connections = Connections(sandbox=sandbox, roster=roster, progress=self.progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.progress.close()
        self.connections.close()
        if isinstance(error, PolicyError):
            problems = error.problems if isinstance(error, InvalidWorkspacesError) else [error]
            self.show([Result(name=problem.workspace, findings=problem.findings) for problem in problems])
            raise click.exceptions.Exit(Exit.FAILED)

    def policies(self) -> list[Policy]:
        return load_policies(self.folder, self.workspace)

    def profiles(self, only_one: str = "", with_ledger: bool = True) -> list["Profiles"]:
        """What `explain`, `who-can` and `report` answer from. `only_one` says why several will not do."""
        # `diff` and `plan` need not import these.
        from grantline.app.audit.in_force import with_what_was_in_force
        from grantline.app.audit.past import is_past, policies_at
        from grantline.app.audit.questions import profiles_of

        of_the_past = self._at is not None and is_past(self._at)
        if self.live and of_the_past:
            raise click.UsageError(
                "The platform shows only the present. For what the files declared on that date, leave out "
                "--live, --sandbox and --roster."
            )
        if self.live and self._at:
            output.note("The platform is read as it is now, so --at has no effect.")
            self.moment = datetime.now(UTC)
        elif self._at and not of_the_past and self._at <= datetime.now(UTC):
            output.note("Today's date means the files as they are now. For history, give a time after 00:00.")
        if of_the_past:
            policies = policies_at(self.folder, self.workspace, self.moment, self.progress)
        else:
            policies = self.policies()
        if only_one and len(policies) > 1:
            raise click.UsageError(f"{only_one} Choose it with --workspace.")
        if not self.live and any(policy.unmanaged or policy.open_groups for policy in policies):
            output.note("This is from the files, which leave some things unmanaged. --live includes them.")
        elif not (self.live or of_the_past) and any(policy.settings.branch for policy in policies):
            output.note("This is from the files, which may not all be applied. --live asks the platform.")
        found = profiles_of(policies, self.moment, self.connections if self.live else None)
        return with_what_was_in_force(found) if of_the_past and with_ledger else found

    def stop_gently(self) -> None:
        """From now on, Ctrl-C or SIGTERM ends any wait, but lets the write in hand finish.

        A second Ctrl-C does not.
        """

        def stop(number: int, frame: object) -> None:
            if self.progress.interrupted and number == signal.SIGINT:
                raise KeyboardInterrupt
            self.progress.interrupted = True

        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self.connections.callback(signal.signal, number, signal.signal(number, stop))

    def report(self, results: Sequence[Result]) -> Report:
        inside = self.folder.is_absolute() and self.folder.is_relative_to(Path.cwd())
        shown = self.folder.relative_to(Path.cwd()) if inside else self.folder
        return Report(self.command, results, shown.as_posix(), folder_in_repository(self.folder))

    def show(self, results: Sequence[Result]) -> None:
        self.progress.close()
        output.show(self.report(results), self.form, self.copies)
