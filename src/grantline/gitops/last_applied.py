"""The git ref that says which commit was last applied to a workspace.

While invitations are open, the ref is an annotated tag whose message lists them. That is how a later job
tells someone who has just accepted from someone who was taken out of their groups by hand. It also
lists anyone whom an unfinished apply has parked, who would otherwise seem to have been demoted by hand.
"""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

from grantline.gitops.git import GitError
from grantline.gitops.repository import Repository
from grantline.model.names import variable_suffix

_INVITED, _PARKED = "Invited: ", "Parked: "
_TAGGER = "grantline <grantline@localhost>"


@dataclass(frozen=True)
class LastApplied:
    commit: str
    #: Who had yet to accept. None where the ref does not say.
    invited: frozenset[str] | None = None
    parked: frozenset[str] = frozenset()


def ref_for(pattern: str, workspace: str) -> str:
    """A `*` stands for the workspace."""
    return pattern.replace("*", variable_suffix(workspace).lower())


def read(repository: Repository, pattern: str, workspace: str) -> LastApplied | None:
    """None if the pattern has a `*` and this workspace has no ref yet. Any other missing ref is an error."""
    ref = ref_for(pattern, workspace)
    if ref != pattern and not repository.run("for-each-ref", "--", ref):
        return None
    commit = repository.resolve(ref)
    message = repository.run("for-each-ref", "--format=%(if)%(tag)%(then)%(contents:body)%(end)", "--", ref)
    invited = _listed(message, _INVITED)
    return LastApplied(
        commit, invited if _INVITED in message or ref != pattern else None, _listed(message, _PARKED)
    )


def _listed(message: str, label: str) -> frozenset[str]:
    lines = (line.removeprefix(label) for line in message.splitlines() if line.startswith(label))
    try:
        return frozenset(str(json.loads(line)) for line in lines)
    except ValueError:
        return frozenset()


def check_name(repository: Repository, ref: str) -> None:
    """Moving a branch or a tag could lose someone's work."""
    if not ref.startswith("refs/") or ref.startswith(("refs/heads/", "refs/tags/", "refs/remotes/")):
        raise GitError(f"--record takes a ref of its own, such as refs/grantline/applied/*, and not '{ref}'.")
    try:
        repository.run("check-ref-format", ref)
    except GitError:
        raise GitError(f"'{ref}' is not a name that git takes for a ref.") from None


def write(repository: Repository, ref: str, applied: LastApplied) -> None:
    target = commit = applied.commit
    lists = (_INVITED, applied.invited or ()), (_PARKED, applied.parked)
    if people := [label + json.dumps(person) for label, keys in lists for person in sorted(keys)]:
        seconds = repository.run("show", "--no-patch", "--no-show-signature", "--format=%ct", commit)
        lines = [f"object {commit}", "type commit", "tag applied", f"tagger {_TAGGER} {seconds} +0000", ""]
        lines += ["Applied", "", *people, ""]
        with tempfile.TemporaryDirectory() as scratch:
            (tag := Path(scratch, "tag")).write_bytes("\n".join(lines).encode())
            target = repository.run("hash-object", "-t", "tag", "-w", "--", str(tag))
    repository.run("update-ref", "--no-deref", ref, target)


def recorded_names(repository: Repository, pattern: str) -> list[str]:
    """What the `*` stands for in each ref that fits the pattern."""
    start, star, end = pattern.partition("*")
    refs = repository.run("for-each-ref", "--format=%(refname)", "--", pattern).split() if star else []
    return [ref.removeprefix(start).removesuffix(end) for ref in refs]
