"""The files as an earlier commit had them."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from grantline.gitops import last_applied
from grantline.gitops.history.revision import counterpart, workspaces_at
from grantline.gitops.repository import Repository, repository_of
from grantline.model import Policy
from grantline.model.finding import errors
from grantline.model.policy import is_whole_folder
from grantline.plan.inputs import Base
from grantline.policy.read.loader import Loaded
from grantline.providers.registry import Platforms


def bases_at(ref: str, policies: Sequence[Policy], *, last_applied_there: bool = False) -> dict[str, Base]:
    """By workspace: the files at the merge base with `ref`, or at `ref` itself if it was last applied."""
    origin, bases = policies[0].origin, dict[str, Base]()
    with repository_of(Path(origin.root)) as repository:

        @cache
        def workspaces(commit: str) -> list[Loaded]:
            return workspaces_at(repository, commit, Platforms())

        for policy in policies:
            own = last_applied.ref_for(ref, policy.name)
            if last_applied_there:
                applied = last_applied.read(repository, ref, policy.name)
                applied = applied or _under_an_earlier_name(repository, ref, policy, workspaces)
            else:
                applied = last_applied.LastApplied(repository.merge_base(own))
            found = workspaces(applied.commit) if applied else []
            earlier = counterpart(found, policy)
            if applied and last_applied_there and earlier is None:  # the policies folder may have moved
                from grantline.gitops.history.trail import Trail  # seldom needed, and slow to import

                earlier = Trail(repository, policy.settings, policy.origin.folder, Platforms()).anywhere_at(
                    applied.commit
                )
            reports_removals = policy is policies[0] and is_whole_folder(policies)
            kept = [counterpart(found, other) for other in policies] if reports_removals else found
            bases[policy.name] = Base(
                ref=own,
                commit=applied.commit if applied else "",
                policy=earlier.policy if earlier else None,
                problem=errors(earlier.findings)[0] if earlier and not earlier.policy else None,
                invited=applied.invited if applied and earlier else None,
                parked=applied.parked if applied and earlier else frozenset(),
                removed=[
                    loaded.name
                    for loaded in found
                    if loaded.files.files and not any(loaded is other for other in kept)
                ],
            )
    return bases


def _under_an_earlier_name(
    repository: Repository, pattern: str, policy: Policy, workspaces: Callable[[str], list[Loaded]]
) -> last_applied.LastApplied | None:
    """A workspace that is renamed in the files still has its ref under the old name."""
    ours, in_use = policy.settings, {last_applied.ref_for("*", other.name) for other in policy.origin.others}
    for name in (name for name in last_applied.recorded_names(repository, pattern) if name not in in_use):
        applied = last_applied.read(repository, pattern, name)
        earlier = counterpart(workspaces(applied.commit), policy) if applied else None
        is_same = earlier and (earlier.settings.provider, earlier.settings.id) == (ours.provider, ours.id)
        if earlier and is_same and last_applied.ref_for("*", earlier.name) == name:
            return applied
    return None
