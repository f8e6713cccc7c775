"""The safeguards. Each is one function, all are in `SAFEGUARDS`, and all run before the first write.

A narrower scope answers only for what it makes worse.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TypeAlias

from grantline.access.effective import AccessTable
from grantline.model import KINDS, Finding, Kind, Policy, Workspace
from grantline.model.finding import Breach
from grantline.model.names import count, listing
from grantline.model.workspace import is_builtin
from grantline.plan.faults import Cause
from grantline.plan.order.guard import Guard
from grantline.plan.proposal import Proposal
from grantline.plan.target.renames import old_names_in_use, swaps


def something_is_declared(proposal: Proposal) -> Iterator[Finding]:
    policy = proposal.policy
    if not policy.rules and not any(policy.place(k, key) for k in KINDS for key in policy.declared.all(k)):
        message = (
            "The policy declares no member, group, role or filter, so applying it would remove them all."
        )
        hint = "Check the folder, or start from the live workspace with `grantline import`."
        yield Finding("empty-policy", message, hint, policy.place("workspace"))


def role_names_are_not_reserved(proposal: Proposal) -> Iterator[Finding]:
    return reserved_names(proposal.policy)


def reserved_names(policy: Policy) -> Iterator[Finding]:
    for key in policy.platform.roles:
        if place := policy.place("role", key):
            message = f"The name '{key}' is reserved for a built-in role, which cannot be changed."
            yield Finding("reserved-name", message, "Give your role another name.", place)


def builtin_roles_are_untouched(proposal: Proposal) -> Iterator[Finding]:
    """The platform may have built-in roles beyond the reserved ones."""
    policy = proposal.policy
    for key, role in proposal.before.workspace.roles.items():
        if not role.builtin:
            continue
        if key not in policy.platform.roles and (place := policy.place("role", key)):
            hint = "List it under `unmanaged.roles` to refer to it."
            yield Finding(
                "builtin-role", f"'{role.name}' is a built-in role and cannot be changed.", hint, place
            )
        for (kind, heir), earlier in policy.previously.items():
            if kind == "role" and key in earlier:
                message = f"'{role.name}' is a built-in role and cannot be renamed."
                place = policy.place("role", heir, "previously")
                yield Finding("builtin-role", message, "Take it out of `previously`.", place)


def renames_are_possible(proposal: Proposal) -> Iterator[Finding]:
    yield from swaps(proposal.policy)
    yield from old_names_in_use(proposal.policy)


def enough_owners_last(proposal: Proposal) -> Iterator[Finding]:
    """An invitee and a grant that ends make no lasting owner."""
    policy, needed = proposal.policy, proposal.policy.settings.min_owners
    if proposal.scope.ended or (proposal.scope.is_part and not _owners(proposal)[0] - _owners(proposal)[1]):
        return  # an owner whose time is up never counted, and the order of steps keeps the last
    temporary = policy.timed_owners
    eventual = {p for p in policy.platform.owners(proposal.eventual.workspace) if p not in temporary}
    lasting = policy.platform.owners(proposal.after.workspace) - temporary
    if len(lasting) >= needed:
        return
    leaving = temporary if proposal.alone else policy.platform.owners(proposal.before.workspace) - lasting
    place = next(filter(None, (policy.place("member", p) for p in sorted(leaving | eventual))), None)
    place = place or policy.place("workspace")
    message = f"The workspace would have {count(len(lasting), 'lasting owner')}, and needs at least {needed}."
    if len(eventual) >= needed:
        invited, have = listing(sorted(eventual - lasting)), "has" if len(eventual - lasting) == 1 else "have"
        hint = f"An invitee does not count. Keep the present owners until {invited} {have} accepted."
        harmless = bool(lasting) and not leaving
    else:
        hint = "Give a member the role owner, with no `until`. A group's role does not make anyone an owner."
        if group := policy.platform.owner_group:
            hint = f"Put a member in the group '{policy.declared.name('group', group)}', with no `until`."
        elif policy.platform.owners_through_groups:
            role = policy.declared.name("role", policy.platform.owner_role)
            hint = f"Give a member the role {role}, directly or through a group, with no `until`."
        elif policy.platform.named_roles:
            hint += " `workspace.owner_role` says which role that is, or `workspace.owner_group` a group."
        is_open = group is not None and (group in policy.open_groups or policy.leaves_alone("group", group))
        if policy.platform.owners_through_groups:
            users = policy.declared.users_of("role", policy.platform.owner_role)
            is_open = "group" in policy.unmanaged or any(
                ("group", key) in users for key in policy.open_groups
            )
        harmless = not proposal.live and (is_open or bool(policy.unmanaged.get("member")))
        hint += " Unmanaged owners are counted by `plan`." if harmless else ""
    yield Finding("last-owner", message, hint, place, "warning" if harmless else "error")


def owners_fit_the_platform(proposal: Proposal) -> Iterator[Finding]:
    policy, most = proposal.policy, proposal.policy.platform.max_owners
    if most is None:
        return
    were, owners = _owners(proposal)
    if len(owners) > most and (owners - were or not proposal.scope.is_part):
        message = f"{policy.platform.title} allows {most} owners, not {listing(sorted(owners))}."
        place = policy.place("member", max(owners))
        yield Finding(
            "too-many-owners", message, "Give some another role.", place, breach=Breach("", "owners")
        )


def _owners(proposal: Proposal) -> tuple[set[str], set[str]]:
    owners = proposal.policy.platform.owners
    return owners(proposal.before.workspace), owners(proposal.eventual.workspace)


def members_fit_the_seats(proposal: Proposal) -> Iterator[Finding]:
    seats, people = proposal.policy.settings.seats, len(proposal.eventual.workspace.members)
    grows = people > len(proposal.before.workspace.members)
    if seats and people > seats and (grows or not proposal.scope.is_part):
        message = f"There would be {people} members and invitees for {count(seats, 'seat')}."
        hint = "Remove someone, or raise `seats` once the plan has more."
        place = proposal.policy.place("workspace", "seats")
        yield Finding("seats", message, hint, place, breach=Breach("", "seats"))


def caller_is_not_locked_out(proposal: Proposal) -> Iterator[Finding]:
    policy, caller = proposal.policy, proposal.policy.caller
    if proposal.scope.is_part and caller not in proposal.before.workspace.members:
        return  # the next safeguard says so
    if caller and (
        proposal.live or policy.declares("member", caller) or not policy.leaves_alone("member", caller)
    ):
        found = lock_out(policy, None if proposal.alone else proposal.before, proposal.eventual)
        # The files alone cannot show what a group gives them if they do not list its members.
        has_unseen_groups = policy.open_groups or "group" in policy.unmanaged
        is_unsure = proposal.alone and has_unseen_groups and caller in proposal.eventual.workspace.members
        yield from (replace(finding, severity="warning") if is_unsure else finding for finding in found)


def lock_out(policy: Policy, before: AccessTable | None, after: AccessTable) -> Iterator[Finding]:
    """The caller stays a member, and keeps whichever of the permissions grantline uses they have."""
    caller, platform = policy.caller or "", policy.platform
    held, writes = after[caller], frozenset(platform.write_permissions.values())
    if before:
        needed = Guard(policy, before, after).authority()
    else:
        needed = platform.read_permissions | (writes if writes.isdisjoint(held.permissions) else frozenset())
    if caller not in after.workspace.members:
        problem = "would not be a member"
    elif not needed <= held.permissions and not held.unknown_roles:
        problem = f"would be without {listing(sorted(needed - held.permissions))}"
    else:
        return
    message = f"{policy.spelled(caller)}, whose token grantline uses, {problem}."
    hint = "Keep their access, or switch to another person's token and `acts_as` first."
    if policy.signed_in:
        message = f"{(before or after).workspace.name('member', caller)}, who is signed in, {problem}."
        hint = "Keep their access, or run this as someone else."
    yield Finding(
        "lock-out", message, hint, policy.place("member", caller) or policy.place("workspace", "acts_as")
    )


def steps_are_within_authority(proposal: Proposal) -> Iterator[Finding]:
    policy, caller, before = proposal.policy, proposal.policy.caller, proposal.before
    if not (caller and proposal.live):
        return
    place, member = policy.place("workspace", "acts_as"), before.workspace.members.get(caller)
    if member is None or member.status != "active":
        message = f"{policy.spelled(caller)} is not a member of the workspace, so the token cannot be theirs."
        yield Finding("authority", message, "Set `acts_as` to the address that the token belongs to.", place)
        return
    beyond: dict[str, dict[str, None]] = {}
    for step in proposal.steps:
        if reason := proposal.guard.beyond_authority(step):
            side = before if step.action == "delete" else proposal.after
            name = f"{step.kind} {side.workspace.name(step.kind, step.key)}"
            beyond.setdefault(reason, {})[name] = None
    for reason, names in beyond.items():
        message = f"{member.name} {reason}, and so cannot change {listing(names)}."
        yield Finding("authority", message, "Have an owner make that change, or use an owner's token.", place)


def nothing_in_use_is_deleted(proposal: Proposal) -> Iterator[Finding]:
    workspace = proposal.after.workspace
    for kind, key in () if proposal.scope.is_part else sorted(used_by_unmanaged(proposal.policy, workspace)):
        users = [workspace.name(*user) for user in workspace.users_of(kind, key)]
        name = workspace.name(kind, key)
        message = (
            f"The {kind} '{name}' would be deleted, but unmanaged {listing(sorted(users))} still has it."
        )
        yield Finding(
            "in-use", message, f"Declare the {kind}, list it under `unmanaged`, or move its users off it."
        )


def used_by_unmanaged(policy: Policy, workspace: Workspace) -> frozenset[tuple[Kind, str]]:
    """The roles and filters that are there only because something unmanaged uses them."""
    kinds: tuple[Kind, ...] = ("role", "filter")
    return frozenset(
        (kind, key)
        for kind in kinds
        for key, thing in workspace.all(kind).items()
        if thing.known and key not in policy.declared.all(kind) and not policy.leaves_alone(kind, key)
        if not is_builtin(thing)
    )


def removals_are_within_limits(proposal: Proposal) -> Iterator[Finding]:
    if proposal.alone or proposal.scope.ended:
        return
    policy, before, after = proposal.policy, proposal.before.workspace, proposal.after.workspace
    ended = {(e.group, e.person) for e in policy.expired(proposal.moment)}
    timed_out = {person for _, person in ended if policy.declares("member", person)}
    gone = {
        k: [key for key, t in before.all(k).items() if t.known and key not in after.all(k)] for k in KINDS
    }
    # Someone who is still declared goes only because their entry, or their last grant, has ended.
    gone["member"] = [person for person in gone["member"] if person not in timed_out]
    leaves = sum(
        person in after.members and (group, person) not in ended
        for group in after.groups
        if not before.in_doubt("group", group)  # no step is taken on it
        for person in before.members_of(group) - after.members_of(group)
    )
    total = leaves + sum(map(len, gone.values()))
    if total <= (proposal.options.allow_removals or 0):
        return
    kinds: tuple[Kind, ...] = ("member", "group")
    halved = [k for k in kinds if len(gone[k]) >= 3 and 2 * len(gone[k]) > len(before.all(k))]
    if total > policy.settings.max_removals:
        why = f"over the limit of {policy.settings.max_removals}"
    elif halved:
        kind = halved[0]
        why = f"and that is over half of the {kind}s: {len(gone[kind])} of {len(before.all(kind))}"
    else:
        return
    parts = [count(len(keys), kind) for kind, keys in gone.items() if keys]
    parts += [count(leaves, "membership")] if leaves else []
    hint = (
        f"If that is meant, pass --allow-removals {total}. If the files are just incomplete, "
        "start from `grantline import`, or list what to leave alone under `unmanaged`."
    )
    message = f"This makes {count(total, 'removal')} ({listing(parts)}), {why}."
    # A flag lifts this when the change is applied, so for the files alone it only forewarns.
    yield Finding("removal-limit", message, hint, severity="error" if proposal.live else "warning")


Safeguard: TypeAlias = Callable[[Proposal], Iterator[Finding]]

#: Each with the cause of what it finds, which decides what that blocks.
SAFEGUARDS: Mapping[Safeguard, Cause] = {
    something_is_declared: "files",
    role_names_are_not_reserved: "files",
    builtin_roles_are_untouched: "files",
    renames_are_possible: "files",
    enough_owners_last: "owners",
    owners_fit_the_platform: "platform",
    members_fit_the_seats: "platform",
    caller_is_not_locked_out: "platform",
    steps_are_within_authority: "platform",
    nothing_in_use_is_deleted: "platform",
    removals_are_within_limits: "change",
}
