"""Offers the policy's names to the shell. It reads only the files, and is silent if they cannot be read."""

from collections.abc import Callable, Iterator
from pathlib import Path

import click

from grantline.app.loading import load_workspaces
from grantline.cli.bash import for_the_shell
from grantline.model import GrantlineError
from grantline.model.names import key_of, visible
from grantline.policy.read.loader import Loaded


def offering(*kinds: str) -> Callable[[click.Context, click.Parameter, str], list[str]]:
    """Each kind is `member`, `group`, `role`, `filter`, `permission` or `workspace`."""

    def complete(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
        chosen = None if kinds == ("workspace",) else context.params.get("workspace")
        try:
            found = load_workspaces(Path(context.params.get("policies") or "policies").expanduser(), chosen)
        except GrantlineError:
            return []
        names = {name for loaded in found for kind in kinds for name in _names(loaded, kind)}
        fitting = (name for name in sorted(names) if visible(name) and key_of(name).startswith(key_of(typed)))
        return [word for word in map(for_the_shell, fitting) if word is not None]

    return complete


def _names(loaded: Loaded, kind: str) -> Iterator[str]:
    if kind == "workspace":
        yield loaded.name
    yield from (node.key for node in loaded.files.named.get(kind, {}).values())
    if loaded.policy and kind == "permission":
        yield from loaded.policy.permissions
    if loaded.policy and kind == "role":
        yield from (role.name for role in loaded.policy.platform.builtin_roles().values())
