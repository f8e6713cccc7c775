"""Loads the chosen workspaces of a policies folder."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from grantline.app.result import Result
from grantline.gitops.checkout.folder import Checkout
from grantline.model import GrantlineError, Policy, PolicyError, Settings
from grantline.model.names import key_of, listing, suggest
from grantline.model.policy import Origin
from grantline.policy.read.loader import MARKERS, Loaded, load_all
from grantline.policy.read.settings import unknown_service
from grantline.policy.read.tree import Tree, repository_top
from grantline.providers.registry import Platforms


class InvalidWorkspacesError(PolicyError):
    """One or more workspaces are invalid. `problems` keeps their findings apart."""

    def __init__(self, problems: Sequence[PolicyError]) -> None:
        super().__init__((f for problem in problems for f in problem.findings), problems[0].workspace)
        self.problems = problems


class NoPolicyError(GrantlineError):
    """The folder is not there, or holds no workspace."""


def load_policies(folder: Path, name: str | None = None, tree: Tree | None = None) -> list[Policy]:
    """The workspace of that name, or all of them. Raises PolicyError if one is invalid."""
    found = load_workspaces(folder, name, tree)
    if problems := [PolicyError(loaded.findings, loaded.name) for loaded in found if loaded.policy is None]:
        raise InvalidWorkspacesError(problems)
    return [loaded.valid() for loaded in found]


def valid_and_invalid(folder: Path, name: str | None) -> tuple[list[Policy], list[Result]]:
    """The valid workspaces, and the findings of the others. Raises PolicyError if none is valid."""
    found = load_workspaces(folder, name)
    invalid = [loaded for loaded in found if loaded.policy is None]
    if len(invalid) == len(found):
        raise InvalidWorkspacesError([PolicyError(loaded.findings, loaded.name) for loaded in invalid])
    valid = [loaded.policy for loaded in found if loaded.policy]
    return valid, [Result(name=loaded.name, findings=loaded.findings) for loaded in invalid]


def load_workspaces(folder: Path, name: str | None = None, tree: Tree | None = None) -> list[Loaded]:
    """The same, valid or not, and never none. `tree` is read in place of the files on disk."""
    try:
        found = load_all(tree := tree or Checkout(folder), Platforms())
    except OSError as error:
        problem = f"The policies folder '{folder}' cannot be read. {error.strerror}."
        raise _no_policy(folder, problem) from None
    if not found:
        raise _no_policy(folder, f"There is no workspace.yaml in '{folder}' or under it.")
    read = tree.supplied if isinstance(tree, Checkout) else {}
    return [_with_origin(loaded, folder, found, name is not None, read) for loaded in _chosen(found, name)]


def folder_in_repository(folder: Path) -> str | None:
    """The path from the repository's top. Of nested ones, that is the one which the command runs in."""
    real = Path(os.path.realpath(folder))
    tops = repository_top(Path.cwd()), repository_top(real)
    return next((real.relative_to(top).as_posix() for top in tops if top and real.is_relative_to(top)), None)


def settings_without_files(provider: str, identifier: str, name: str, service: str | None) -> Settings:
    """For `import` and `doctor`, which run before there is a policy."""
    platforms, service = Platforms(), key_of(service or "") or None
    settings = Settings(name=name.strip(), provider=key_of(provider), id=identifier.strip(), service=service)
    if settings.provider not in platforms:
        hint = suggest(provider, platforms) or f"The installed ones are {listing(sorted(platforms))}."
        raise GrantlineError(f"There is no provider called '{provider}'. {hint}")
    if not (settings.name and settings.id):
        raise GrantlineError("--name and --id cannot be empty.")
    if service and service not in platforms[settings.provider].services:
        raise GrantlineError(" ".join(unknown_service(service, platforms[settings.provider])))
    return settings


def _chosen(found: list[Loaded], name: str | None) -> list[Loaded]:
    if name is None:
        return found
    named = [loaded for loaded in found if key_of(loaded.name) == key_of(name)]
    unnamed = [loaded for loaded in found if loaded.files.workspace is None]  # it may be one of these
    if not (named or unnamed):
        names = [loaded.name for loaded in found]
        hint = suggest(name, names) or f"The files have {listing(names)}."
        raise GrantlineError(f"There is no workspace '{name}'. {hint}")
    return named or unnamed


def _with_origin(
    loaded: Loaded, root: Path, found: list[Loaded], by_name: bool, read: Mapping[str, bytes]
) -> Loaded:
    others = tuple(other.settings for other in found if other is not loaded)
    files = {path: read[path] for file in loaded.files.files if (path := file.source.file) in read}
    origin = Origin(
        root=str(root.absolute()),
        folder=loaded.folder,
        others=others,
        by_name=by_name,
        files=files,
        texts=loaded.texts,
    )
    return replace(loaded, policy=loaded.policy and replace(loaded.policy, origin=origin))


def _no_policy(asked: Path, problem: str) -> GrantlineError:
    """People often run it from inside the folder, or name a part of it."""
    for place in (path for above in asked.absolute().parents for path in (above, above / "policies")):
        if any((place / name).is_file() for name in MARKERS):
            return NoPolicyError(f"{problem} Did you mean `-p {os.path.relpath(place)}`?")
    hint = "Name the folder with -p, or start one with `grantline import` or `grantline init`."
    return NoPolicyError(f"{problem} {hint}")
