"""Whether two workspaces lead to one place, where the files of each would undo the other's."""

from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

from grantline.gitops.checkout.shared_files import siblings
from grantline.model import GrantlineError, PlatformError, Policy, Settings, Workspace
from grantline.model.names import key_of, variable_suffix
from grantline.providers.protocol import Checklist
from grantline.providers.registry import Platforms

if TYPE_CHECKING:
    from grantline.app.connections import Connections

_DEFAULT_PORTS = {"http": 80, "https": 443}
_LOCALHOST = ("localhost", "127.0.0.1", "::1")


def require_own_target(policy: Policy, connections: "Connections") -> None:
    """Against every workspace in the folder and beside it, as choosing just one does not make it safe."""
    for other in (*policy.origin.others, *siblings(Path(policy.origin.root), Platforms())):
        if _may_share_target(policy, other, connections) and (
            evidence := _sign_of_one_target(policy, other, connections)
        ):
            raise _refusal(policy, other, evidence, connections.sandbox)


def _may_share_target(policy: Policy, other: Settings, connections: "Connections") -> bool:
    """This makes no request."""
    settings, ours = policy.settings, connections.open_unchecked(policy.settings)
    if other.provider != settings.provider:
        return False
    if not policy.platform.id_is_label and key_of(other.id) != key_of(settings.id):
        return False
    if connections.sandbox:  # it has one address, and connecting would add the other workspace to it
        return True
    if connections.roster and isinstance(ours.writer, Checklist):  # a roster is for the chosen one alone
        return False
    try:
        theirs = connections.open_unchecked(other)
    except Exception:  # its credentials are not set, which a plug-in may report in any way
        return False
    return same_address(ours.target, theirs.target)


def _sign_of_one_target(policy: Policy, other: Settings, connections: "Connections") -> str | None:
    """For two at one address: None if they are proved to be different tenants."""
    if not policy.platform.id_is_label:
        return "the same id"
    digest = connections.open_unchecked(policy.settings).token_digest
    if digest and digest == connections.open_unchecked(other).token_digest:
        return "the same token"
    live = connections.read_ahead(policy.settings)
    try:
        return _sign_of_one_tenant(live, connections.read_ahead(other))
    except PlatformError as error:
        return f"one cannot be read, so they cannot be told apart ({str(error).removesuffix('.')})"


def same_address(one: str, other: str) -> bool:
    """By meaning: `http://LOCALHOST:80/v2/` is `http://127.0.0.1/v2`."""
    return _meaning(one) == _meaning(other)


def _meaning(target: str) -> object:
    try:
        url = urlsplit(target)
        host, port = (url.hostname or "").removesuffix("."), url.port or _DEFAULT_PORTS[url.scheme]
    except (ValueError, KeyError):  # a plug-in's target need not be a web address
        return target
    path = [part for part in unquote(url.path).split("/") if part not in ("", ".")]
    return "localhost" if host in _LOCALHOST else host, port, path, url.query


def _sign_of_one_tenant(one: Workspace, other: Workspace) -> str | None:
    """None if their members prove them different. One person in two tenants has a different id in each."""
    if not (one.members and other.members):
        return "one has no members yet, so they cannot be told apart"
    for key, member in sorted(one.members.items()):
        if key in other.members and key_of(other.members[key].id) == key_of(member.id):
            return f"both have {member.name} under the same id"
    return None


def _refusal(policy: Policy, other: Settings, evidence: str, sandbox: bool) -> GrantlineError:
    suffixes = map(variable_suffix, (policy.name, other.name))
    variables = ", and ".join(f"GRANTLINE_URL_{name} with GRANTLINE_TOKEN_{name}" for name in suffixes)
    if sandbox:
        fix = "The sandbox tells workspaces apart by `id` alone, so give each its own."
    elif policy.platform.id_is_label:
        fix = f"On {policy.platform.title}, `id` is only a label. Give each its own credentials: {variables}."
    else:
        fix = f"Correct `id` in one workspace.yaml, or give each its own address: {variables}."
    return GrantlineError(
        f"'{policy.name}' and '{other.name}' seem to be one workspace, and would undo each other. "
        f"They have the same address, and {evidence}. {fix}"
    )
