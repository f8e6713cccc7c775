from dataclasses import replace
from typing import Any

import click

from grantline.app.loading import settings_without_files
from grantline.app.setup.importing import import_workspace
from grantline.cli import options
from grantline.cli.invocation import Invocation
from grantline.cli.output import note, tell
from grantline.model import KINDS
from grantline.model.names import count, listing
from grantline.providers.registry import Platforms
from grantline.render.escape import inert


@click.command("import")
@options.folder
@click.option("--provider", required=True, metavar="P", help="zeotap, superset, scim, zenovay, or a plug-in.")
@click.option("--id", "identifier", required=True, metavar="ID", help="The platform's id for the workspace.")
@click.option("--name", default="production", metavar="N", help="What to call it.  [default: production]")
@options.service
@options.platform
def command(provider: str, identifier: str, name: str, service: str | None, **given: Any) -> None:
    """Write a first policy folder from the live workspace. It overwrites nothing."""
    settings = settings_without_files(provider, identifier, name, service)
    platform = Platforms()[settings.provider]
    with Invocation(**given) as run:
        imported = import_workspace(settings, platform, run.folder, run.connections)

    live = imported.live
    custom = replace(live, roles={key: role for key, role in live.roles.items() if not role.builtin})
    sizes = listing(count(len(custom.all(kind)), kind) for kind in reversed(KINDS) if kind in platform.kinds)
    tell(inert(f"Imported {sizes} into {run.folder}.") + "\n")
    for text in imported.notes:
        note(text)
