from pathlib import Path
from shlex import quote
from typing import Any

import click

from grantline.app.files import write_files
from grantline.app.reconcile.plan import plan
from grantline.app.result import any_refused
from grantline.cli import options
from grantline.cli.exit_codes import Exit
from grantline.cli.invocation import Invocation
from grantline.cli.output import note
from grantline.plan import saved
from grantline.plan.inputs import Scope


@click.command("plan")
@options.files
@options.platform
@click.option("--out", type=options.OUTPUT, help="Save the plan, for apply --plan.")
@click.option("--base", type=options.REF, help="Keep what changed since REF apart from earlier drift.")
@click.option("--detailed-exitcode", is_flag=True, help="Exit 2 if there are changes.")
@options.only
@options.due
@options.expired_only
@options.give_back
@options.fail_on
@options.allowances
@options.at
@options.formats("text", "json", "markdown")
def command(
    out: Path | None,
    base: str | None,
    detailed_exitcode: bool,
    only: tuple[str, ...],
    due: bool,
    expired_only: bool,
    **given: Any,
) -> Exit:
    """Show what apply would change, and for whom. It only reads."""
    if out and given["at"]:
        raise click.UsageError("--at previews another day, so its plan cannot be saved with --out.")
    if (due or expired_only) and (out or base or only or (due and expired_only)):
        raise click.UsageError(
            "--due and --expired-only go with none of --only, --base, --out or each other."
        )
    options.check_apart([*filter(None, [out]), *(path for _, path in given["copies"])])
    planning = options.take_planning(given)
    scope = Scope.of(only or None, expired_only, due)
    with Invocation("plan", **given) as run:
        results = plan(run.policies(), run.connections, run.moment, scope, planning, base)
    run.show(results)
    if any_refused(results):
        if out:
            note(f"A refused plan is not saved. {out} was not written.")
        return Exit.REFUSED
    if out:
        write_files({out: saved.dumps([result.planned for result in results])})
        folder = None if run.folder == Path("policies") else run.folder
        values: dict[str, object] = {"--plan": out, "-p": folder, "-w": run.workspace}
        values |= {"--roster": run.connections.roster, "--allow-removals": planning.allow_removals}
        flags = [f"{flag} {quote(str(value))}" for flag, value in values.items() if value is not None]
        flags += ["--allow-transient-access"] * planning.allow_transient_access
        flags += [f"--give-back {quote(name)}" for name in sorted(planning.give_back)]
        flags += ["--sandbox"] * run.connections.sandbox
        note(f"Saved. To apply exactly this: grantline apply {' '.join(flags)}")
    differs = detailed_exitcode and any(r.changes or r.planned.needs_a_person for r in results)
    return Exit.DIFFERENCES if differs or any(result.planned.partial for result in results) else Exit.DONE
