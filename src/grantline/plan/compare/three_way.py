"""Tells what the files changed since they were last applied from what was changed by hand.

Three states go in: the live one, what the base asked for, and what the files ask for now. Out comes the
live state with just the files' changes made. What still differs from the files then was done by hand.
"""

from dataclasses import replace
from datetime import datetime
from typing import Any

from grantline.access.effective import AccessTable
from grantline.model import KINDS, Expiry, Kind, Platform, Policy, Thing, Workspace
from grantline.model.facts import workspace_of
from grantline.model.policy import after_expiries
from grantline.model.workspace import ACCESS_FIELDS, used_by
from grantline.plan.inputs import Inputs
from grantline.plan.target import state as target
from grantline.plan.target.renames import aligned


def confirmed_state(inputs: Inputs) -> Workspace | None:
    """The workspace if only grantline had touched it since the last apply, where that is known."""
    policy, live, base = inputs.policy, inputs.live, inputs.applied and inputs.applied.policy
    if not live or live.groups_unread:
        return None
    if inputs.memory:
        live = aligned(policy, live)
        open_again = {
            k: replace(m, status="invited") for k, m in live.members.items() if m.status == "lapsed"
        }
        return workspace_of(inputs.memory.agreed, replace(live, members={**live.members, **open_again}))
    if not base:
        return None
    state = _as_last_applied(base, policy, live, inputs.moment)
    live, role = aligned(policy, live), policy.settings.invite_as or ""
    applied, wanted = AccessTable(state, policy), AccessTable(policy.at(inputs.moment), policy)
    for key, member in live.members.items():
        # Parking is for a change. With none waiting, the record is of a job that was killed just as it ended.
        is_moving = member.roles == {role} and key in state.members and applied[key] != wanted[key]
        if is_moving and inputs.was_parked(key):
            state = state.put("role", role, state.roles.get(role) or live.roles[role])
            state = state.put("member", key, replace(state.members[key], roles=member.roles))
    return state


def _as_last_applied(base: Policy, policy: Policy, live: Workspace, moment: datetime) -> Workspace:
    """Under the new files' keys."""
    base = base.with_catalogue_and_caller(live)
    live = aligned(base, live)

    def still_in_force(expiry: Expiry) -> bool:
        """A grant that has run out but is still there has not been ended yet. Nobody gave it by hand."""
        member = live.members.get(expiry.person)
        if member is None or expiry.group is not None:
            return member is not None and expiry.group in member.groups
        if expiry.role:
            return expiry.role in member.roles
        return expiry.removes or member.roles == base.declared.members[expiry.person].roles

    wanted = after_expiries(base.declared, (e for e in base.expired(moment) if not still_in_force(e)))
    eventual = AccessTable(target.merged(base, wanted, live), base)
    return aligned(policy, target.reachable(base, eventual, live))


def with_merged_changes(
    live: Workspace, base: Workspace, files: Workspace, platform: Platform, *, files_win: bool
) -> Workspace:
    """`files_win` settles a field that was changed both in the files and by hand."""
    things: dict[Kind, dict[str, Any]] = {}
    for kind in KINDS:
        own = things[kind] = dict(live.all(kind))
        for key in base.differing(files, kind):
            was, wanted = base.all(kind).get(key), files.all(kind).get(key)
            if wanted is None:
                own.pop(key, None)
            elif key in own:
                own[key] = _merged(kind, own[key], was, wanted, files_win, platform)
            elif was is None:  # otherwise it was deleted by hand, and stays so
                own[key] = wanted
    groups = things["group"].keys()
    members = {
        k: m if m.groups <= groups else replace(m, groups=frozenset(m.groups & groups))
        for k, m in things["member"].items()
    }
    # One side may have deleted a role or filter that the other side has given to someone.
    for thing in (*members.values(), *things["group"].values(), *things["filter"].values()):
        for kind, key in used_by(thing):
            if key not in things[kind]:
                things[kind][key] = live.all(kind).get(key) or files.all(kind)[key]
    state = Workspace(roles=things["role"], filters=things["filter"], groups=things["group"], members=members)
    return replace(state, catalogue=live.catalogue, caller=live.caller)


def _merged(
    kind: Kind, live: Thing, base: Thing | None, files: Thing, files_win: bool, platform: Platform
) -> Thing:
    values: dict[str, Any] = {}
    for field in (
        *ACCESS_FIELDS[kind],
        *(("groups", "name") if kind == "member" else ("name", "description")),
    ):
        held, wanted = getattr(live, field), getattr(files, field)
        was = getattr(base, field) if base else frozenset()
        is_one_value = field == "roles" and not platform.role_filters
        if not is_one_value and all(isinstance(value, frozenset) for value in (held, was, wanted)):
            values[field] = (held - (was - wanted)) | (wanted - was)
        elif base is None or (wanted != was and (files_win or held == was)):
            values[field] = wanted
    if kind == "filter" and values.get("except_roles", getattr(live, "except_roles", None)) is not None:
        values["roles"] = frozenset()  # a filter is bound in one way or the other
    return replace(live, **values)
