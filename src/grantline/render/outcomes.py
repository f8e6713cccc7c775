"""What became of an apply's steps, and what to do next, for a terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence

from click import style

from grantline.app.result import Result
from grantline.apply.outcome import Outcome, Status
from grantline.model.finding import Reason
from grantline.model.names import count, listing
from grantline.render.escape import inert

_STATUSES: dict[Status, str] = {
    "failed": "failed",
    "unconfirmed": "written, not confirmed",
    "skipped": "skipped",
    "left": "left",
}
#: The reasons that another run can get past with nothing mended.
_PASSING: frozenset[Reason] = frozenset({"interrupted", "unavailable", "edited"})
_ADVICE: dict[Reason, str] = {
    "unavailable": "The platform was down, busy or out of reach, so give it a few minutes first.",
    "edited": "Someone else has changed the workspace, and the next apply would overwrite that. "
    "`grantline drift` shows what differs.",
    "token": "The token was refused. Set a valid one, and check it with `grantline doctor`.",
    "permission": "The token lacks a permission. Grant it, or use a token that has it.",
    "connection": "Correct the address, the proxy or the TLS certificates. `grantline doctor` tests them.",
    "refused": "The platform refuses a step as it stands. Correct what it objects to, in the files or there.",
    "conflict": "The platform found something missing or in the way. If `grantline plan` no longer lists "
    "that step, someone else has dealt with it. If it does, clear the conflict on the platform.",
    "not-shown": "A write was accepted but does not show. If `grantline plan` still lists it in a minute, "
    "the platform ignores it: make that change by hand, or take it out of the files.",
    "side-effect": "A write changed more than it should have. Repair that on the platform now, and make such "
    "changes by hand, as another apply could do the same harm.",
    "journal": "Make the journal writable. Nothing is sent without it.",
    "overtaken": "The next run, with the branch's newest files, does the rest.",
    "unknown": "Deal with the error that is shown under the step.",
}


def render_outcomes(name: str, outcomes: Sequence[Outcome]) -> str:
    if outcomes and all(outcome.status == "manual" for outcome in outcomes):
        return _checklist(name, outcomes)
    lines = []
    for outcome in sorted(outcomes, key=lambda outcome: outcome.status != "done"):
        label = style(
            _STATUSES.get(outcome.status, "done"), fg="green" if outcome.status == "done" else "red"
        )
        lines.append(f"  {label}: {inert(outcome.summary)}")
        lines += [inert(f"      {outcome.detail}")] if outcome.detail else []
    tally = Counter(outcome.status for outcome in outcomes)
    if tally.keys() <= {"done"}:
        total, advice = f"Applied to {name}: {count(len(outcomes), 'step')} done and confirmed.", []
    else:
        parts = [f"{tally[status]:,} {word}" for status, word in _STATUSES.items() if tally[status]]
        total = f"The apply to {name} did not finish: {tally['done']:,} done; {'; '.join(parts)}."
        advice = list(_advice(outcomes))
    return "\n".join(["", *lines, "", style(inert(total), bold=True), *advice, ""])


def _advice(outcomes: Sequence[Outcome]) -> Iterator[str]:
    """A skipped step has no reason of its own: it shares the fate of those that it relies on."""
    # Someone's last step that took effect, or may have.
    last = {
        o.step.key: o.step
        for o in outcomes
        if o.step.kind == "member" and o.status in ("done", "unconfirmed")
    }
    if parked := [person for person, step in last.items() if step.parks]:
        yield inert(f"Still parked, with no access until an apply finishes their move: {listing(parked)}.")
    reasons = Counter(outcome.reason for outcome in outcomes if outcome.reason)
    lasting = [reason for reason in _ADVICE if reason in reasons and reason not in _PASSING]
    yield from (_ADVICE[reason] for reason in lasting)
    if lasting and any(outcome.status == "skipped" for outcome in outcomes):
        yield "A skipped step stays skipped until the steps that it relies on are done."
    passing = sum(reasons[reason] for reason in _PASSING)
    # After a side effect a rerun would do harm, and without a token or a journal it would do nothing.
    if lasting and (not passing or reasons.keys() & {"side-effect", "token", "journal"}):
        return
    rest = f"retry {count(passing, 'other step')}, which need not wait for that" if lasting else "do the rest"
    yield f"Run it again to {rest}. If you use --plan, save a new plan first."
    yield from (_ADVICE[reason] for reason in _ADVICE if reason in reasons and reason in _PASSING)


def _checklist(name: str, outcomes: Sequence[Outcome]) -> str:
    lines = [
        style(
            inert(f"Nothing was changed: {name} has no documented member API. Do these by hand, in order:"),
            bold=True,
        ),
        "",
    ]
    for number, outcome in enumerate(outcomes, 1):
        lines += [
            inert(f"{number:>3}. {outcome.summary[0].upper()}{outcome.summary[1:]}."),
            inert(f"     {outcome.detail}"),
        ]
    return "\n".join(["", *lines, "", "Then save a fresh roster and run this again to confirm the work.", ""])


def still_held_back(result: Result) -> str:
    """The last word of an apply that did only a part."""
    held = len(result.planned.held_back)
    what = (
        f"{count(held, 'change is', 'changes are')} still held back" if held else "Something is left undone"
    )
    return style(inert(f"{what} in {result.name}. See above for why."), bold=True) + "\n"
