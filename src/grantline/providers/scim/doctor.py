"""What `grantline doctor` can tell about a SCIM service by reading."""

from collections.abc import Iterator

from grantline.model.names import count
from grantline.providers.protocol import Check
from grantline.providers.scim.reader import ScimReader

_SOURCES = {
    "list": "in the list of groups",
    "attributes": "with attributes=members",
    "single": "in each single group",
    "users": "by searching for each group's users",
    "groups": "by searching for each user's groups",
}


def checks(reader: ScimReader) -> Iterator[Check]:
    api, live = reader.api, reader.read()
    if name := reader.suggestion:
        yield Check("untested", f"This looks like {name}", f"if so, set `workspace.service: {name}`")
    offered = {
        "PATCH": api.can_patch,
        "bulk requests": api.features.bulk.supported,
        "ETags": api.features.etag.supported,
    }
    for feature, used in offered.items():
        yield Check("untested", f"Writes {'use' if used else 'do without'} {feature}", "doctor only reads")
    sizes = f"{count(len(live.members), 'active user')} and {count(len(live.groups), 'group')}"
    yield Check(
        "ok" if api.pager.proved else "untested",
        "Paging reaches the end of each list",
        f"{sizes}, by {'cursor' if api.pager.by_cursor else 'index'}",
    )
    if source := reader.membership.source:
        yield Check("ok", "Groups show their members", _SOURCES[source])
    else:
        yield Check("untested", "Groups show their members", "no group showed any")
    yield Check("untested", "The service honours roles and `active`", "apply reads every write back")
