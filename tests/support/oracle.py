"""Who can do and see what, straight from the sandbox's tables. It uses nothing from `grantline.access`."""

import json
import sqlite3
from contextlib import closing
from functools import cache
from itertools import product

_ROWS = list(
    product(["EMEA", "NA", "APAC", "other", None], ["sales", "support", "other", None], [0, 1, 2, 3, 9, None])
)


@cache
def rows_where(condition):
    with closing(sqlite3.connect(":memory:")) as db:
        db.execute("CREATE TABLE t (region TEXT, dept TEXT, tier INTEGER)")
        db.executemany("INSERT INTO t VALUES (?, ?, ?)", _ROWS)
        return frozenset(row for (row,) in db.execute(f"SELECT rowid FROM t WHERE {condition}"))


def access_in(store):
    """Each person's permissions and rows. An invitee could accept at any moment, and so counts."""
    roles = {row["id"]: row for row in store.rows("SELECT * FROM roles WHERE workspace = 'w1'")}
    found = {}
    for person in store.rows(
        "SELECT id, email, role_id FROM members UNION SELECT id, email, role_id FROM invites"
    ):
        own = roles[person["role_id"]]
        permissions, categories = set(json.loads(own["permissions"])), {}
        for group in store.rows(
            "SELECT * FROM groups JOIN group_members ON id = group_id WHERE member_id = ?", person["id"]
        ):
            permissions.update(json.loads(group["permissions"]))
            permissions.update(json.loads(roles[group["role_id"]]["permissions"]) if group["role_id"] else ())
            sql = "SELECT * FROM subsets JOIN group_subsets ON id = subset_id WHERE group_id = ? AND enabled"
            for item in store.rows(sql, group["id"]):
                categories.setdefault(item["category"], set()).update(rows_where(item["condition"]))
        rows = rows_where("1") if permissions else frozenset()
        if own["name"] not in ("owner", "admin"):
            rows = rows.intersection(*categories.values())
        found[person["email"].lower()] = (
            permissions | ({"(ownership)"} if own["name"] == "owner" else set()),
            rows,
        )
    return found


class Watch:
    """Records everyone's access after every write."""

    def __init__(self, site):
        self.store, self.states, self.owners = site.store, [], []
        self.look()
        site.watchers.append(self.look)

    def look(self):
        self.states.append(access_in(self.store))
        self.owners.append(len(self.store.rows("SELECT 1 FROM members WHERE role_id LIKE '%-000000000001'")))

    def too_much(self, excused=()):
        """Those who ever had something that is not in the first state, the last or an excused one."""
        return self._people(lambda now, first, last, *more: not now <= first.union(last, *more), excused)

    def too_little(self):
        return self._people(lambda now, first, last: not first & last <= now)

    def _people(self, wrong, more=()):
        nothing = set(), set()
        return {
            person
            for state in self.states
            for person in state.keys() | self.states[0].keys()
            for sides in zip(
                *(s.get(person, nothing) for s in (state, self.states[0], self.states[-1], *more)),
                strict=True,
            )
            if wrong(*sides)
        }
