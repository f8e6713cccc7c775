"""`apply --watch`: a line for each event, until it is stopped."""

import re
import signal
from collections.abc import Sequence
from datetime import UTC, datetime

import click

from grantline.app.reconcile.passes import ApplyOptions
from grantline.app.reconcile.watch import Watch
from grantline.app.result import Result
from grantline.cli.output import say
from grantline.model import Policy
from grantline.model.finding import errors
from grantline.model.names import listing
from grantline.providers.protocol import Progress
from grantline.render.escape import inert
from grantline.render.facts import edits_in_words

_UNITS = {"": 1, "s": 1, "m": 60, "h": 3600}


def seconds_in(text: str) -> float:
    found = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?([smh]?)", text.strip())
    if not found or not float(found[1]):
        raise click.BadParameter("Write a time such as 30s, 5m or 1h.")
    return float(found[1]) * _UNITS[found[2]]


def serve(policies: Sequence[Policy], options: ApplyOptions, every: float) -> None:
    log = _Log()
    service = Watch(policies, options, every, log)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: service.stop())
    branches = listing(sorted({policy.settings.branch or "" for policy in policies}))
    log.line(f"Following {branches} for {listing(policy.name for policy in policies)}, every {every:g} s.")
    service.run(log.passed)
    log.line("Stopped.")


class _Log(Progress):
    """What stays wrong from one pass to the next is told once."""

    def __init__(self) -> None:
        self._standing: list[str] = []

    def line(self, text: str) -> None:
        say(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {inert(' '.join(text.split()))}\n")

    def passed(self, results: Sequence[Result], problems: Sequence[str]) -> None:
        standing = [f"error: {problem}" for problem in problems]
        for result in results:
            for words in edits_in_words(result.by_hand):
                self.line(f"{result.name}: by hand: {words}")
            for outcome in result.outcomes or ():
                self.line(f"{result.name}: {outcome.status}: {outcome.summary}. {outcome.detail}")
            held = {reason: hold.people for hold in result.planned.holds for reason in hold.reasons}
            for finding in dict.fromkeys([*errors(result.findings), *held]):
                people = f"It concerns {listing(sorted(held[finding]), 20)}." if held.get(finding) else ""
                text = f"{finding.message} {people} {finding.hint}"
                standing.append(f"{result.name}: {finding.severity}[{finding.code}]: {text}")
        for text in standing:
            if text not in self._standing:
                self.line(text)
        if results and self._standing and not standing:
            self.line("All that is merged is in force, apart from what was removed by hand.")
        self._standing = standing if results or problems else self._standing
