"""How the time to order steps grows. Everyone moves between filtered groups, so each step needs a proof."""

import gc
import time

from grantline.access.effective import AccessTable
from grantline.model import Filter, Group, Member, Policy, Settings, Workspace
from grantline.plan.order.guard import Guard
from grantline.plan.order.steps import steps_between
from grantline.plan.order.sweeps import in_safe_order
from grantline.providers.zeotap.platform import PLATFORM


def workspace(people: int, shift: int) -> Workspace:
    size = people // 60
    return Workspace(
        roles=PLATFORM.builtin_roles(),
        filters={
            f"f{n}": Filter(name=f"f{n}", category="Region", condition=f"region = 'R{n}'") for n in range(20)
        },
        groups={f"g{n}": Group(name=f"g{n}", filters=frozenset({f"f{n % 20}"})) for n in range(size)},
        members={
            f"p{n}": Member(name=f"p{n}", role="member", groups=frozenset({f"g{(n + shift) % size}"}))
            for n in range(people)
        },
    )


def order(people: int) -> tuple[int, float]:
    before, after = workspace(people, 0), workspace(people, 1)
    policy = Policy(settings=Settings(name="b", provider="zeotap", id="b"), platform=PLATFORM, declared=after)
    steps, start = steps_between(before, after, policy.platform), time.perf_counter()
    ordering = in_safe_order(Guard(policy, AccessTable(before, policy), AccessTable(after, policy)), steps)
    assert len(ordering.steps) == len(steps)
    return len(steps), time.perf_counter() - start


if __name__ == "__main__":
    gc.set_threshold(1_000_000, 100, 100)  # as the command line does
    order(1200)  # the proofs are shared, and are not what is measured
    print()
    for steps, seconds in map(order, (1200, 9840, 39_360)):
        print(
            f"Ordering {steps:,} steps takes {seconds:.2f} s: {seconds / steps * 1e6:.0f} microseconds each."
        )
