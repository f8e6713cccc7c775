"""If the gate passes a change, nobody gets more than the base would give them, whatever the files omit."""

import os
import random
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest

from grantline.sandbox.store import Store
from tests.support import proposals
from tests.support.cli import cases, cli, commit, data
from tests.support.gate import GATE
from tests.support.hidden import Hidden
from tests.support.oracle import Watch, access_in
from tests.support.proposals import LATER, OPEN, TODAY, write
from tests.support.site import Site

APPLY = "apply", "--yes", "--allow-removals", 10**6
LONG_RUN = "GRANTLINE_CASES" in os.environ
#: How many live states are tried for a change that passes, and at most for one that fails.
STATES, SEARCHED = (2, 8) if LONG_RUN else (1, 0)
#: What the gate cannot foresee. The apply then fails for all to see, and is judged no further.
LIVE_OBSTACLES = "in-use", "unknown-reference", "rename-conflict", "transient-access"
NOTHING = frozenset(), frozenset()


class Trial:
    """One change, applied to one live state that fits its base."""

    def __init__(self, site, rng, base, proposed):
        self.site, self.rng, self.base, self.proposed = site, rng, base, proposed
        self.hidden, self.accepted, self.refused = Hidden(rng, base, proposed), False, False
        site.load(self.hidden.waiting(TODAY))
        self.unlisted = {site.id("groups", name) for name in self.hidden.inside}
        write(base)
        assert site.is_clean()
        write(proposed)

    def gains(self):
        """The first time that anyone has more than the base would give them, in words."""
        watch = Watch(self.site)
        ran = data(*APPLY)
        # A refused plan may still take access away, which must give nobody more either.
        self.refused = ran.code != 0 and any(f'"{code}"' in ran.out for code in LIVE_OBSTACLES)
        self.site.watchers.clear()
        if found := self._more(TODAY, "during the apply", *watch.states):
            return found
        days = [day for day in LATER if day in str((self.base, self.proposed))]
        accepting_on = self.rng.choice([TODAY, *days])
        for day in () if self.refused else [TODAY, *days]:
            if day != TODAY:
                write(self.proposed, day)
                cli(*APPLY, "--expired-only")
            found = self._more(day, "after the expiries")
            if not found and day == accepting_on:
                self.site.store.accept()
                self.accepted = cli(*APPLY).code == 0
                found = self._more(day, "once invitees are placed")
            if found := found or self._through_newly_open_groups(day):
                return found
        return None

    def _through_newly_open_groups(self, day):
        """An identity provider swaps who is in and out of a group whose members the base would enforce."""
        rows = self.site.store.rows
        for group in rows("SELECT id, name FROM groups ORDER BY name"):
            members = self.proposed["groups"].get(group["name"], {"members": OPEN})["members"]
            if members == OPEN and group["id"] not in self.unlisted:
                self._swap_members(group["id"])
                found = self._more(day, f"once the members of {group['name']} change")
                self._swap_members(group["id"])
                if found:
                    return found
        return None

    def _swap_members(self, group):
        rows = self.site.store.rows
        outside = rows(
            "SELECT id FROM members EXCEPT SELECT member_id FROM group_members WHERE group_id = ?", group
        )
        rows("DELETE FROM group_members WHERE group_id = ?", group)
        for member in outside:
            rows("INSERT INTO group_members VALUES (?, ?)", group, member["id"])

    def _more(self, day, when, *states):
        # Someone who has yet to be placed has been promised what the base gives them then.
        worlds = [
            self.hidden.placed(day),
            *([] if self.accepted else [self.hidden.waiting(day, s) for s in (None, TODAY)]),
        ]
        bounds = list(map(access_of, worlds))
        for state in states or [access_in(self.site.store)]:
            for person, has in sorted(state.items()):
                for side, what in enumerate(["permissions", "rows"]):
                    if set(has[side]).difference(*(bound.get(person, NOTHING)[side] for bound in bounds)):
                        return f"{person} has more {what} on {day}, {when}"
        return None


def access_of(world):
    with closing(Store(Path(":memory:"))) as store:
        Site(store).load(world)
        return access_in(store)


def propose(seed):
    """Commit a base, and write a change to it."""
    rng = random.Random(seed)
    write(base := proposals.base(rng))
    commit()
    proposed, edits = proposals.edited(rng, base)
    write(proposed)
    return rng, base, proposed, edits


@pytest.fixture(scope="module")
def tally(request):
    yield (counts := Counter())
    if LONG_RUN:
        with request.config.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
            print("", *(f"{number:6} {what}" for what, number in sorted(counts.items())), sep="\n")


@pytest.mark.parametrize("seed", cases(24))
@pytest.mark.slow
def test_a_change_that_passes_diff_gives_nobody_more_in_any_live_state(site, tally, seed):
    rng, base, proposed, edits = propose(seed)
    ran = data("diff", *GATE)
    errors = [f for f in ran.workspace["findings"] if f["severity"] == "error"]
    if any(finding["code"] != "widening" for finding in errors):
        tally["invalid, or refused by a safeguard"] += 1
        return
    ran.exits(3 if errors else 0)
    trials = (Trial(site, rng, base, proposed) for _ in range(SEARCHED if errors else STATES))
    if not errors:
        tally["passed"] += 1
        for trial in trials:
            assert trial.gains() is None, edits
            tally[f"passed: live states where the apply {'was refused' if trial.refused else 'ran'}"] += 1
    elif LONG_RUN:
        tally["failed"] += 1
        if any(trial.gains() for trial in trials):
            tally["failed: someone got more"] += 1
        elif any(finding["message"].endswith("cannot be proved harmless.") for finding in errors):
            tally["failed: nobody got more, and a guard change is refused by design"] += 1
        else:
            tally["failed: nobody got more, other"] += 1
            print(edits, errors[0]["message"])  # -rP shows these


@pytest.mark.parametrize("seed", cases(32)[::4])
def test_a_change_that_passes_a_live_plan_gives_nobody_more_in_that_state(site, seed):
    rng, base, proposed, edits = propose(f"live {seed}")
    trial = Trial(site, rng, base, proposed)
    if cli("plan", *GATE, "--allow-removals", 10**6).code == 0:
        assert trial.gains() is None, edits
