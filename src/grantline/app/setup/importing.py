"""Writes a first policy folder from a live workspace."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import filterfalse
from pathlib import Path

from grantline.app.connections import Connections
from grantline.app.files import write_files
from grantline.model import GrantlineError, Platform, PlatformError, Settings, Workspace
from grantline.model.names import listing
from grantline.model.platform import NO_ROLE
from grantline.policy.edit.generate import (
    SCHEMA_FILE,
    is_about_one_group,
    owner_setting,
    policy_files,
    undeclarable,
)


@dataclass(frozen=True)
class Imported:
    live: Workspace
    #: What the user should check or do next.
    notes: list[str]


def import_workspace(
    settings: Settings, platform: Platform, folder: Path, connections: Connections
) -> Imported:
    """It overwrites nothing."""
    platform = platform.for_service(settings.service)
    if present := yaml_files_in(folder):
        raise GrantlineError(
            f"{present[0]} is already there, and import overwrites nothing. Name a new folder with -p."
        )
    connection = connections.open(settings)
    live = connection.reader.read()
    for doubt in filterfalse(is_about_one_group, live.doubts):
        raise PlatformError(f"{doubt.message} {doubt.hint}")
    files = {folder / name: text for name, text in policy_files(live, settings, platform).items()}
    if os.path.lexists(folder / SCHEMA_FILE):
        del files[folder / SCHEMA_FILE]
    write_files(files)
    return Imported(live, list(_notes(live, platform, connection.suggested_service())))


def _notes(live: Workspace, platform: Platform, service: str | None) -> Iterator[str]:
    left = undeclarable(live, platform)
    for kind, keys in left.items():
        names = listing(live.name(kind, key) for key in sorted(keys))
        why = "the service does not show their members" if kind == "group" else "they cannot be declared"
        yield f"Left under `unmanaged.{kind}s`, as {why}: {names}."
    if inside := sorted({item.what for item in live.unmodelled if item.entry}):
        yield f"Groups also hold {listing(inside)}. `unmanaged.members` accepts each, so review that list."
    if live.catalogue and live.catalogue.hides_datasets:
        yield "This account may not see every dataset, so the catalogue has only those that filters name."
    if service:
        yield f"This looks like {service}. If so, import again into a new folder with `--service {service}`."
    guess = owner_setting(live, platform, left.get("group", ()))
    if guess == {"owner_role": NO_ROLE}:
        yield "Nobody has a role, so nothing protects the last owner. Set `workspace.owner_group`."
    elif guess:
        yield from (f"`workspace.{key}` is a guess: '{name}'. Check it." for key, name in guess.items())
    if platform.named_roles and not (guess or platform.owners(live)):
        yield "Nobody is an owner. Next: set `workspace.owner_role` or `workspace.owner_group`."
    else:
        yield "Next: commit the folder. `grantline plan` should show no changes."


def yaml_files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.suffix.lower() in (".yaml", ".yml"))
