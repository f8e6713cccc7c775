"""Reads again just what some steps touched, to see whether they took effect."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from grantline.model import Member, Step, Thing, Workspace
from grantline.model.names import key_of
from grantline.providers.http import suppress_status
from grantline.providers.replies import only_one
from grantline.providers.zeotap.convert import Keys, thing_of
from grantline.providers.zeotap.endpoints import COLLECTIONS, Endpoints
from grantline.providers.zeotap.shapes import SHAPES, InviteShape, PersonShape, WorkspaceShape


def read_back(api: Endpoints, steps: Sequence[Step], state: Workspace) -> Workspace:
    if steps[0].kind == "member":
        return _people(api, steps, state)
    if steps[0].action in ("join", "leave"):
        return _memberships(api, steps, state)
    things = api.client.each("Checking", lambda step: _definition(api, step, state), steps)
    for step, thing in zip(steps, things, strict=True):
        gone = thing is None and step.action == "delete"
        state = state.after(step) if gone else state.put(step.kind, step.key, thing) if thing else state
    return state


def _definition(api: Endpoints, step: Step, state: Workspace) -> Thing | None:
    collection, shape = COLLECTIONS[step.kind], SHAPES[step.kind]
    known = state.all(step.kind).get(step.key)
    identifier = known.id if known else api.created.get((step.kind, step.key))
    if identifier is None:  # the reply to its creation was lost
        named = [item for item in api.collection(shape, collection) if key_of(item.name) == step.key]
        return only_one(step.kind, (thing_of(item, state, step.key) for item in named))
    with suppress_status(404):
        if step.kind == "group" and "permissions" in step.values:
            return replace(state.groups[step.key], permissions=api.permissions(identifier))
        return thing_of(api.one(shape, collection, identifier), state, step.key)
    return None


def _memberships(api: Endpoints, steps: Sequence[Step], state: Workspace) -> Workspace:
    def inside(group: str) -> tuple[set[str], set[str]]:
        """The addresses in it, and the ids of anyone with a new address, who may be someone we know."""
        entries = api.listed(PersonShape, "groups", state.groups[group].id, "members")
        strangers = (entry for entry in entries if key_of(entry.email) not in state.members)
        return {key_of(e.email) for e in entries}, {i for e in strangers for i in e.ids.values()}

    groups = list(dict.fromkeys(step.key for step in steps))
    found = dict(zip(groups, api.client.each("Checking", inside, groups), strict=True))
    for step in steps:
        addresses, ids = found[step.key]
        if step.action == "join":
            moved = [p for p in step.people if p in addresses]
        else:
            moved = [p for p in step.people if p not in addresses and state.members[p].id not in ids]
        state = state.after(replace(step, people=tuple(moved)))
    return state


def _people(api: Endpoints, steps: Sequence[Step], state: Workspace) -> Workspace:
    keys, wanted = Keys(state.roles, state.filters), {step.key for step in steps}
    known = [state.members.get(key) for key in wanted]

    def among(shapes: Sequence[PersonShape]) -> dict[str, Member]:
        return keys.people(shape for shape in shapes if key_of(shape.email) in wanted)

    found: dict[str, Member] = {}
    plain = {m.id for m in known if m and m.status == "active" and not m.duplicates}
    if steps[0].action == "delete" and len(plain) == len(known) and _gaps_have_closed(api, plain):
        return reduce(Workspace.after, steps, state)
    if steps[0].action == "update":
        # No endpoint gives one member, but they are most likely still on the same page.
        pages = sorted({api.member_pages.get(member.id, 1) for member in known if member})
        read = api.client.each("Checking", lambda n: api.page(PersonShape, ["members"], n)[0], pages)
        found = among(list({shape.id: shape for page in read for shape in page}.values()))
    elif len(plain) < len(known):
        invites = api.collection(InviteShape, "invites")
        found = keys.people((), (shape for shape in invites if key_of(shape.email) in wanted))
        if steps[0].action == "delete":  # an older, lapsed invitation may come to light; it gives nothing
            ids = {member.id for member in known if member}
            found = {key: m for key, m in found.items() if m.status != "lapsed" or m.id in ids}
    if not wanted <= found.keys():  # they are gone, or have accepted in the meantime
        members = api.collection(PersonShape, "members")
        if steps[0].action == "delete":  # someone who is still listed under a new address is not gone
            ids = {shape.id for shape in members}
            found |= {key_of(m.name): m for m in known if m and m.status == "active" and m.id in ids}
        found |= among(members)
    for step in steps:
        was, now = state.members.get(step.key), found.get(step.key)
        if now or step.action == "delete":
            state = state.put("member", step.key, replace(now, groups=was.groups) if now and was else now)
    return state


def _gaps_have_closed(api: Endpoints, removed: set[str]) -> bool:
    """Shows that members are gone without reading the whole list, for which the next revocation would wait.

    The list must be shorter by just their number. And the pages round each of their old places must hold
    exactly the others, in the same order.
    """
    if removed <= api.gone:
        return True
    order, size = api.member_order, api.member_page_size
    left = [identifier for identifier in order if identifier not in removed]
    places = [place for place, identifier in enumerate(order) if identifier in removed]
    near = (n for place in places for n in range(place - len(removed), place + 1) if 0 <= n < len(left))
    pages = sorted({place // size for place in near})
    if len(places) < len(removed) or not 0 < len(pages) < len(left) // size:
        return False
    for number in pages:
        listed, total = api.page(PersonShape, ["members"], number + 1)
        if [shape.id for shape in listed] != left[number * size : (number + 1) * size]:
            return False
    if (api.one(WorkspaceShape).member_count if total is None else total) != len(left):
        return False
    api.member_order, api.gone = left, api.gone | removed
    return True
