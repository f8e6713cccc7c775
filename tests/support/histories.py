"""A random history: files that were applied, edits by hand since, and files that ask for more."""

import copy
import shutil
from dataclasses import dataclass

from tests.support import worlds
from tests.support.cli import OWNER, commit, git, policy
from tests.support.samples import FUTURE, PAST, row_filter

APPLIED = "refs/applied"
MOVER, NEWCOMER = "mover@example.com", "newcomer@example.com"
_PLACES = {"East": ("region = 'EMEA'", "Region"), "West": ("region = 'NA'", "Region")}
_PLACES |= {"Sales": ("dept = 'sales'", "Department"), "Support": ("dept = 'support'", "Department")}


@dataclass
class History:
    live: dict
    #: Some people to give to `--only`.
    chosen: list

    def restore(self, site):
        site.load(self.live)
        shutil.rmtree(".grantline", ignore_errors=True)


def cross(rng, before, after):
    """Move someone to another region and department, which has no safe order as it stands."""
    role = rng.choice(["member", "member", *(name for name in before["roles"] if name in after["roles"])])
    for world, places in (before, ("East", "Sales")), (after, ("West", "Support")):
        world["members"][MOVER] = role
        for name, definition in _PLACES.items():
            world["filters"][name] = row_filter(*definition, enabled=True)
            members = [MOVER] * (name in places)
            world["groups"][name] = {"role": None, "permissions": [], "filters": [name], "members": members}


def stage(rng):
    """Commit the applied files, and write the new ones. `restore` puts the live side on a site."""
    base = worlds.world(rng)
    head = worlds.edited(rng, base, rng.randrange(4))
    if rng.random() < 0.25:
        cross(rng, base, head)
    settings = {"acts_as": OWNER} if rng.random() < 0.3 else {}
    if rng.random() < 0.6:
        settings["invite_as"] = "Holding"
        for world in (base, head):
            world["roles"]["Holding"] = {"permissions": []}
    live = worlds.edited(rng, base, rng.choice([0, 0, 1, 3]))
    if "invite_as" in settings and "Holding" in live["roles"] and rng.random() < 0.6:
        live["members"][NEWCOMER] = "Holding"
        for world in (base, head):
            world["members"][NEWCOMER] = "member"
            for name in sorted(base["groups"].keys() & head["groups"].keys())[:2]:
                world["groups"][name]["members"].append(NEWCOMER)
    if rng.random() < 0.1:  # the owner was replaced by hand
        live["members"] = {p: "admin" if role == "owner" else role for p, role in live["members"].items()}
        live["members"][rng.choice(sorted(live["members"].keys() - {OWNER}))] = "owner"
    policy(base, **settings)
    git("update-ref", APPLIED, commit())
    policy(_with_a_fault(rng, _with_endings(rng, head)), **settings)
    people = sorted({*live["members"], *head["members"]})
    changed = [p for p in people if _entry(live, p) != _entry(head, p)]
    return History(live, sorted({rng.choice(changed or people) for _ in range(2)}))


def _entry(world, person):
    return world["members"].get(person), {n for n, g in world["groups"].items() if person in g["members"]}


def _with_endings(rng, world):
    files = copy.deepcopy(world)
    for person in worlds.some(rng, files["members"].keys() - {OWNER}, 2):
        then = rng.choice([None, "member", "member", *files["roles"]])
        ending = {"role": files["members"][person], "until": rng.choice([PAST, PAST, FUTURE])}
        files["members"][person] = ending | ({"then": then} if then else {})
    places = [(name, person) for name, group in files["groups"].items() for person in group["members"]]
    for name, person in worlds.some(rng, places, 2):
        members = files["groups"][name]["members"]
        members[members.index(person)] = {"email": person, "until": PAST}
    return files


def _with_a_fault(rng, files):
    match rng.randrange(12):
        case 0:  # on the platform
            files["groups"]["Stale"] = {"members": ["sso-gone@example.com"]}
            files["unmanaged"] = {"members": ["sso-*"]}
        case 1:  # in the files
            files["rules"] = {"Nobody": {"at_most": 0}}
        case 2:  # in the change
            files["safeguards"] = {"max_removals": 1}
    return files
