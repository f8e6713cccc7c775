"""Connections to the workspaces' platforms, each made once and closed together."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from grantline.app import shared_target
from grantline.gitops.checkout.shared_files import siblings
from grantline.model import GrantlineError, PlatformError, Policy, Settings, Workspace
from grantline.model.finding import Reason
from grantline.model.names import key_of
from grantline.providers.protocol import Checklist, Connection, Context, Progress
from grantline.providers.registry import Platforms, provider_named

#: The target of every connection to the embedded sandbox, whose port differs from run to run.
SANDBOX_TARGET = "sandbox"


class WorkspaceError(PlatformError):
    """One workspace cannot be connected to, or read."""

    def __init__(self, message: str, workspace: str, reason: Reason | None = None) -> None:
        super().__init__(message, reason=reason)
        self.workspace = workspace


@contextmanager
def naming(workspace: str) -> Iterator[None]:
    """Says in which workspace a read failed."""
    try:
        yield
    except PlatformError as error:
        raise WorkspaceError(f"Workspace {workspace}: {error}", workspace, error.reason) from None


class Connections(ExitStack):
    def __init__(
        self,
        *,
        environ: Mapping[str, str] | None = None,
        sandbox: bool = False,
        roster: Path | None = None,
        progress: Progress | None = None,
    ) -> None:
        super().__init__()
        self.environ = os.environ if environ is None else environ
        self.sandbox, self.roster, self.progress = sandbox, roster, progress or Progress()
        self._open: dict[str, Connection] = {}
        self._checked: set[str] = set()
        self._already_read: dict[str, Workspace] = {}

    def open_all(self, policies: Sequence[Policy]) -> list[Connection]:
        """Every workspace's credentials are checked before the first request."""
        connections = [self._connect(policy.settings, policy) for policy in policies]
        by_roster = [c for c in connections if isinstance(c.writer, Checklist)]
        if self.roster and len(by_roster) != 1:
            problem = (
                "Choose one with --workspace." if by_roster else "This platform is read through its API."
            )
            raise GrantlineError(f"--roster is for one workspace with no documented member API. {problem}")
        for policy in policies:
            self._require_own_target(policy)
        return connections

    def open(self, settings: Settings, policy: Policy | None = None) -> Connection:
        """`policy` gives a new sandbox its first owners, and names the workspaces to keep apart from."""
        connection = self._connect(settings, policy)
        if policy:
            self._require_own_target(policy)
        return connection

    def read(self, policy: Policy) -> Workspace:
        self.open(policy.settings, policy)
        live = self._read_ahead(policy.settings)
        del self._already_read[policy.name]  # or a later read would be stale
        return live

    def _connect(self, settings: Settings, policy: Policy | None = None) -> Connection:
        if settings.name not in self._open:
            environ = self.environ
            if self.sandbox:
                from grantline.app.sandbox import embedded  # only now: it brings in SQLite and a server

                environ = self.enter_context(embedded(settings, policy))
                settings = replace(settings, requests_per_minute=0)
            context = Context(environ=environ, roster=self.roster, progress=self.progress)
            try:
                connection = provider_named(settings.provider).connect(settings, context)
            except GrantlineError as error:
                raise WorkspaceError(str(error), settings.name, getattr(error, "reason", None)) from None
            self.callback(connection.close)
            self._open[settings.name] = (
                replace(connection, target=SANDBOX_TARGET) if self.sandbox else connection
            )
        return self._open[settings.name]

    def _read_ahead(self, settings: Settings) -> Workspace:
        """What is read to tell two workspaces apart is kept for `read`, which follows at once."""
        if settings.name not in self._already_read:
            with naming(settings.name):
                self._already_read[settings.name] = self._connect(settings).reader.read()
        return self._already_read[settings.name]

    def _require_own_target(self, policy: Policy) -> None:
        """Against every workspace in the folder and beside it, as choosing just one does not make it safe."""
        if policy.name in self._checked:
            return
        for other in (*policy.origin.others, *siblings(Path(policy.origin.root), Platforms())):
            if self._may_share_target(policy, other) and (sign := self._sign_of_one_target(policy, other)):
                raise shared_target.refusal(policy, other, sign, self.sandbox)
        self._checked.add(policy.name)

    def _may_share_target(self, policy: Policy, other: Settings) -> bool:
        """This makes no request."""
        settings, ours = policy.settings, self._connect(policy.settings)
        if other.provider != settings.provider:
            return False
        if not policy.platform.id_is_label and key_of(other.id) != key_of(settings.id):
            return False
        if self.sandbox:  # it has one address, and connecting would add the other workspace to it
            return True
        if self.roster and isinstance(ours.writer, Checklist):  # a roster is for the chosen one alone
            return False
        try:
            theirs = self._connect(other)
        except Exception:  # its credentials are not set, which a plug-in may report in any way
            return False
        return shared_target.same_address(ours.target, theirs.target)

    def _sign_of_one_target(self, policy: Policy, other: Settings) -> str | None:
        """For two at one address: None if they are proved to be different tenants."""
        if not policy.platform.id_is_label:
            return "the same id"
        digest = self._connect(policy.settings).token_digest
        if digest and digest == self._connect(other).token_digest:
            return "the same token"
        live = self._read_ahead(policy.settings)
        try:
            return shared_target.sign_of_one_tenant(live, self._read_ahead(other))
        except PlatformError as error:
            return f"one cannot be read, so they cannot be told apart ({str(error).removesuffix('.')})"
