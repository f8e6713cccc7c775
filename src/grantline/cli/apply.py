import signal
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from grantline.app.loading import valid_and_invalid
from grantline.app.reconcile.apply import apply, apply_where_reachable, writes_to_a_platform
from grantline.app.reconcile.passes import ApplyOptions
from grantline.app.result import Result, any_refused
from grantline.cli import options, output
from grantline.cli.exit_codes import Exit
from grantline.cli.invocation import Invocation
from grantline.cli.watching import seconds_in, serve
from grantline.model import Finding, GrantlineError, Policy
from grantline.model.names import count
from grantline.plan import saved
from grantline.plan.inputs import Scope
from grantline.render import text
from grantline.render.outcomes import render_outcomes, still_held_back


@click.command("apply")
@options.files
@options.platform
@click.option("--plan", "plan_file", type=options.FILE, help="Apply exactly this saved plan, or refuse.")
@click.option("-y", "--yes", is_flag=True, help="Do not ask first.")
@options.only
@options.due
@options.expired_only
@options.give_back
@click.option(
    "--watch", is_flag=True, help="Keep applying the branch's newest files, until stopped. Needs --yes."
)
@click.option("--every", type=seconds_in, metavar="TIME", help="How often --watch looks.  [default: 60s]")
# `workspace.branch` does the work of these four. They stay for the workflows that pass them.
@click.option("--leavers", is_flag=True, hidden=True)
@click.option("--if-tip", type=options.REF, hidden=True)
@click.option("--base", type=options.REF, hidden=True)
@click.option("--record", type=options.REF, hidden=True)
@options.fail_on
@options.allowances
@options.format_option("text", "json")
def command(
    plan_file: Path | None,
    yes: bool,
    only: tuple[str, ...],
    due: bool,
    leavers: bool,
    expired_only: bool,
    if_tip: str | None,
    base: str | None,
    record: str | None,
    watch: bool,
    every: float | None,
    **given: Any,
) -> Exit:
    """Make the workspace match the files, in an order that lets nobody in by accident.

    It asks first. Without a terminal it needs --yes or --plan. All workspaces are checked first.
    """
    parts = {"--only": only, "--due": due, "--leavers": leavers, "--expired-only": expired_only}
    _check_usage([flag for flag, given_too in parts.items() if given_too], plan_file, base, record)
    scope = Scope.of(only or None, expired_only, due, leavers)
    planning = options.take_planning(given)
    if watch or every:
        for_one_run: dict[str, object] = {
            "--plan": plan_file,
            "--give-back": planning.give_back,
            "--if-tip": if_tip,
            "--base": base,
        }
        for_one_run |= {"--record": record, "--sandbox": given["sandbox"], "--roster": given["roster"]}
        _check_watching(
            watch and yes, parts | for_one_run | {"--due": False, "--format json": given["form"] != "text"}
        )
        with Invocation("plan", **given) as run:
            serve(
                run.policies(),
                ApplyOptions(scope=scope, plan=planning, journal=None, unattended=True),
                every or 60,
            )
        return Exit.DONE
    records = saved.loads(plan_file.read_bytes(), str(plan_file)) if plan_file else None
    with Invocation("plan", **given) as run:
        # An expiry in one workspace does not wait for a typo in another's files.
        policies, invalid = (
            valid_and_invalid(run.folder, run.workspace) if scope.ended else (run.policies(), [])
        )
        chosen = ApplyOptions(
            scope=scope, plan=planning, saved=records, if_tip=if_tip, base=base, record=record, unattended=yes
        )
        told = set[Finding]()
        job = partial(_show_and_apply, run, chosen, yes or plan_file is not None, told)
        is_urgent = scope.ended or leavers
        results, failures = apply_where_reachable(policies, job) if is_urgent else (job(policies), [])
    if run.form == "text" and any(result.outcomes for result in results):
        output.tell("".join(render_outcomes(r.name, r.outcomes) for r in results if r.outcomes))
        refused = results if any_refused(results) else []  # after another workspace's first revocations
        for finding in (f for result in results for f in result.findings if not (refused or f in told)):
            output.note(f"{finding.message} {finding.hint}")
        output.tell("".join(still_held_back(result) for result in results if result.planned.needs_a_person))
        if refused or invalid:
            run.show([*refused, *invalid])
    else:
        run.show([*results, *invalid])
    for failure in failures:
        output.report_error(failure)
    return Exit.FAILED if failures else _exit_code(results) or (Exit.DIFFERENCES if invalid else Exit.DONE)


def _show_and_apply(
    run: Invocation, chosen: ApplyOptions, agreed: bool, told: set[Finding], policies: Sequence[Policy]
) -> list[Result]:
    asks = not agreed and writes_to_a_platform(policies, run.connections)
    if asks and not (sys.stdin and sys.stdin.isatty()):
        raise click.UsageError("There is no terminal to ask on. Pass --yes, or --plan with a reviewed plan.")
    shown = False

    def show_and_ask(results: Sequence[Result]) -> bool:
        nonlocal shown
        run.progress.close()
        output.tell(text.render(run.report(results)), err=run.form != "text")
        told.update(*(result.findings for result in results))
        steps = sum(len(result.planned.steps) for result in results)
        if asks and steps and not _agrees(f"\nApply {count(steps, 'step')}?"):
            if shown:  # the first revocations are made, and must still be reported
                raise GrantlineError("You called it off.")
            output.note("Nothing was written.")
            raise click.exceptions.Exit(Exit.FAILED)
        shown = True
        return asks and steps > 0

    return apply(policies, run.connections, chosen, show_and_ask, run.stop_gently)


def _agrees(question: str) -> bool:
    """Ctrl-C is a no, even after a write has made it gentle."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return click.confirm(question, err=True)
    except click.Abort:
        return False


def _check_usage(parts: list[str], plan_file: Path | None, base: str | None, record: str | None) -> None:
    """`parts` are the given flags that each choose a part of the files."""
    if len(parts) > 1:
        raise click.UsageError(f"{parts[0]} and {parts[1]} each choose what to apply. Give one.")
    if plan_file and parts not in ([], ["--only"]):
        raise click.UsageError(f"A saved plan is applied whole, so --plan cannot go with {parts[0]}.")
    if record and parts not in ([], ["--due"], ["--only"]):
        raise click.UsageError(f"{parts[0]} does not apply the whole commit, so it cannot go with --record.")
    if parts == ["--leavers"] and not base:
        raise click.UsageError("--leavers needs --base, the commit last applied.")


def _check_watching(is_asked_for: bool, others: Mapping[str, object]) -> None:
    if not is_asked_for:
        raise click.UsageError("To keep applying, pass both --yes and --watch.")
    if flags := [flag for flag, value in others.items() if value]:
        raise click.UsageError(f"{flags[0]} is for one run, so it cannot go with --watch.")


def _exit_code(results: Sequence[Result]) -> Exit:
    statuses = {outcome.status for result in results for outcome in result.outcomes or ()}
    if any_refused(results) and not statuses:
        return Exit.REFUSED
    if statuses - {"done", "manual"} or any(result.failure for result in results):
        return Exit.FAILED
    left_for_a_person = "manual" in statuses or any(r.refused or r.planned.needs_a_person for r in results)
    return Exit.DIFFERENCES if left_for_a_person else Exit.DONE
