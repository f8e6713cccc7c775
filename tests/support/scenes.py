"""A random live workspace, files that change it, and the outcome, worked out without grantline."""

import copy
from dataclasses import dataclass

from tests.support import worlds
from tests.support.cli import OWNER, policy
from tests.support.histories import cross
from tests.support.oracle import access_in, breaking, contents
from tests.support.samples import FUTURE, PAST
from tests.support.worlds import CONDITIONS, OUTSIDE, PERMISSIONS, inside, some

#: The permissions that grantline runs with.
AUTHORITY = [
    "governance.manage",
    "governance.read",
    "roles.read",
    "roles.write",
    "settings.manage",
    "settings.read",
]
_OPERATOR, _HEIR, _HOLDING = "q0@example.com", "heir@example.com", "Holding"


@dataclass
class Scene:
    files: dict
    settings: dict
    #: The `contents` after one apply, and after another once every invitee has accepted.
    applied: set
    placed: set
    #: The names that each group with `members: unmanaged` has before and after.
    open_groups: set
    #: The findings for which the files must be refused. Want of a safe order is not foreseen.
    refusals: set

    @property
    def caller(self):
        return self.settings.get("acts_as")


def stage(site, rng, crossing=False):
    """Put a random workspace on the site, and write files that ask for a few changes to it.

    With `crossing`, one of them is a move that has no safe order, and there is a role to be parked in.
    """
    live = worlds.with_outsiders(rng)
    wanted = worlds.edited(rng, live, 3)
    if _in_use(live, wanted):  # it is refused, so keep it rare
        wanted = worlds.edited(rng, live, 3)
    refusals = {"in-use"} if _in_use(live, wanted) else set()
    settings = _choose_caller(rng, live, wanted) | _choose_holding_role(rng, live, wanted)
    if crossing:
        settings["invite_as"], wanted["roles"][_HOLDING] = _HOLDING, {"permissions": []}
    bystanders = sorted(live["members"].keys() - {OWNER, _HEIR, settings.get("acts_as")})
    _leave_invited(rng, live, some(rng, bystanders, 2))
    opened = _open_groups(rng, live, wanted)
    if crossing:
        cross(rng, live, wanted)
    files = _files(wanted, opened)
    later = _add_endings(rng, files, wanted, bystanders)

    facts, access = [], []
    for world in (_while_invited(live, wanted, settings), wanted, later, live):
        site.load(world)
        facts.append(contents(site.store))
        access.append(access_in(site.store))
    files["rules"] = _rules(rng, access[-1], access[:-1])
    if any(breaking(rule, state) for rule in files["rules"].values() for state in access[:-1]):
        refusals.add("rule")
    policy(files, **settings)
    return Scene(files, settings, facts[0], facts[1], {*opened, *opened.values()}, refusals)


def _first_name(name, thing):
    return thing.get("previously", [name])[0]


def _in_use(live, wanted):
    """Whether a role or filter that something unmanaged has is to be deleted."""
    group = live["groups"][f"{OUTSIDE}G"]
    used = {role for person, role in live["members"].items() if person.startswith(OUTSIDE)}
    kept = {_first_name(name, thing) for kind in ("roles", "filters") for name, thing in wanted[kind].items()}
    return not {*used, group["role"], *group["filters"]} <= {*kept, "owner", "admin", "member", None}


def _choose_caller(rng, live, wanted):
    """The token is any owner's, one owner's, or that of someone whose route to their authority may change."""
    caller = rng.choice([None, OWNER, _OPERATOR if _OPERATOR in wanted["members"] else OWNER])
    if caller == _OPERATOR:
        for world in (live, wanted):
            _empower(rng, world)
    elif rng.random() < 0.3:
        live["members"][_HEIR] = "member"
        wanted["members"] |= {_HEIR: "owner", OWNER: "admin"}
    return {"acts_as": caller} if caller else {}


def _empower(rng, world):
    members = world["members"]
    # Only an owner makes or unmakes one.
    members |= {person: "admin" for person, role in members.items() if role == "owner" and person != OWNER}
    world["roles"]["Operator"] = {"permissions": AUTHORITY}
    match rng.choice(["own role", "group's role", "group's permissions"]):
        case "own role":
            members[_OPERATOR] = rng.choice(["admin", "Operator"])
            return
        case "group's role":
            grant = {"role": "Operator", "permissions": []}
        case _:
            grant = {"role": None, "permissions": AUTHORITY}
    world["groups"][rng.choice(["Ops", "Bots"])] = grant | {"filters": [], "members": [_OPERATOR]}


def _choose_holding_role(rng, live, wanted):
    if rng.random() < 0.5:
        return {}
    for world in (wanted, live)[: rng.choice([1, 2])]:
        world["roles"][_HOLDING] = {"permissions": []}
    return {"invite_as": _HOLDING}


def _leave_invited(rng, live, people):
    live["invited"] = {}
    for person in people:
        waits = _HOLDING in live["roles"] and not person.startswith(OUTSIDE) and rng.random() < 0.5
        live["invited"][person] = _HOLDING if waits else live["members"][person]
        _remove(live, person)


def _remove(world, person):
    del world["members"][person]
    for group in world["groups"].values():
        group["members"] = [other for other in group["members"] if other != person]


def _open_groups(rng, live, wanted):
    """Leave some groups' members as they are. Returns each such group's live name by its wanted one."""
    names = some(rng, set(inside(wanted["groups"])) - {"Ops", "Bots"}, 1)
    opened = {name: _first_name(name, wanted["groups"][name]) for name in names}
    for name, was in (opened | {f"{OUTSIDE}G": f"{OUTSIDE}G"}).items():
        found = live["groups"][was]["members"] if was in live["groups"] else []
        wanted["groups"][name]["members"] = [person for person in found if person in wanted["members"]]
    return opened


def _files(wanted, opened):
    files = {
        kind: {name: copy.deepcopy(wanted[kind][name]) for name in inside(wanted[kind])} for kind in wanted
    }
    for name in opened:
        files["groups"][name]["members"] = "unmanaged"
    return files | {"unmanaged": {kind: [f"{OUTSIDE}*"] for kind in wanted}}


def _add_endings(rng, files, wanted, bystanders):
    """Give some grants an `until`, and end past ones in `wanted`. Returns the world after all have ended."""
    later = copy.deepcopy(wanted)

    def an_end():
        until = rng.choice([PAST, FUTURE])
        return until, [later, wanted] if until == PAST else [later]

    listed = {name: group["members"] for name, group in files["groups"].items()}
    places = [(name, person) for name in listed for person in bystanders if person in listed[name]]
    for name, person in some(rng, places, 2):
        until, ended_in = an_end()
        listed[name][listed[name].index(person)] = {"email": person, "until": until}
        for world in ended_in:
            world["groups"][name]["members"].remove(person)
    for person in some(rng, files["members"].keys() & bystanders, 2):
        until, ended_in = an_end()
        then = rng.choice([None, None, "member", *wanted["roles"]])
        files["members"][person] = {"role": files["members"][person], "until": until}
        files["members"][person] |= {"then": then} if then else {}
        for world in ended_in:
            if then:
                world["members"][person] = then
            else:
                _remove(world, person)
    return later


def _while_invited(live, wanted, settings):
    """What one apply can reach: whoever is not a member yet is invited, and in no group."""
    world = copy.deepcopy(wanted) | {"invited": {}}
    for person in sorted(wanted["members"].keys() - live["members"].keys()):
        role = wanted["members"][person]
        filtered = role not in ("owner", "admin") and any(
            wanted["filters"][item]["enabled"]
            for group in wanted["groups"].values()
            for item in group["filters"]
            if person in group["members"]
        )
        waits = filtered and not person.startswith(OUTSIDE)
        world["invited"][person] = settings.get("invite_as", role) if waits else role
        _remove(world, person)
    return world


def _rules(rng, first, coming):
    """Rules that only just hold in the coming states. Now and then, one that only just does not."""
    swaps = [
        [lost, gained]
        for person in sorted(first.keys() & coming[0].keys())
        for lost in sorted((first[person][0] - coming[0][person][0]) & set(PERMISSIONS))
        for gained in sorted((coming[0][person][0] - first[person][0]) & set(PERMISSIONS))
    ]
    limits = {
        "never": [rng.choice(PERMISSIONS)],
        "never_together": rng.choice(swaps or [rng.sample(PERMISSIONS, 2)]),
        "rows_within": rng.choice(CONDITIONS[rng.choice(sorted(CONDITIONS))]),
    }
    rules, slack = {}, int(rng.random() < 0.04)
    for limit, value in limits.items():
        rule = {"for": {"email": rng.choice(["*@example.com", "*@example.com", "q*"])}, limit: value}
        breakers = sorted(set().union(*(breaking(rule, state) for state in coming)))
        rules[limit] = rule | {"except": rng.sample(breakers, max(0, len(breakers) - slack))}
    few = {"for": {"permission": rng.choice(PERMISSIONS)}, "at_most": 0}
    rules["at_most"] = few | {"at_most": max(0, max(len(breaking(few, state)) for state in coming) - slack)}
    return {name: rules[name] for name in rng.sample(sorted(rules), 2 + rng.randrange(3))}
