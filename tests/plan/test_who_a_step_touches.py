"""The guard checks only those whom `touched` names, so a miss would void the guarantee without a sign."""

import random
from datetime import UTC, datetime

import pytest

from grantline import load_policy
from grantline.access.diff import maybe_changed
from grantline.access.effective import AccessTable
from grantline.plan.order.guard import Guard
from grantline.plan.order.parts import halfway, remainder
from grantline.plan.order.steps import steps_between
from tests.support import in_memory, installs, worlds
from tests.support.cli import cases, policy

KINDS = {
    "filters on roles": (installs.install, installs.install, in_memory.write),
    "filters on groups": (worlds.world, worlds.world, policy),
}


def whose_access_differs(one, other):
    return {p for p in (*one.workspace.members, *other.workspace.members) if one[p] != other[p]}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", cases(20))
def test_it_is_everyone_whose_access_can_change_in_any_order_of_steps_and_parts(kind, seed):
    rng, (first, second, write), versions = random.Random(seed), KINDS[kind], []
    files = first(rng)
    few_edits = kind == "filters on roles" and seed % 2
    for own in files, installs.edited(rng, files, 3) if few_edits else second(rng):
        write(own)
        versions.append(load_policy())
    wanted = versions[1].with_datasets_from(versions[0])
    before, after = (AccessTable(own.at(datetime.now(UTC)), wanted) for own in versions)
    assert whose_access_differs(before, after) <= maybe_changed(before, after)

    guard, state = Guard(wanted, before, after), before.workspace
    waiting = steps_between(state, after.workspace, wanted.platform)
    for _ in range(3 * len(waiting)):
        if not waiting:
            break
        step = waiting.pop(rng.randrange(len(waiting)))
        part = rng.choice([step, *halfway(state, step, wanted.platform)])
        if guard.obstacle(state, part):
            waiting.append(step)
            continue
        now, state = AccessTable(state, wanted), state.after(part)
        assert whose_access_differs(now, AccessTable(state, wanted)) <= guard.touched(part), part
        waiting += filter(None, [part is not step and remainder(step, part)])
