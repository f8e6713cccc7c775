"""The endpoints for members and invitations."""

from grantline.sandbox.catalogue import OWNER
from grantline.sandbox.request import Call, DeniedError, Row
from grantline.sandbox.store import timestamp

_INVITE_DAYS = 7


def show_workspace(call: Call) -> Row:
    sql = "SELECT count(*) AS member_count FROM members WHERE workspace = ?"
    size = call.store.rows(sql, call.workspace)[0]
    return {"id": call.workspace, "name": call.store.workspaces()[call.workspace], **size}


def show_member(row: Row) -> Row:
    return {"id": row["id"], "email": row["email"], "role_id": row["role_id"]}


def set_role(call: Call, identifier: str) -> Row:
    member, role = call.find("members", identifier), call.find("roles", call.field("role_id", str), 422)["id"]
    _check_ownership(call, member["role_id"], role)
    return show_member(call.save("members", member, {"role_id": role}))


def remove_member(call: Call, identifier: str) -> None:
    _check_ownership(call, call.find("members", identifier)["role_id"], None)
    call.delete("members", identifier)


def _check_ownership(call: Call, old_role: str | None, new_role: str | None) -> None:
    if OWNER in (old_role, new_role) and call.caller["role_id"] != OWNER:
        raise DeniedError(403, "forbidden", message="only an owner can make or unmake an owner")
    owners = "SELECT 1 FROM members WHERE workspace = ? AND role_id = ? LIMIT 2"
    if old_role == OWNER != new_role and len(call.store.rows(owners, call.workspace, OWNER)) < 2:
        raise DeniedError(409, "a workspace must keep one owner")


def show_invite(call: Call, row: Row) -> Row:
    shown = {"id": row["id"], "email": row["email"], "role": call.find("roles", row["role_id"])["name"]}
    status = "pending" if row["expires_at"] > timestamp() else "expired"
    return shown | {"status": status, "expires_at": row["expires_at"]}


def invite(call: Call) -> Row:
    email, name = call.field("email", str), call.field("role", str)
    roles = call.store.select("roles", workspace=call.workspace, name=name)
    if "@" not in email or not roles:
        raise DeniedError(422, "no such role" if "@" in email else "email is not an address")
    _check_ownership(call, None, roles[0]["id"])
    lapsed = "invites WHERE workspace = ? AND email = ? AND expires_at <= ?"
    call.store.rows(f"DELETE FROM {lapsed}", call.workspace, email, timestamp())
    for table in ("members", "invites"):
        if call.store.select(table, workspace=call.workspace, email=email):
            raise DeniedError(409, f"the address is already among the {table}")
    fields = {"email": email, "role_id": roles[0]["id"], "expires_at": timestamp(_INVITE_DAYS)}
    return show_invite(call, call.save("invites", {}, fields))


def resend(call: Call, identifier: str) -> Row:
    row = call.find("invites", identifier)
    return show_invite(call, call.save("invites", row, {"expires_at": timestamp(_INVITE_DAYS)}))
