"""The signs that two workspaces lead to one place, where the files of each would undo the other's."""

from urllib.parse import unquote, urlsplit

from grantline.model import GrantlineError, Policy, Settings, Workspace
from grantline.model.names import key_of, variable_suffix

_DEFAULT_PORTS = {"http": 80, "https": 443}
_LOCALHOST = ("localhost", "127.0.0.1", "::1")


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


def sign_of_one_tenant(one: Workspace, other: Workspace) -> str | None:
    """None if their members prove them different. One person in two tenants has a different id in each."""
    if not (one.members and other.members):
        return "one has no members yet, so they cannot be told apart"
    for key, member in sorted(one.members.items()):
        if key in other.members and key_of(other.members[key].id) == key_of(member.id):
            return f"both have {member.name} under the same id"
    return None


def refusal(policy: Policy, other: Settings, evidence: str, sandbox: bool) -> GrantlineError:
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
