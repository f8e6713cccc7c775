"""Random policies for a platform with several roles, filters on roles, and datasets. And edits to them."""

import copy

from tests.support.worlds import some

ADMIN = "admin@example.com"
TABLES = "customers", "orders"
DATASETS = [f"shop.main.{table}" for table in TABLES]
DATA = [
    *(f"datasource_access on [shop].[{table}]" for table in TABLES),
    "schema_access on [shop].[main]",
    "all_datasource_access on all_datasource_access",
]
PERMISSIONS = [*DATA, *DATA[:2], "can_read on Chart", "can_read on Dashboard"]
#: Keys that differ only in case are two keys, and "" is none.
CONDITIONS = {
    "Region": ["region = 'EMEA'", "region = 'NA'", "region IN ('EMEA', 'APAC')", "region <> 'NA'"],
    "region": ["region = 'APAC'", "region <> 'EMEA'"],
    "Tier": ["tier >= 2", "tier BETWEEN 1 AND 3"],
    "": ["tier <> 2", "region IS NOT NULL"],
}
BUILTIN = ["Gamma", "Gamma", "Alpha", "Admin"]


def _role(rng):
    return {"permissions": sorted(set(some(rng, PERMISSIONS, 2)))}


def _roles(rng, install, most):
    return sorted({*some(rng, install["roles"], most), *(r for r in BUILTIN if rng.random() < 0.08)})


def _filter(rng, install):
    category = rng.choice(["Region", "Region", *CONDITIONS])
    made = {"condition": rng.choice(CONDITIONS[category]), "datasets": some(rng, DATASETS, 2) or DATASETS[:1]}
    made |= {"category": category} if category else {}
    if rng.random() < 0.2:
        made |= {"condition": "1 = 0"} if rng.random() < 0.5 else {}
        return made | {"except_roles": sorted({"Admin", *some(rng, install["roles"], 2)})}
    return made | {"roles": _roles(rng, install, 2) or [rng.choice(sorted(install["roles"]))]}


def _member(rng, install):
    return {"roles": sorted({*_roles(rng, install, 3), *["Gamma"] * (rng.random() < 0.8)})}


def _people(install):
    return [person for person in install["members"] if person != ADMIN]


def _group(rng, install):
    return {"roles": _roles(rng, install, 2), "members": some(rng, _people(install), 3)}


def install(rng, people=5):
    made = {"roles": {f"R{n}": _role(rng) for n in range(4)}}
    made["roles"]["Data"] = {"permissions": DATA[:2]}
    made["filters"] = {f"F{n}": _filter(rng, made) for n in range(4)}
    made["members"] = {ADMIN: {"roles": ["Admin"]}}
    made["members"] |= {f"p{n}@example.com": _member(rng, made) for n in range(people)}
    made["groups"] = {f"G{n}": _group(rng, made) for n in range(3)}
    return made


def edited(rng, original, edits=4, keep=()):
    """`keep` are names that are neither changed nor removed."""
    made = copy.deepcopy(original)
    makers = {"roles": lambda rng, _: _role(rng), "filters": _filter, "members": _member, "groups": _group}
    for _ in range(edits):
        section = rng.choice(["roles", "filters", "filters", "members", "members", "groups", "groups"])
        names = [name for name in made[section] if name not in (ADMIN, "Data", *keep)]
        fresh, action = makers[section](rng, made), rng.choice(["add", "remove", "replace", "field", "field"])
        if action == "add" or len(names) < 2:
            number = rng.randrange(8)
            name = f"p{number}@example.com" if section == "members" else f"{section[0].upper()}{number}"
            made[section].setdefault(name, fresh)
        elif action == "remove":
            _remove(made, section, rng.choice(names), keep)
        elif action == "replace":
            made[section][rng.choice(names)] = fresh
        else:
            entry, field = made[section][rng.choice(names)], rng.choice(sorted(fresh))
            entry |= {field: fresh[field]} if field in entry else {}
    return made


def _remove(install, section, name, keep):
    fields = {"roles": ("roles", "except_roles"), "members": ("members",)}.get(section, ())
    entries = [(own, entry) for things in install.values() for own, entry in things.items()]
    lists = [
        (own, entry[field]) for own, entry in entries for field in fields if name in entry.get(field, ())
    ]
    if not any(own in keep for own, _ in lists):
        del install[section][name]
        for _, listed in lists:
            listed.remove(name)
