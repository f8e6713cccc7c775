"""Who is calling, whether they may, and which handler answers."""

import json
import sqlite3
from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from grantline.sandbox import governance, people
from grantline.sandbox.catalogue import OWNER
from grantline.sandbox.request import Call, DeniedError, Row
from grantline.sandbox.server import Request, Response
from grantline.sandbox.store import Store

_ROUTES: dict[str, Callable[..., Any]] = {
    "GET ": people.show_workspace,
    "GET members": lambda call: call.page("members", people.show_member),
    "POST members/*": lambda call, word: people.invite(call) if word == "invite" else _no_route(),
    "PUT members/*/role": people.set_role,
    "DELETE members/*": people.remove_member,
    "GET invites": lambda call: call.page("invites", partial(people.show_invite, call)),
    "POST invites/*/resend": people.resend,
    "DELETE invites/*": lambda call, key: call.delete("invites", key),
    "GET roles": lambda call: call.page("roles", governance.show_role),
    "GET roles/*": lambda call, key: governance.show_role(call.find("roles", key)),
    "POST roles": governance.save_role,
    "PUT roles/*": governance.save_role,
    "DELETE roles/*": governance.delete_role,
    "GET subsets": lambda call: call.page("subsets", governance.show_subset),
    "GET subsets/*": lambda call, key: governance.show_subset(call.find("subsets", key)),
    "POST subsets": governance.save_subset,
    "PUT subsets/*": governance.save_subset,
    "DELETE subsets/*": lambda call, key: call.delete("subsets", key),
    "GET groups": lambda call: call.page("groups", partial(governance.show_group, call)),
    "GET groups/*": lambda call, key: governance.show_group(call, call.find("groups", key), whole=True),
    "POST groups": governance.save_group,
    "PUT groups/*": governance.save_group,
    "DELETE groups/*": lambda call, key: call.delete("groups", key),
    "GET groups/*/permissions": governance.group_permissions,
    "PUT groups/*/permissions": governance.set_group_permissions,
    "GET groups/*/members": governance.group_members,
    "POST groups/*/members": governance.add_to_group,
    "DELETE groups/*/members/*": governance.remove_from_group,
}
#: The permissions to read and to write each collection.
_NEEDS = {"roles": ("roles.read", "roles.write")}
_NEEDS |= dict.fromkeys(("groups", "subsets"), ("governance.read", "governance.manage"))
_NEEDS |= dict.fromkeys(("", "members", "invites"), ("settings.read", "settings.manage"))

_GRANTS = """
SELECT permissions FROM roles WHERE workspace = ?1 AND (id = ?2 OR id IN
    (SELECT role_id FROM groups JOIN group_members ON id = group_id WHERE member_id = ?3))
UNION ALL SELECT permissions FROM groups JOIN group_members ON id = group_id WHERE member_id = ?3
"""


def handle(store: Store, request: Request) -> Response:
    """Each request is one transaction: a refused one changes nothing."""
    try:
        with store.transaction(writing=request.method != "GET"):
            result = _dispatch(store, request)
    except DeniedError as denial:
        return Response(denial.status, denial.body)
    except sqlite3.Error as error:
        return Response(500, {"error": f"the sandbox's database failed: {error}"})
    return Response(204 if result is None else 201 if request.method == "POST" else 200, result)


def _dispatch(store: Store, request: Request) -> Any:
    url = urlsplit(request.target)
    if not url.path.startswith("/api/v1/workspaces/"):
        _no_route()
    workspace, *parts = map(unquote, url.path.split("/")[4:])
    caller = _caller(store, workspace, request)
    pattern = "/".join("*" if position % 2 else part for position, part in enumerate(parts))
    handler = _ROUTES.get(f"{request.method} {pattern}") or _no_route()
    needed = _NEEDS[parts[0] if parts else ""][request.method != "GET"]
    grants = store.rows(_GRANTS, workspace, caller["role_id"], caller["id"])
    if not any(needed in json.loads(grant["permissions"]) for grant in grants):
        raise DeniedError(
            403, "forbidden", message="the caller lacks a permission", required_permission=needed
        )
    try:
        body = json.loads(request.body or "null")
    except (ValueError, RecursionError):
        raise DeniedError(400, "the body is not JSON") from None
    return handler(Call(store, workspace, caller, dict(parse_qsl(url.query)), body), *parts[1::2])


def _caller(store: Store, workspace: str, request: Request) -> Row:
    token, _, email = request.headers.get("authorization", "").partition(":")
    if token != "Bearer sandbox":
        raise DeniedError(401, "the sandbox takes the token sandbox, or sandbox:EMAIL")
    if not store.select("workspaces", id=workspace):
        raise DeniedError(404, "no such workspace")
    if request.headers.get("x-workspace-id") != workspace:
        raise DeniedError(400, "X-Workspace-ID must name the workspace in the path")
    who = {"email": email} if email else {"role_id": OWNER}
    if not (found := store.select("members", workspace=workspace, **who)):
        raise DeniedError(401, "the token's member is not in the workspace")
    return found[0]


def _no_route() -> Any:
    raise DeniedError(404, "no such endpoint")
