"""The change that the files ask for as a whole."""

from dataclasses import replace
from datetime import datetime

from grantline.access.effective import AccessTable
from grantline.model import Policy, Workspace
from grantline.plan.inputs import Inputs, Options
from grantline.plan.proposal import Proposal
from grantline.plan.target import catalogue, renames
from grantline.plan.target.state import merged, reachable


def whole_change(inputs: Inputs, options: Options) -> Proposal:
    policy, moment = inputs.policy, inputs.moment
    if inputs.live is None:
        return change_of_files(policy, inputs.review.policy if inputs.review else None, moment, options)
    live = renames.aligned(policy, inputs.live)
    wanted = catalogue.with_renamed_permissions(policy, policy.at(moment), live)
    policy = policy.with_catalogue_and_caller(live)
    eventual = AccessTable(merged(policy, wanted, live), policy)
    return Proposal(
        moment=moment,
        before=AccessTable(live, policy),
        after=AccessTable(reachable(policy, eventual, live), policy),
        eventual=eventual,
        live=True,
        options=options,
    )


def change_of_files(policy: Policy, base: Policy | None, moment: datetime, options: Options) -> Proposal:
    """For a workspace that is just as an earlier version of the files had it."""
    if base:
        policy, base = policy.with_datasets_from(base), base.with_datasets_from(policy)
    wanted = policy.at(moment)
    earlier = _with_placeholders(renames.aligned(policy, base.at(moment) if base else Workspace()), wanted)
    eventual = AccessTable(merged(policy, wanted, earlier), policy)
    return Proposal(
        moment=moment,
        before=AccessTable(earlier, base.with_owner_group_renamed(policy) if base else policy),
        # With no earlier files, nothing says who is a member already and who is to be invited.
        after=AccessTable(reachable(policy, eventual, earlier), policy) if base else eventual,
        eventual=eventual,
        options=options,
    )


def _with_placeholders(earlier: Workspace, wanted: Workspace) -> Workspace:
    """Placeholders are for things that exist outside the files, so they are there on both sides."""
    return replace(
        earlier,
        roles={k: role for k, role in wanted.roles.items() if not role.known or role.builtin}
        | dict(earlier.roles),
        filters={k: item for k, item in wanted.filters.items() if not item.known} | dict(earlier.filters),
        members={k: replace(m, groups=frozenset()) for k, m in wanted.members.items() if not m.known}
        | dict(earlier.members),
    )
