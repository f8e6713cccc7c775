"""Offers the policy's names to the shell. It reads only the files, and is silent if they cannot be read."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from shlex import quote
from typing import TypeAlias

import click

from grantline.app.loading import load_workspaces
from grantline.model import GrantlineError
from grantline.model.names import key_of, visible
from grantline.policy.read.loader import Loaded

Completer: TypeAlias = Callable[[click.Context, click.Parameter, str], list[str]]


def offering(*kinds: str) -> Completer:
    """Each kind is `member`, `group`, `role`, `filter`, `permission` or `workspace`."""

    def complete(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
        chosen = None if kinds == ("workspace",) else context.params.get("workspace")
        try:
            found = load_workspaces(Path(context.params.get("policies") or "policies"), chosen)
        except GrantlineError:
            return []
        names = {name for loaded in found for kind in kinds for name in _names(loaded, kind)}
        return list(_for_the_shell(name for name in sorted(names) if key_of(name).startswith(key_of(typed))))

    return complete


def _names(loaded: Loaded, kind: str) -> Iterator[str]:
    if kind == "workspace":
        yield loaded.name
    yield from (node.key for node in loaded.files.named.get(kind, {}).values())
    if loaded.policy and kind == "permission":
        yield from loaded.policy.permissions
    if loaded.policy and kind == "role":
        yield from (role.name for role in loaded.policy.platform.builtin_roles().values())


def _for_the_shell(names: Iterable[str]) -> Iterator[str]:
    """zsh and fish quote what they insert, and bash does not."""
    is_bash = os.environ.get("_GRANTLINE_COMPLETE", "").startswith("bash")
    return (quote(name) if is_bash else name for name in names if visible(name))
