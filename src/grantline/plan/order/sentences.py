"""Steps, expiries and exposures as sentences, for findings, the journal and the terminal alike."""

from collections.abc import Iterator, Sequence
from itertools import islice

from grantline.access.bounds import newly_bypassed
from grantline.access.effective import Access
from grantline.model import Finding, Kind, Step, Workspace
from grantline.model.finding import warning
from grantline.model.names import joined, listing
from grantline.plan.order.guard import Guard
from grantline.plan.order.sweeps import Exposure
from grantline.rows.compare import familiar_words, row_outside


def say(step: Step, before: Workspace, after: Workspace) -> str:
    def name(kind: Kind, key: str) -> str:
        return (after if key in after.all(kind) else before).name(kind, key)

    subject, people = name(step.kind, step.key), listing(name("member", p) for p in step.people)
    existing = before.members.get(step.key) if step.kind == "member" else None
    roles = joined(name("role", key) for key in step.roles)
    names = [name("group", key) for key in sorted(step.values.get("groups", ()))]
    groups = f"group{'s' * (len(names) > 1)} {listing(names)}" if names else ""
    match step.action, step.kind:
        case "create", "member":
            verb = "invite" if step.values["status"] == "invited" else "add"
            return " ".join([verb, subject, *[f"as {roles}"] * bool(roles), *[f"in {groups}"] * bool(groups)])
        case "update", "member" if step.parks:
            return f"park {subject} in the role {roles}"
        case "update", "member" if "name" in step.values:
            rest = step.setting({field: value for field, value in step.fields.items() if field != "name"})
            renaming = f"change the address {before.name('member', step.key)} to {subject}"
            return f"{renaming}, and {say(rest, before, after)}" if rest.values else renaming
        case "update", "member":
            if (
                step.values.keys() == {"role"}
                and len(step.roles) == len(existing.roles if existing else step.roles) == 1
            ):
                return f"give {subject} the role {roles}"
            if "roles" not in step.fields:
                return f"set the groups of {subject} to {listing(names) or 'none'}"
            too = f", and their groups to {listing(names) or 'none'}" if "groups" in step.values else ""
            return f"set the roles of {subject} to {roles or 'none'}{too}"
        case "delete", "member":
            return (
                f"remove {subject}"
                if existing and existing.status == "active"
                else f"cancel the invitation of {subject}"
            )
        case "resend", _:
            return f"resend the invitation of {subject}"
        case "join", _:
            return f"add {people} to group {subject}"
        case "leave", _:
            return f"remove {people} from group {subject}"
        case "update", _:
            return f"set the {listing(step.values)} of {step.kind} {subject}"
    return f"{step.action} {step.kind} {subject}"


def parking_findings(guard: Guard, steps: Sequence[Step]) -> Iterator[Finding]:
    if people := [step.key for step in steps if step.parks]:
        workspace = guard.after.workspace
        names = listing(workspace.name("member", person) for person in people)
        message = (
            f"{names} will lose access for a moment. Any other order would show them too much, so they hold "
            f"the role {workspace.name('role', guard.policy.settings.invite_as)} while the change is made."
        )
        hint = "If the apply stops half way, run it again to give them their role back."
        yield warning("parked", message, hint, guard.policy.place("member", people[0]))


def stuck_findings(guard: Guard, stuck: Sequence[tuple[Step, str]]) -> Iterator[Finding]:
    if stuck:
        steps = listing(
            f"{say(step, guard.before.workspace, guard.after.workspace)} ({why})" for step, why in stuck
        )
        yield Finding("no-order", f"These steps fit in no order: {steps}.", "Split the change in two.")


def transient_findings(guard: Guard, exposures: Sequence[Exposure], allowed: bool) -> Iterator[Finding]:
    """Who would briefly get what, with people who get the same in one finding."""
    before, after = guard.before, guard.after
    shared: dict[str, list[str]] = {}
    for exposure in exposures:
        ends = before[exposure.person], after[exposure.person]
        extra = sorted(exposure.access.permissions - ends[0].permissions - ends[1].permissions)
        effects = [f"have {listing(extra)}"] if extra else []
        effects += ["be an owner"] if exposure.access.owner > any(end.owner for end in ends) else []
        effects += _rows_beyond(guard, exposure.access, ends)
        effects += sorted(
            f"break the rule '{r.name}'" for r in guard.rules_broken(exposure.person, exposure.access)
        )
        what = f"{listing(effects)}, after the step '{say(exposure.step, before.workspace, after.workspace)}'"
        shared.setdefault(what, []).append(exposure.person)
    for what, people in shared.items():
        names = listing(after.workspace.name("member", person) for person in people)
        message = f"No safe order of steps was found: {names} would briefly {what}."
        place = guard.policy.place("member", people[0])
        hint = "" if allowed else _way_through(guard, people[0])
        yield Finding("transient-access", message, hint, place, "warning" if allowed else "error")


def _way_through(guard: Guard, person: str) -> str:
    policy, ends, name = guard.policy, (guard.before, guard.after), guard.policy.settings.invite_as
    role = guard.after.workspace.roles.get(name or "")
    way = "Make the change in two applies, so that they have no permission in between"
    if policy.platform.invites and policy.declares("member", person) and person != policy.caller:
        if any(grant.group and grant.permissions for end in ends for grant in end.grants(person)):
            way = f"Their groups give them permissions, so they cannot be parked. {way}"
        elif name and role is None:
            way = "Run a full apply, which makes the `invite_as` role to park them in"
        elif role is None or role.permissions:
            way = "Set `workspace.invite_as` to a role with no permissions, so that they can be parked in it"
        else:
            way = f"If their role was changed by hand, settle that first. Otherwise: {way.lower()}"
    return f"{way}, or accept this with --allow-transient-access."


def _rows_beyond(guard: Guard, access: Access, ends: tuple[Access, ...]) -> Iterator[str]:
    warehouse, data = guard.after.warehouse, guard.policy.platform.data_access
    filters = *guard.before.workspace.filters.values(), *guard.after.workspace.filters.values()
    for dataset in islice(access.filtered.beyond(warehouse, (end.rows for end in ends)), 3):
        bounds, of = tuple(end.rows[dataset] for end in ends), f" of {dataset}" if dataset else ""
        outside = row_outside(warehouse, access.filtered[dataset], bounds, familiar_words(filters, warehouse))
        if outside:
            yield f"see rows{of} such as {outside}" if str(outside) else f"see every row{of}"
        else:
            yield f"see rows{of} that cannot be proved to be theirs before or after"
    if data and (datasets := newly_bypassed(access, ends)):
        yield f"read all of {listing(datasets)} in {data.bypass}"
