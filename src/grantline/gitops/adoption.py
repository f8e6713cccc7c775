"""Works out the edits that make the files match the live side, and proves them before any is written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from grantline.access.invitees import WasPlaced
from grantline.gitops.checkout.shared_files import other_reader
from grantline.gitops.lost_expiries import lost_expiry
from grantline.model import GrantlineError, Platform, Policy, Ref, Workspace
from grantline.model.finding import errors
from grantline.model.names import key_of, listing
from grantline.plan.compare.changes import Change
from grantline.plan.drift import drift_causes
from grantline.plan.inputs import PREVIEW, Inputs
from grantline.plan.reconcile import reconcile
from grantline.plan.target import addresses
from grantline.plan.target.catalogue import to_record
from grantline.plan.target.renames import aligned
from grantline.policy.edit.adopt import adopted, with_catalogue
from grantline.policy.edit.proof import changed_unasked
from grantline.policy.read.loader import Loaded, load_all
from grantline.policy.read.tree import Edited, Tree

# One edit can call for another: a new permission key may widen a wildcard elsewhere.
_ROUNDS = 3


@dataclass(frozen=True)
class Observed:
    live: Workspace
    #: The state for the files to match: `live`, with any changes that are merged but not yet applied.
    to_match: Workspace
    was_placed: WasPlaced


@dataclass(frozen=True)
class Adoption:
    files: Mapping[str, bytes]
    #: Each workspace's policy, as the edited files have it.
    policies: Mapping[str, Policy]


def adopt(
    root: Path,
    tree: Tree,
    observed: Mapping[str, Observed],
    platforms: Mapping[str, Platform],
    moment: datetime,
) -> Adoption:
    """All or nothing: raises unless the edited files load, hold every hand edit, and change nothing else."""
    original = {loaded.name: loaded for loaded in load_all(tree, platforms)}
    each = {
        name: _adopt_one(tree, original[name], seen, platforms, moment) for name, seen in observed.items()
    }
    files = {file: data for own, _ in each.values() for file, data in own.items()}
    for name, loaded in original.items():
        # A shared file may change only where every workspace that reads it has the same hand edit.
        if changed_unasked(loaded, each[name][0] if name in each else {}, files):
            raise _shared(name)
    if files and (outsider := other_reader(root, tree, files, platforms)):
        raise _shared(outsider)
    return Adoption(files, {name: policy for name, (_, policy) in each.items()})


def _adopt_one(
    tree: Tree, original: Loaded, seen: Observed, platforms: Mapping[str, Platform], moment: datetime
) -> tuple[dict[str, bytes], Policy]:
    files: dict[str, bytes] = {}
    current, changes = original, _hand_edits(original.valid(), seen, moment)
    if catalogue := to_record(original.valid(), seen.live, with_other_edits=bool(changes)):
        files |= with_catalogue(tree, original, catalogue)
        current = _load_again(Edited(tree, files), original, platforms)
    for _ in range(_ROUNDS):
        if changes:
            live = _renamed(current.valid(), seen.to_match)
            files |= adopted(Edited(tree, files), current, live, changes)
            current = _load_again(Edited(tree, files), original, platforms)
            changes = _hand_edits(current.valid(), seen, moment)
    if changes:
        names = listing(f"{change.kind} '{change.name}'" for change in changes)
        causes = (why for change in changes for why in _against_includes(current.valid(), change))
        cause = next(causes, "A YAML anchor or `invite_as` can cause that.")
        raise _refusal(f"{names} of '{original.name}' would still differ. {cause}")
    if why := lost_expiry(original.valid(), current.valid()):
        raise _refusal(why)
    old = {file.source.file for file in original.files.files}
    return {f: data for f, data in files.items() if f not in old or data != tree.read(f)}, current.valid()


def _against_includes(policy: Policy, change: Change) -> Iterator[str]:
    inside = set(map(key_of, (change.before or {}).get("members", ())))
    for name in (change.after or {}).get("members", ()):
        if key_of(name) not in inside and (path := policy.group_paths.get((change.key, key_of(name)))):
            yield (
                f"On the platform, {name} is in {path[-1]} but not in {change.name}. "
                "With `includes`, the files cannot say that."
            )


def _load_again(tree: Tree, original: Loaded, platforms: Mapping[str, Platform]) -> Loaded:
    loaded = next(loaded for loaded in load_all(tree, platforms) if loaded.folder == original.folder)
    if problems := errors(loaded.findings):
        raise _refusal(f"the files would be invalid. {problems[0].place}: {problems[0].message}")
    return loaded


def _hand_edits(policy: Policy, seen: Observed, moment: datetime) -> list[Change]:
    plan = reconcile(
        Inputs(policy=policy, moment=moment, live=_renamed(policy, seen.to_match)), options=PREVIEW
    )
    return drift_causes(plan, seen.was_placed).get("edited", [])


def _renamed(policy: Policy, live: Workspace) -> Workspace:
    """The live state as if `previously` had been applied. A rename is harmless, and left for apply."""
    state = aligned(policy, live)
    members: list[Ref] = [("member", key) for key in addresses.renamed(policy, live).values()]
    for kind, key in (*policy.previously, *members):
        if thing := state.all(kind).get(key):
            state = state.put(kind, key, replace(thing, name=policy.declared.name(kind, key)))
    return state


def _shared(workspace: str) -> GrantlineError:
    return _refusal(f"it is in a file that the workspace '{workspace}' shares, and would change that too.")


def _refusal(why: str) -> GrantlineError:
    return GrantlineError(
        f"The drift cannot be adopted: {why} No file was changed. Edit by hand, or apply to undo it."
    )
