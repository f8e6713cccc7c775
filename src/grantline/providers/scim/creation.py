"""What is sent to create a user or a group."""

import re
from collections.abc import Collection, Mapping
from typing import Any

_CORE = "urn:ietf:params:scim:schemas:core:2.0"
#: All that some service is known to insist on.
EVERYTHING = frozenset({"displayName", "name", "externalId"})


def new_user(address: str, full_name: str, role: Mapping[str, Any], needs: Collection[str]) -> dict[str, Any]:
    """With no name given, bo.van-dam@example.com is called Bo Van Dam."""
    in_address = re.findall(r"[^\W_]+", re.split("[@+]", address)[0])
    words = full_name.split() or [word.capitalize() for word in in_address] or [address]
    optional = {
        "displayName": " ".join(words),
        "name": {
            "givenName": words[0],
            "familyName": " ".join(words[1:]) or words[0],
            "formatted": " ".join(words),
        },
        "externalId": address,
    }
    sent = {*needs, *(("displayName", "name") if full_name else ())}
    user = {
        "schemas": [f"{_CORE}:User", *(key for key in role if key.startswith("urn:"))],
        "userName": address,
        "active": True,
        **role,
        **{field: value for field, value in optional.items() if field in sent},
    }
    if "@" in address:
        user["emails"] = [{"value": address, "type": "work", "primary": True}]
    return user


def new_group(name: str, needs: Collection[str]) -> dict[str, Any]:
    group = {"schemas": [f"{_CORE}:Group"], "displayName": name}
    return group | ({"externalId": name} if "externalId" in needs else {})
