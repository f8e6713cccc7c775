"""Works out the edits that make the files match the live side, and proves them before any is written."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from grantline.model import GrantlineError, Platform, Workspace
from grantline.model.finding import errors
from grantline.model.names import listing
from grantline.plan.causes import drift_causes
from grantline.plan.changes import Change
from grantline.plan.planner import Plan, make_plan
from grantline.policy.adopting import adopted
from grantline.policy.loader import Loaded, load_all
from grantline.policy.tree import Edited, Tree

# One edit can call for another: a new permission key may widen a wildcard elsewhere.
_ROUNDS = 3


@dataclass(frozen=True)
class Observed:
    live: Workspace
    is_newcomer: Callable[[str], bool]


@dataclass(frozen=True)
class Adoption:
    files: Mapping[str, bytes]
    #: For each workspace, the plan from the edited files: what still differs, and what the result breaks.
    plans: Mapping[str, Plan]


def adopt(
    tree: Tree, observed: Mapping[str, Observed], platforms: Mapping[str, Platform], moment: datetime
) -> Adoption:
    """All or nothing: raises unless the edited files load, hold every hand edit, and change nothing else."""
    files: dict[str, bytes] = {}
    original = current = _load(tree, platforms)
    for name, seen in observed.items():
        for _ in range(_ROUNDS):
            if changes := _hand_edits(current[name], seen, moment):
                files |= adopted(Edited(tree, files), current[name], seen.live, changes)
                current = _load(Edited(tree, files), platforms)
                if name not in current or current[name].policy is None:
                    problems = errors(finding for loaded in current.values() for finding in loaded.findings)
                    raise _refusal(f"the files would be invalid. {problems[0].place}: {problems[0].message}")

    for name, loaded in original.items():
        if name not in observed and loaded.policy != current[name].policy:
            raise _refusal(f"it is in a file that the workspace '{name}' shares, and would change that too.")
        if name in observed and (left := _hand_edits(current[name], observed[name], moment)):
            names = listing(f"{change.kind} '{change.name}'" for change in left)
            raise _refusal(
                f"{names} of '{name}' would still differ. "
                "A YAML anchor, a file that workspaces share, or `invite_as` can cause that."
            )
    plans = {name: make_plan(current[name].valid(), seen.live, moment) for name, seen in observed.items()}
    return Adoption({name: data for name, data in files.items() if data != tree.read(name)}, plans)


def _load(tree: Tree, platforms: Mapping[str, Platform]) -> dict[str, Loaded]:
    return {loaded.name: loaded for loaded in load_all(tree, platforms)}


def _hand_edits(loaded: Loaded, seen: Observed, moment: datetime) -> list[Change]:
    # Without `previously`, a thing that is live under its old name is simply adopted under that name.
    plan = make_plan(replace(loaded.valid(), previously={}), seen.live, moment)
    return drift_causes(plan, seen.is_newcomer).get("edited", [])


def _refusal(why: str) -> GrantlineError:
    return GrantlineError(
        f"The drift cannot be adopted: {why} No file was changed. Edit by hand, or apply to undo it."
    )
