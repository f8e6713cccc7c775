"""The CODEOWNERS file that `grantline init` writes, and what is left for the user to fill in.

A forge skips a line that it cannot read, and a path without an owner needs no owner's review. So a line is
written with valid owners, or else as a comment.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from grantline.gitops.git import text_of
from grantline.model import Policy
from grantline.model.names import listing
from grantline.model.platform import NO_ROLE

#: Where each forge looks, in order. It reads only the first that it finds.
_PLACES = {
    "github": (".github/CODEOWNERS", "CODEOWNERS", "docs/CODEOWNERS"),
    "gitlab": ("CODEOWNERS", "docs/CODEOWNERS", ".gitlab/CODEOWNERS"),
}
#: Whoever can edit a workflow can use the token, and a CODEOWNERS that is found earlier replaces ours.
_ALSO_COVERED = {
    "github": ("/.github/",),
    "gitlab": ("/.gitlab/", "/.gitlab-ci.yml", "/CODEOWNERS", "/docs/CODEOWNERS"),
}
_ADDRESS = re.compile(r"[\w+-]+(\.[\w+-]+)*@[a-z0-9-]+(\.[a-z0-9-]+)+", re.ASCII | re.I)
_ACCOUNT = re.compile(r"@@?[\w./-]+", re.ASCII)
_STARTER_OWNER = "owner@example.com"
_WHO = "@user, @org/team or the address of an account with write access"


def code_owners(
    ci: str, top: Path, policies: Sequence[Policy], folders: Sequence[str], submodules: Sequence[str]
) -> tuple[dict[str, str], list[str]]:
    """The file, unless the forge has one already, and what the user must still do."""
    if ci == "gitea":
        return {}, ["Gitea's CODEOWNERS only asks for a review. Protect the branch, and require approvals."]
    paths = ["*" if folder == "." else _pattern(f"{folder}/") for folder in folders]
    # To git a submodule is one file, which a pattern for a folder does not match.
    paths += map(_pattern, [*submodules, ".gitmodules"] if submodules else [])
    paths += _ALSO_COVERED[ci]
    if found := next((place for place in _PLACES[ci] if (top / place).exists()), None):
        return {}, [_review(top / found, paths)]

    name, owners = f".{ci}/CODEOWNERS", _lasting_owners(policies)
    addresses = [owner for owner in owners if _ADDRESS.fullmatch(owner)]
    lines, to_do = ["# Who must approve a change of access."], []
    if addresses:
        lines += [f"{path} {' '.join(addresses)}" for path in paths]
        to_do.append(
            f"Fill in {top / name}: replace the placeholder {_STARTER_OWNER} with {_WHO}."
            if _STARTER_OWNER in addresses
            else f"Check {top / name}. It names the owners in the files, even any who are only invited. "
            "An address counts only if it is on an account with write access to this repository. "
            "Otherwise write @user or @org/team."
        )
    else:
        lines += [f"# These lines are off. Replace OWNER with {_WHO},", "# and remove the # before each."]
        lines += [f"# {path} OWNER" for path in paths]
        to_do.append(
            f"Fill in {top / name}, which protects nothing yet: the policy lists no lasting owner with an "
            f"email address. Replace OWNER with {_WHO}, and remove the # before each path."
        )
    # A user name is not made into @name, as on the forge that may be someone else.
    if others := [owner for owner in owners if owner not in addresses]:
        to_do.append(
            f"Left out of CODEOWNERS for want of a plain email address: {listing(others)}. "
            "Add each as @user, by their name on the forge."
        )
    return {name: "".join(f"{line}\n" for line in lines)}, to_do


def _lasting_owners(policies: Sequence[Policy]) -> list[str]:
    """An owner with `until` would go on approving after their time was up. `owner_role: none` is everyone."""
    names = {
        key: policy.lasting.name("member", key)
        for policy in policies
        for key in policy.platform.owners(policy.lasting)
        if policy.platform.owner_role != NO_ROLE
        or policy.platform.owner_group in policy.lasting.members[key].groups
    }
    return sorted(names.values())


def _pattern(path: str) -> str:
    """Brackets and the like cannot be escaped on both forges, so a wildcard takes their place."""
    return "/" + re.sub(r"[][\\#*?\x00-\x1f]+", "*", path).replace(" ", "\\ ")


def _review(file: Path, paths: Sequence[str]) -> str:
    """Only lines for exactly our paths are judged. Other patterns may cover them too."""
    lines = [re.split(r"(?<!\\)\s+", line.partition(" #")[0].strip()) for line in text_of(file).splitlines()]
    rules = {path: owners for path, *owners in lines if path and not path.startswith("#")}
    unowned = [path for path in paths if not rules or (path in rules and not _are_valid(rules[path]))]
    if unowned:
        return f"Fill in {file}: it has no valid owner for {', '.join(unowned)}. Give each {_WHO}."
    return f"There is a CODEOWNERS already. See that {file} covers {', '.join(paths)}."


def _are_valid(owners: Sequence[str]) -> bool:
    return bool(owners) and all(_ACCOUNT.fullmatch(owner) or _ADDRESS.fullmatch(owner) for owner in owners)
