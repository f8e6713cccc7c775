"""Checks that a job acts on the newest policy of a branch.

The job of an older commit must not undo what a newer one has done. But a newer commit that leaves the
policy alone may start no job of its own, so it must not cancel this one, which may be a revocation.
"""

import posixpath
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from grantline.gitops.git import LINK, SUBMODULE, GitError, Tracked, files_at, is_blob, parse_tree
from grantline.gitops.repository import Repository
from grantline.model import Policy, RefusedError
from grantline.model.names import listing
from grantline.model.policy import is_whole_folder
from grantline.policy.read.loader import included_folder
from grantline.policy.read.scan import may_hold_policy
from grantline.policy.read.tree import Entry

_ENTRIES: dict[str, Entry] = {LINK: "other", SUBMODULE: "folder"}


def require_tip(
    repository: Repository, branch: str, policies: Sequence[Policy], *, publishing: bool = False
) -> None:
    """Refuses unless the branch at origin has the same files as HEAD for these workspaces.

    With `publishing`, HEAD must also be part of the branch, or a push on top of it would carry local commits.
    """
    head, tip = repository.resolve("HEAD"), repository.remote_tip(branch)
    if head == tip:
        return
    refusal = f"Nothing was written: this is commit {head[:10]}, but {branch}"
    if tip is None:
        raise RefusedError(f"{refusal} is not at origin.")
    try:
        repository.fetch(tip)
    except GitError as error:
        raise GitError(f"{refusal} is at {tip[:10]}, which cannot be fetched to compare. {error}") from None
    folders = _folders_read(repository, policies)
    if _policy_files(repository, head, folders) != _policy_files(repository, tip, folders):
        raise RefusedError(f"{refusal} is at {tip[:10]}, whose own job takes over.")
    if publishing and repository.run("rev-list", "-1", head, f"^{tip}"):
        raise RefusedError(f"{refusal} is at {tip[:10]}, which lacks it. Push it first.")


def require_files_of_head(repository: Repository, policies: Sequence[Policy]) -> None:
    """A job that claims to apply HEAD must not take a lost file as a deletion, or apply a hidden edit."""
    missing, edited = differences_from_head(repository, policies)
    if missing:
        raise RefusedError(
            f"Nothing was written: HEAD has {listing(missing)}, which the working tree lacks. "
            "Restore what is missing, or commit and push its removal."
        )
    if unseen := [path for path in edited if not _git_reports(repository, path)]:
        raise RefusedError(
            f"Nothing was written: the files differ from HEAD in {listing(unseen)}, which `git status` hides "
            "as ignored, assume-unchanged or skip-worktree. Commit and push that, or undo it."
        )


def _git_reports(repository: Repository, path: str) -> bool:
    """An edit in plain sight may be meant, as when an earlier step of the job writes a file."""
    file = repository.top / path
    status = "status", "--porcelain", "--untracked-files=all"
    return bool(repository.run("-C", str(file.parent), "--literal-pathspecs", *status, "--", file.name))


def differences_from_head(repository: Repository, policies: Sequence[Policy]) -> tuple[list[str], list[str]]:
    """HEAD's policy files that the working tree lacks, and the files read that are not as HEAD has them.

    It goes by the bytes that were read, as `git status` can be told to overlook a file.
    """
    top, folders = repository.top, _folders_read(repository, policies)
    files = _policy_files(repository, repository.resolve("HEAD"), folders)
    blobs = {file.path: file.id for file in _with_submodules(top, files, folders)}
    read = {
        posixpath.normpath(f"{repository.folder}/{path}"): data
        for policy in policies
        for path, data in policy.origin.files.items()
    }
    missing = [path for path in blobs if not (top / path).is_file()]
    edited = [
        path
        for path, data in read.items()
        if not _is_as_committed(repository, top / path, data, blobs.get(path))
    ]
    return sorted(missing), sorted(edited)


def _is_as_committed(repository: Repository, path: Path, data: bytes, blob: str | None) -> bool:
    if blob is None or is_blob(data, blob):
        return blob is not None
    # git may convert a file as it checks it out, such as to CRLF.
    unchanged = path.is_file() and path.read_bytes() == data
    return unchanged and repository.run("-C", str(path.parent), "hash-object", "--", path.name) == blob


def _folders_read(repository: Repository, policies: Sequence[Policy]) -> set[str]:
    """From the top of the repository. With every workspace chosen, a new one counts too."""
    own = ["."] if is_whole_folder(policies) else [policy.origin.folder for policy in policies]
    included = [included_folder(p.origin.folder, path) for p in policies for path in p.settings.include]
    return {posixpath.normpath(posixpath.join(repository.folder, folder)) for folder in (*own, *included)}


def _policy_files(repository: Repository, commit: str, folders: set[str]) -> set[Tracked]:
    # From the first part of each path, as a submodule may be above the folder.
    roots = sorted({f":(literal){folder.split('/')[0]}" for folder in folders})
    files = parse_tree(repository.run("ls-tree", "-r", "-z", commit, "--", *roots))
    # The executable bit means nothing to a policy.
    return {f if f.mode in _ENTRIES else f._replace(mode="") for f in files if _is_read(f, folders)}


def _is_read(file: Tracked, folders: set[str]) -> bool:
    for folder in folders:
        if f"{folder}/".startswith(f"{file.path}/"):  # a link or a submodule on the way to the folder
            return True
        prefix = "" if folder == "." else f"{folder}/"
        if file.path.startswith(prefix):
            *parents, name = file.path.removeprefix(prefix).split("/")
            reached = all(may_hold_policy(parent, "folder") for parent in parents)
            if reached and may_hold_policy(name, _ENTRIES.get(file.mode, "file")):
                return True
    return False


def _with_submodules(top: Path, files: Iterable[Tracked], folders: set[str]) -> Iterator[Tracked]:
    """Each submodule gives way to its policy files, unless they cannot be listed."""
    for file in files:
        if file.mode != SUBMODULE or (inside := files_at(top / file.path, file.id)) is None:
            yield file
        else:
            inside = [inner._replace(path=f"{file.path}/{inner.path}") for inner in inside]
            yield from _with_submodules(top, (inner for inner in inside if _is_read(inner, folders)), folders)
