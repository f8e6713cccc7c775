"""Starts, serves and resets the embedded sandbox, and accepts its invitations."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from grantline.app.files import SANDBOX, make_state_folder
from grantline.model import GrantlineError, Policy, Settings
from grantline.providers.protocol import Progress
from grantline.sandbox.routes import handle
from grantline.sandbox.server import serving
from grantline.sandbox.store import SandboxError, Store


@contextmanager
def embedded(settings: Settings, policy: Policy | None) -> Iterator[dict[str, str]]:
    """Serve the sandbox for one command, and give the variables that lead the real client to it."""
    if settings.provider != "zeotap":
        raise GrantlineError(
            f"The sandbox stands in for Zeotap, but '{settings.name}' is on {settings.provider}."
        )
    with _store() as store, serving(partial(handle, store)) as url:
        _found(store, settings, policy)
        caller = settings.acts_as
        token = f"sandbox:{caller}" if caller and caller.isascii() else "sandbox"
        yield {"GRANTLINE_URL": url, "GRANTLINE_TOKEN": token}


@contextmanager
def serve(policies: Sequence[Policy], port: int) -> Iterator[tuple[str, dict[str, str]]]:
    """Gives the address, and the name of each workspace by its id."""
    with _store() as store, ExitStack() as stack:
        for policy in (policy for policy in policies if policy.settings.provider == "zeotap"):
            _found(store, policy.settings, policy)
        if not store.workspaces():
            store.found("sandbox", "sandbox", {})
        try:
            url = stack.enter_context(serving(partial(handle, store), port))
        except OSError as error:
            message = f"Port {port} cannot be used: {error.strerror}. Choose another with --port."
            raise GrantlineError(message) from None
        yield url, store.workspaces()


def reset(only: Policy | None) -> None:
    if only:
        with _store() as store:
            store.forget(only.settings.id)
    else:
        SANDBOX.unlink(missing_ok=True)
        SANDBOX.with_name(f"{SANDBOX.name}-journal").unlink(missing_ok=True)


def accept(emails: Sequence[str], only: Policy | None, progress: Progress) -> list[str]:
    """Accept these people's invitations, or with none named, all. Returns who accepted."""
    if not SANDBOX.exists():
        problem = (
            f"There is no sandbox at {SANDBOX.absolute()}, and a new database would have no invitations. "
            "Run this in the folder where you ran `sandbox serve` or `apply --sandbox`."
        )
        if emails:
            raise GrantlineError(problem)
        progress.note(problem)
        return []
    with _store() as store:
        return store.accept(emails, only.settings.id if only else None)


def _found(store: Store, settings: Settings, policy: Policy | None) -> None:
    """A workspace that the sandbox does not have yet starts with the lasting owners, and the caller."""
    people, caller = dict[str, str](), settings.acts_as
    if policy:
        lasting = policy.platform.owners(policy.declared) - policy.timed_owners
        people = {policy.declared.name("member", key): "owner" for key in sorted(lasting)}
    if caller:
        people.setdefault(policy.declared.name("member", caller) if policy else caller, "admin")
    store.found(settings.id, settings.name, people)


@contextmanager
def _store() -> Iterator[Store]:
    make_state_folder()
    try:
        with closing(Store(SANDBOX)) as store:
            yield store
    except SandboxError as error:
        raise GrantlineError(str(error)) from None
