"""The workspace as the base would have it and as the new files would, under one set of keys."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from grantline.access.effective import AccessTable
from grantline.model import KINDS, Expiry, Kind, Ref, Workspace
from grantline.model.names import key_of
from grantline.model.policy import after_expiries


class Versions:
    def __init__(
        self,
        before: AccessTable,
        after: AccessTable,
        applied: Workspace,
        live: Workspace | None,
        moment: datetime,
    ) -> None:
        """Invitees are placed in `before` and `after`, and not yet in `applied`.

        `live` is None where the files are judged alone.
        """
        self.before, self.after, self.applied, self.live, self.moment = before, after, applied, live, moment
        self.base, self.policy = before.policy, after.policy
        #: The new key of each thing that is renamed. In `before` it has that key, and still its old name.
        self.renamed: dict[Ref, str] = {
            (kind, old): key
            for kind in KINDS
            if kind != "member"
            for key, thing in self.before.workspace.all(kind).items()
            if (old := key_of(thing.name)) != key
        }
        #: Each of the base's expiries under the new keys, and as the base has it.
        self.base_expiries = {self._under_new_keys(expiry): expiry for expiry in self.base.expiries}

    def key(self, kind: Kind, base_key: str) -> str:
        return self.renamed.get((kind, base_key), base_key)

    def unmanaged_names(self, kind: Kind, key: str) -> list[str]:
        """Those of a declared thing's names, past and present, that something unmanaged may have today."""
        names = key, *self.policy.previously.get((kind, key), ())
        return [n for n in names if self.base.fits_unmanaged(kind, n) and not self.base.declares(kind, n)]

    def takes_over(self, kind: Kind, key: str) -> bool:
        """Whether the new files declare something that the base may have left to the platform."""
        was = self.before.workspace.all(kind).get(key)
        was_declared = was is not None and self.base.declares(kind, key_of(was.name))
        return self.policy.declares(kind, key) and not was_declared and bool(self.unmanaged_names(kind, key))

    def lets_go(self, kind: Kind, key: str) -> bool:
        """Whether the new files leave to the platform something that the base declared."""
        stays = key in self.after.workspace.all(kind) and (kind, key) not in self.renamed
        return stays and self.base.declares(kind, key) and self.policy.leaves_alone(kind, key)

    def later(self) -> Iterator[tuple[Expiry, AccessTable, AccessTable]]:
        """Each coming moment at which a person's grant ends in either version, and the two states then.

        The two tables are right for that person alone.
        """
        sides = [
            _by_person(list(expiries), self.moment) for expiries in (self.base_expiries, self.policy.expiries)
        ]
        people = sorted(sides[0].keys() | sides[1].keys())
        states = [table.workspace.shareable() for table in (self.before, self.after)] if people else []
        for person in people:
            old, new = (side.get(person, []) for side in sides)
            for moment, expiry in sorted({e.moment: e for e in (*new, *old)}.items()):
                before = after_expiries(states[0], (e for e in old if e.moment <= moment))
                after = after_expiries(states[1], (e for e in new if e.moment <= moment))
                yield expiry, AccessTable(before, self.base), AccessTable(after, self.policy)

    def _under_new_keys(self, expiry: Expiry) -> Expiry:
        return replace(
            expiry,
            group=expiry.group and self.key("group", expiry.group),
            role=expiry.role and self.key("role", expiry.role),
            next_roles=frozenset(self.key("role", key) for key in expiry.next_roles),
        )


def _by_person(expiries: list[Expiry], now: datetime) -> dict[str, list[Expiry]]:
    found: dict[str, list[Expiry]] = {}
    for expiry in expiries:
        if expiry.moment > now:
            found.setdefault(expiry.person, []).append(expiry)
    return found
