"""Writes a starter policy and the CI workflows. The only edit to a file is to add `workspace.branch`."""

import os
import posixpath
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from grantline.app.files import write_files
from grantline.app.setup.branch import branch_for_workflows, with_branch
from grantline.app.setup.importing import yaml_files_in
from grantline.gitops.forge import scaffold
from grantline.gitops.forge.code_owners import code_owners
from grantline.gitops.git import SUBMODULE, GitError, ask_git, text_of
from grantline.gitops.repository import repository_of
from grantline.model import Policy
from grantline.policy.edit.generate import SCHEMA_FILE
from grantline.policy.read.schema import schema_text

_NEXT = {
    "github": "Keep GRANTLINE_URL and GRANTLINE_TOKEN in an environment `access`, limited to {branch}.",
    "gitea": "Keep GRANTLINE_URL and GRANTLINE_TOKEN as secrets. Anyone with write access can read them.",
    "gitlab": "Set the variables that the top of .gitlab-ci.yml lists.",
}
#: Only workflows from before the ledger mention these.
_OLD_REFS = "refs/grantline/applied/"


def write_starter(folder: Path) -> dict[Path, bool]:
    """Returns each file, and whether it is new."""
    files = {**({} if yaml_files_in(folder) else scaffold.starter_policy()), SCHEMA_FILE: schema_text()}
    return _write_new({folder / name: text for name, text in files.items()})


def write_workflows(
    policies: Sequence[Policy], root: Path, ci: str, given: str | None, due_every: int
) -> tuple[dict[Path, bool], list[str]]:
    """Returns each file and whether it is new, and what is left for the user to do."""
    top, folder, main = _whereabouts(root)
    branch = branch_for_workflows(policies, main)
    edited = with_branch(root, branch)
    source = scaffold.without_credentials(given) if given else scaffold.installed_from()
    included = {
        posixpath.normpath(f"{p.origin.folder}/{path}") for p in policies for path in p.settings.include
    }
    folders = [folder]
    folders += [posixpath.normpath(f"{folder}/{path}") for path in sorted(included) if path.startswith("..")]
    submodules = _submodules_read(top, folders)
    names = [policy.name for policy in policies]
    files = scaffold.workflows(
        ci,
        folder=folder,
        branch=branch,
        workspaces=names,
        source=source,
        due_every=due_every,
        submodules=bool(submodules),
        signs_in=any(policy.platform.signs_in for policy in policies),
    )
    to_do = [f"Added `workspace.branch: {branch}` to {path}." for path in edited]
    to_do.append(f"Next: commit these. {_NEXT[ci].format(branch=branch)}")
    if ci == "gitea" and (top / ".github/workflows").is_dir():
        to_do.append("Gitea ignores .github/workflows once there is a .gitea/workflows. Move what you need.")
    if any(policy.platform.signs_in for policy in policies):
        to_do.append("GRANTLINE_USERNAME and GRANTLINE_PASSWORD can take the place of the token.")
    to_do += [
        f"{top / name} is not what this version writes. To upgrade, move it away, run this again, "
        "and copy over any edits of your own."
        for name, text in files.items()
        if (top / name).is_file() and text_of(top / name).splitlines() != text.splitlines()
    ]
    if any(_OLD_REFS in text_of(top / name) for name in files):
        to_do.append(
            "Upgrade the workflows in the same commit. Older ones install the grantline that they name, "
            "and one from before `workspace.branch` rejects that key, so that every job fails."
        )
    owners_file, about_owners = code_owners(ci, top, policies, folders, submodules)
    files |= owners_file
    to_do += about_owners
    if given and source != given:
        to_do.append("The credentials in --source were left out. Give CI its own access to that repository.")
    if source and source != "." and not re.search(r"@[0-9a-fA-F]{7,}$", source):
        to_do.append(
            "--source names no commit, so CI would run whatever is pushed there. End it with @COMMIT."
        )
    if source is None:
        to_do.append(
            "Also set the CI variable GRANTLINE_SOURCE to git+URL@COMMIT, as grantline is not on PyPI."
        )
    written = _write_new({top / name: text for name, text in files.items()})
    write_files(edited)
    return written, to_do


def _whereabouts(policies: Path) -> tuple[Path, str, str]:
    """The top of the repository, the policies folder from there, and the main branch."""
    try:
        with repository_of(policies) as repository:
            top = Path(os.path.relpath(repository.top))
            refs = partial(repository.run, "for-each-ref")
            default = refs("--format=%(symref:lstrip=3)", "refs/remotes/origin/HEAD")
            usual = refs("--format=%(refname:short)", "refs/heads/main", "refs/heads/master")
            current = repository.run("branch", "--show-current")
            return top, repository.folder, (default or usual or current or "main").split()[0]
    except GitError:
        return Path(), Path(os.path.relpath(policies)).as_posix(), "main"


def _submodules_read(top: Path, folders: Sequence[str]) -> list[str]:
    """Only if the policy reads one are submodules fetched: one that CI cannot reach would stop every job."""
    listed = ask_git(top.resolve(), "ls-files", "--stage", "-z") or ""
    submodules = [entry.split("\t", 1)[1] for entry in listed.split("\0") if entry.startswith(SUBMODULE)]
    return [
        one
        for one in submodules
        if any(Path(one).is_relative_to(folder) or Path(folder).is_relative_to(one) for folder in folders)
    ]


def _write_new(files: dict[Path, str]) -> dict[Path, bool]:
    new = {path: text for path, text in files.items() if not os.path.lexists(path)}
    write_files(new)
    return {path: path in new for path in files}
