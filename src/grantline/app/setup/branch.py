"""`workspace.branch`: chooses the one that the workflows follow, and adds it to the files."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from grantline.app.edit.editing import Editing
from grantline.model import GrantlineError, Policy
from grantline.model.names import listing


def branch_for_workflows(policies: Sequence[Policy], main: str) -> str:
    """The one that the files name, or else the repository's main branch."""
    branch, *others = sorted({p.settings.branch for p in policies if p.settings.branch}) or [main]
    if others:
        raise GrantlineError(
            f"The workflows follow one branch, but the workspaces follow {listing([branch, *others])}. "
            "Give them the same `workspace.branch`, or choose one workspace's folder with -p."
        )
    if not re.fullmatch(r"\w[\w./@-]*", branch):  # anything else has a meaning in a filter or an expression
        raise GrantlineError(
            f"The branch '{branch}' cannot be named in a workflow. "
            "Set `workspace.branch` to a name of letters, digits and . / @ _ -"
        )
    return branch


def with_branch(root: Path, branch: str) -> dict[Path, bytes]:
    """The new content of each file whose workspace follows no branch yet."""
    editing = Editing(root, None, datetime.now(UTC))
    for edit in editing.edits:
        if (node := edit.loaded.files.workspace) and not edit.loaded.settings.branch:
            document = edit.holder(node, None)
            entries = [entry for entry in document["workspace"].items() if entry[0] != "branch"]
            entries.insert([key for key, _ in entries].index("id") + 1, ("branch", branch))
            document["workspace"] = dict(entries)
    return {root / name: data for name, data in editing.draft("Add `workspace.branch` by hand.").items()}
