"""A plan's steps as the ledger notes them before they are taken."""

from grantline.access.bounds import no_more_than
from grantline.access.effective import AccessTable
from grantline.model.facts import edits_by
from grantline.model.memory import Write
from grantline.plan.order.guard import Guard
from grantline.plan.plan import Plan


def writes_of(plan: Plan) -> tuple[Write, ...]:
    policy, state, writes = plan.policy, plan.resumes_from or plan.before, []
    guard = Guard(policy, AccessTable(plan.before, policy), AccessTable(plan.after, policy))
    for step in plan.steps:
        values = {fact: now for fact, (_, now) in edits_by(step, state, policy.platform).items()}
        effects = guard.effects(state, step, guard.touched(step))
        adds = step.action in ("create", "join")  # even if it gives nothing yet
        writes.append(
            Write(plan.say(step), values, adds or any(not no_more_than(b, a) for _, a, b in effects))
        )
        state = state.after(step)
    return tuple(writes)
