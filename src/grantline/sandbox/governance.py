"""The endpoints for roles, access filters ("subsets") and groups."""

import json

from grantline.sandbox.catalogue import BUILT_IN, MEMBER
from grantline.sandbox.people import show_member
from grantline.sandbox.request import Call, DeniedError, Row


def show_role(row: Row) -> Row:
    shown = {name: row[name] for name in ("id", "name", "description")}
    return shown | {"is_system": row["id"] in BUILT_IN, "permissions": json.loads(row["permissions"])}


def save_role(call: Call, identifier: str = "") -> Row:
    old = _custom_role(call, identifier) if identifier else {}
    fields = call.heading(old) | {"permissions": call.permissions(old)}
    for other in call.store.select("roles", workspace=call.workspace):
        if other["id"] != identifier and other["name"].lower() == fields["name"].lower():
            raise DeniedError(409, "the name is reserved" if other["id"] in BUILT_IN else "the name is taken")
    return show_role(call.save("roles", old, fields))


def delete_role(call: Call, identifier: str) -> None:
    _custom_role(call, identifier)
    call.delete("roles", identifier)
    for table, fallback in (("members", MEMBER), ("invites", MEMBER), ("groups", None)):
        call.store.rows(f"UPDATE {table} SET role_id = ? WHERE role_id = ?", fallback, identifier)


def _custom_role(call: Call, identifier: str) -> Row:
    if identifier in BUILT_IN:
        raise DeniedError(403, "built-in roles cannot be changed")
    return call.find("roles", identifier)


def show_subset(row: Row) -> Row:
    shown = {name: row[name] for name in ("id", "name", "description", "category", "condition")}
    return shown | {"enabled": bool(row["enabled"])}


def save_subset(call: Call, identifier: str = "") -> Row:
    old = call.find("subsets", identifier) if identifier else {}
    fields = call.heading(old)
    fields |= {name: call.field(name, str, old.get(name)) for name in ("category", "condition")}
    fields["enabled"] = call.field("enabled", bool, bool(old.get("enabled", True)))
    return show_subset(call.save("subsets", old, fields))


def show_group(call: Call, row: Row, whole: bool = False) -> Row:
    subsets = [link["subset_id"] for link in call.store.select("group_subsets", group_id=row["id"])]
    size = call.store.rows("SELECT count(*) AS n FROM group_members WHERE group_id = ?", row["id"])[0]["n"]
    shown = {name: row[name] for name in ("id", "name", "description", "role_id")}
    shown |= {"subset_count": len(subsets), "member_count": size}
    return shown | {"subset_ids": subsets} if whole else shown


def save_group(call: Call, identifier: str = "") -> Row:
    old = call.find("groups", identifier) if identifier else {}
    role = call.field("role_id", str | None, old.get("role_id"))
    fields = call.heading(old) | {"role_id": role and call.find("roles", role, 422)["id"]}
    row = call.save("groups", old, fields)
    if old and "subset_ids" in call.body:  # only PUT takes them
        call.store.rows("DELETE FROM group_subsets WHERE group_id = ?", identifier)
        for subset in set(call.field("subset_ids", list)):
            call.find("subsets", subset, 422)
            call.store.rows("INSERT INTO group_subsets VALUES (?, ?)", identifier, subset)
    return show_group(call, row, whole=True)


def group_permissions(call: Call, identifier: str) -> Row:
    return {"permissions": json.loads(call.find("groups", identifier)["permissions"])}


def set_group_permissions(call: Call, identifier: str) -> Row:
    call.save("groups", call.find("groups", identifier), {"permissions": call.permissions({})})
    return group_permissions(call, identifier)


def group_members(call: Call, identifier: str) -> Row:
    source = "group_members JOIN members ON members.id = member_id WHERE group_id = ?"
    return call.page_of(source, call.find("groups", identifier)["id"], "member_id", show_member)


def add_to_group(call: Call, identifier: str) -> Row:
    call.find("groups", identifier)
    for member in (members := call.field("member_ids", list)):
        call.find("members", member, 422)  # an invitee is not a member yet
        call.store.rows("INSERT OR IGNORE INTO group_members VALUES (?, ?)", identifier, member)
    return {"added": len(members)}


def remove_from_group(call: Call, identifier: str, member: str) -> None:
    call.find("groups", identifier)
    if not call.store.select("group_members", group_id=identifier, member_id=member):
        raise DeniedError(404, "not a member of the group")
    call.store.rows("DELETE FROM group_members WHERE group_id = ? AND member_id = ?", identifier, member)
