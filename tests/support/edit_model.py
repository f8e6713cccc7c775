"""Random policies as plain data, and what each edit command should make of them. It uses no product code."""

from tests.support.styles import name_of

PAST, SOON, LATER, LAST = "2020-01-31", "2090-01-31", "2091-06-30", "2092-12-31"
FOR_GOOD = "9999"
PEOPLE = [f"{name}@example.com" for name in ("bo", "cy", "dmitri", "eve", "farah")] + ["gus@vendor.example"]
GROUPS = ["Berlin", "On call", "Sales, EMEA", "Vienna"]
ROLES = ["Analyst", "Data Engineer", "Viewer"]


class CannotError(Exception):
    """The command is to exit 1, and change nothing."""


def random_policy(random):
    several = random.random() < 0.4

    def some(names, most):
        chosen = random.sample(names, random.randint(0, min(most, len(names))))
        return sorted(chosen) if random.random() < 0.5 else chosen

    def timed(field, name):
        until = random.choice([None, None, None, PAST, SOON, LAST])
        return {field: name} | ({"until": until, "reason": "Cover"} if until else {})

    people = random.sample(PEOPLE, random.randint(3, 5))
    members = {"ana@example.com": {"role": "Admin" if several else "owner"}}
    for person in sorted(people) if random.random() < 0.5 else people:
        entry = members[person] = timed("role", random.choice(ROLES))
        if several and random.random() < 0.6:
            del entry["role"]
            entry["roles"] = [timed("role", role) for role in some(ROLES, 3)]
        elif not several and "until" in entry and random.random() < 0.6:
            entry["then"] = random.choice([role for role in ROLES if role != entry["role"]])
        if random.random() < 0.3:
            entry["groups"] = [timed("group", group) for group in some(GROUPS, 2)]
    groups = {name: {"members": [timed("email", p) for p in some(people, 3)]} for name in GROUPS}
    for number, group in enumerate(groups.values()):
        if inner := some(GROUPS[:number], 1):
            group["includes"] = inner
        if random.random() < 0.4:
            group["role"] = random.choice(ROLES)
    roles = {name: {"permissions": []} for name in ROLES}
    roles["Viewer"]["includes"] = ["Analyst"]
    filters = {"EMEA": {"category": "Region", "condition": "region > 1"}}
    if several:
        filters["EMEA"] |= {
            "datasets": ["shop.main.orders"],
            random.choice(["roles", "except_roles"]): ["Viewer"],
        }
    else:
        groups["Berlin"]["filters"] = ["EMEA"]
    rules = {
        "Few": {"for": {"email": random.sample(people, random.randint(1, 2))}, "at_most": 9},
        "Some": {"for": {"group": ["Vienna"], "role": ["Viewer"]}, "except": some(people, 2), "at_most": 9},
    }
    return {
        "version": 1,
        "workspace": {"name": "main", "provider": "superset" if several else "zeotap", "id": "w1"},
        "unmanaged": {"members": some(["*@vendor.example", people[0]], 2)},
    } | {"roles": roles, "filters": filters, "members": members, "groups": groups, "rules": rules}


def end(entry):
    return entry.get("until", FOR_GOOD)


def places(policy, person, group):
    """Each direct entry, with its list."""
    own, listed = policy["members"].get(person, {}).get("groups", []), policy["groups"][group]["members"]
    return [(listed, e) for e in listed if e["email"] == person] + [
        (own, e) for e in own if e["group"] == group
    ]


def end_through_includes(policy, person, group):
    inner = policy["groups"][group].get("includes", ())
    ends = [end(entry) for other in inner for _, entry in places(policy, person, other)]
    return max([PAST, *ends, *(end_through_includes(policy, person, other) for other in inner)])


def set_end(entry, until, **more):
    for field in ("until", "then", "reason"):
        entry.pop(field, None)
    entry.update({"until": until, **more} if until != FOR_GOOD else {})


def grant_role(policy, person, role, until):
    entry = policy["members"].setdefault(person, {"until": PAST})
    if end(entry) == PAST and "then" not in entry:
        entry.pop("roles", None)
        entry["role"] = role
        return set_end(entry, until)
    if end(entry) == PAST and entry["then"] != role:
        entry["role"] = entry["then"]
        set_end(entry, FOR_GOOD)
    leaves, held = "until" in entry and "then" not in entry, entry.get("roles", [{"role": entry.get("role")}])
    if leaves and held == [{"role": role}]:
        entry["until"] = entry["until"] if until == FOR_GOOD else until
    elif policy["workspace"]["provider"] == "superset":
        same = next((item for item in held if item["role"] == role), None)
        if same is None:
            entry.pop("role", None)
            entry["roles"] = [*held, same := {"role": role, "until": PAST}]
        if end(same) not in (FOR_GOOD, until):
            set_end(same, until)
    elif leaves:
        if until not in (FOR_GOOD, entry["until"]):
            raise CannotError
        entry["role"] = role
    elif (lasting := entry.get("then", entry["role"])) != role or (until == FOR_GOOD and end(entry) != PAST):
        entry["role"] = role
        set_end(entry, until, then=lasting)
    return None


def grant_group(policy, person, group, until):
    entry = policy["members"].get(person)
    if not (entry is None and is_unmanaged(policy, person)) and (not entry or has_left(entry)):
        if policy["workspace"]["provider"] != "superset":
            raise CannotError
        entry = policy["members"].setdefault(person, {})
        entry.pop("role", None)
        entry["roles"] = []
        set_end(entry, until)
    direct, included = (
        [e for _, e in places(policy, person, group)],
        end_through_includes(policy, person, group),
    )
    if FOR_GOOD in (included, *map(end, direct)):
        return
    if longer := [entry for entry in direct if end(entry) > until]:
        for entry in longer:
            set_end(entry, until)
    elif max([included, *map(end, direct)]) < until:
        if not direct:
            policy["groups"][group]["members"].append(new := {"email": person})
        set_end(direct[0] if direct else new, until)


def has_left(entry):
    return end(entry) == PAST and "then" not in entry


def is_unmanaged(policy, person):
    return person in policy["unmanaged"]["members"] or fits_pattern(policy, person)


def fits_pattern(policy, person):
    return person.endswith("@vendor.example") and "*@vendor.example" in policy["unmanaged"]["members"]


def revoke(policy, person, yesterday):
    for group in policy["groups"].values():
        group["members"] = [entry for entry in group["members"] if entry["email"] != person]
    for name, rule in list(policy["rules"].items()):
        for names in (rule.get("except", []), rule["for"].get("email", [])):
            names[:] = [other for other in names if other != person]
        if rule["for"].get("email") == []:
            del policy["rules"][name]
    if fits_pattern(policy, person):
        entry = policy["members"][person]
        entry["until"] = min(end(entry), yesterday)
        entry.pop("then", None)
        entry.pop("groups", None)
    else:
        del policy["members"][person]
        policy["unmanaged"]["members"] = [p for p in policy["unmanaged"]["members"] if p != person]


def revoke_group(policy, person, group):
    if end_through_includes(policy, person, group) > PAST:
        if not places(policy, person, group):
            raise CannotError
        code = 1
    else:
        code = 0
    for items, entry in places(policy, person, group):
        items.remove(entry)
    return code


def revoke_ended(policy):
    lists = [group["members"] for group in policy["groups"].values()]
    lists += [entry.get(field, []) for entry in policy["members"].values() for field in ("roles", "groups")]
    for items in lists:
        items[:] = [item for item in items if end(item) != PAST]
    for person, entry in list(policy["members"].items()):
        has_a_rule = any(person in rule.get("for", {}).get("email", ()) for rule in policy["rules"].values())
        if has_left(entry) and not (fits_pattern(policy, person) or has_a_rule):
            revoke(policy, person, PAST)
        elif end(entry) == PAST and "then" in entry:
            entry["role"] = entry["then"]
            set_end(entry, FOR_GOOD)


def swapped(value, old, new):
    """No two things have one name here, so a rename is a replacement of every equal text."""
    if isinstance(value, dict):
        return {swapped(key, old, new): swapped(item, old, new) for key, item in value.items()}
    return (
        [swapped(item, old, new) for item in value]
        if isinstance(value, list | tuple)
        else new
        if value == old
        else value
    )


def rename(policy, old, new):
    policy.update(swapped(policy, old, new))
    section = next(name for name in ("members", "groups", "roles", "filters") if new in policy[name])
    policy[section][new]["previously"] = [old]


def has_entry(value, path):
    if not path:
        return True
    if isinstance(value, list):
        return any(name_of(item) == path[0] and has_entry(item, path[1:]) for item in value)
    return path[0] in value and has_entry(value[path[0]], path[1:])
