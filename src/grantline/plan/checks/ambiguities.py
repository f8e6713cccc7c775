"""What may still be done when part of the live workspace cannot be told, as with two groups of one name.

A doubt that bears on something managed is an error, so the plan is cut down to what takes
access away. Of that, a step is left out if it rests on the doubt. Removing a person never does.
"""

from collections.abc import Iterator

from grantline.model import Doubt, Finding, Kind, Member, Policy, Ref, Step, Workspace
from grantline.model.names import is_ambiguous, name_key
from grantline.model.workspace import used_by
from grantline.plan.compare.changes import Change
from grantline.plan.order.guard import Guard


def findings(policy: Policy, live: Workspace) -> Iterator[Finding]:
    for doubt in _that_matter(policy, live):
        places = (policy.place(*ref) or policy.place("reference", *ref) for ref in sorted(doubt.things))
        hint = f"{doubt.hint} Until then, an apply only takes away access that does not depend on this."
        yield Finding("workspace-in-doubt", doubt.message, hint, next(filter(None, places), None))


def may_be_no_change(live: Workspace, change: Change) -> bool:
    """Whether it updates a user of one of two roles or filters, which may be the one that the files mean."""
    used = used_by(live.all(change.kind).get(change.key)) if change.action == "update" else ()
    return any(is_ambiguous(key) and live.all(kind)[key].known for kind, key in used)


class Doubted:
    """The things that no step may name, and the people whom no step may touch except to remove them."""

    def __init__(self, policy: Policy, live: Workspace) -> None:
        doubts = _that_matter(policy, live)
        self.people = {person for doubt in doubts for person in doubt.people}
        self.things = {ref for doubt in doubts for ref in doubt.things}
        self.things |= {
            (kind, key)
            for (kind, key), earlier in policy.previously.items()
            if any((kind, old) in self.things for old in earlier)
        }

    def holds_back(self, guard: Guard, state: Workspace, step: Step) -> bool:
        if not self.things:
            return False
        policy, thing = guard.policy, state.all(step.kind).get(step.key)
        if (step.action, step.kind) == ("delete", "member"):
            may_be_an_owner = step.key in self.people or any(ref in self.things for ref in used_by(thing))
            return may_be_an_owner and len(policy.platform.owners(state)) < policy.settings.min_owners
        named: set[Ref] = {(step.kind, step.key), *step.needs}
        if "filters" in step.values or (policy.platform.several_roles and "roles" in step.fields):
            named |= set(used_by(thing))
        if "groups" in step.values and isinstance(thing, Member):
            named |= {("group", key) for key in thing.groups}
        return not (named.isdisjoint(self.things) and self.people.isdisjoint(guard.touched(step)))


def _that_matter(policy: Policy, live: Workspace) -> list[Doubt]:
    return [doubt for doubt in live.doubts if _matters(policy, live, doubt)]


def _matters(policy: Policy, live: Workspace, doubt: Doubt) -> bool:
    if doubt.people and policy.rules:  # nothing can show that they keep the rules
        return True
    involved = set(doubt.things)
    for kind, key in doubt.things:
        involved |= live.users_of(kind, key) if is_ambiguous(key) else set()
    for person in doubt.people:
        involved |= {("member", person), *(("group", key) for key in live.members[person].groups)}
    return not all(_is_beyond_the_files(policy, kind, name_key(key)) for kind, key in involved)


def _is_beyond_the_files(policy: Policy, kind: Kind, key: str) -> bool:
    """Whether it is unmanaged, and the files do not name it anywhere."""
    in_settings_and_rules: dict[Kind, list[str | None]] = {
        "member": [policy.caller],
        "role": [policy.settings.invite_as, *(role for rule in policy.rules for role in rule.roles)],
        "group": [group for rule in policy.rules for group in rule.groups],
        "filter": [],
    }
    earlier = (old for (own, _), names in policy.previously.items() if own == kind for old in names)
    named = {*policy.declared.all(kind), *in_settings_and_rules[kind], *earlier}
    return policy.fits_unmanaged(kind, key) and key not in named
