from typing import Any

import click

from grantline.access.profile import Profiles
from grantline.cli import options
from grantline.cli.asking import profiles_for
from grantline.cli.job import Job
from grantline.cli.output import say
from grantline.model import GrantlineError
from grantline.model.names import key_of, matches, suggest
from grantline.render.json_report import document
from grantline.render.people import holders


@click.command("who-can")
@click.argument("permission")
@options.files
@options.live
@options.at
@options.format_option("text", "json")
def command(permission: str, live: bool, **given: Any) -> None:
    """List who holds a permission, and through which grants. Wildcards work too: '*.delete'."""
    job = Job(**given)
    everywhere = profiles_for(job, live)
    found = {profiles.policy.settings.name: _holders(profiles, permission) for profiles in everywhere}
    if not any(found.values()):
        keys = {key for profiles in everywhere for key in profiles.policy.permissions}
        hint = suggest(permission, keys | {f"{key.partition('.')[0]}.*" for key in keys})
        raise GrantlineError(f"No permission matches '{permission}'. {hint}".strip())
    if job.form == "json":
        say(document(workspaces=[{"name": name, "permissions": own} for name, own in found.items()]))
    else:
        say("\n".join(holders(name, own) for name, own in found.items() if own))


def _holders(profiles: Profiles, pattern: str) -> dict[str, dict[str, tuple[str, ...]]]:
    table = profiles.table
    people = sorted(table.workspace.members)
    catalogue = profiles.policy.permissions.union(*{table[person].permissions for person in people})
    found: dict[str, dict[str, tuple[str, ...]]] = {
        p: {} for p in sorted(catalogue) if matches(key_of(p), [pattern])
    }
    for person in people:
        for permission, sources in table.sources(person, table[person].permissions & found.keys()).items():
            found[permission][table.workspace.name("member", person)] = sources
    return found
