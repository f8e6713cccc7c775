"""Checks a workspace's address, token and permissions, and its provider's assumptions.

Each function takes a `Policy`, or only `Settings` where there are no files yet.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from grantline.access.effective import AccessTable
from grantline.app.connections import Connections
from grantline.model import GrantlineError, Policy, Settings, Workspace
from grantline.model.names import count, listing
from grantline.plan.checks import ambiguities
from grantline.policy.read.tree import repository_top
from grantline.providers.protocol import Check, Checklist, WriteTest
from grantline.providers.registry import provider_named
from grantline.version import __version__


@dataclass(frozen=True)
class Diagnosis:
    name: str
    checks: list[Check]
    #: After a write test: lines with no name, address, id, URL or token in them.
    summary: list[str] | None = None

    @property
    def failed(self) -> bool:
        return any(check.outcome == "failed" for check in self.checks)


def doctor(workspace: Policy | Settings, connections: Connections) -> Diagnosis:
    """It only reads."""
    return Diagnosis(workspace.name, list(_read(workspace, connections)))


def suggestions(workspaces: Sequence[Policy | Settings]) -> list[str]:
    """Advice that is no check, so it never fails."""
    return [
        f"'{one.name}' is in git, but follows no branch. Set `workspace.branch`, such as to main, so that "
        "an apply refuses stale files and does not give back what was removed by hand."
        for one in workspaces
        if isinstance(one, Policy) and not one.settings.branch and repository_top(Path(one.origin.root))
    ]


def write_test_of(workspace: Policy | Settings) -> WriteTest:
    provider = provider_named(_settings(workspace).provider)
    if provider.write_test is None:
        raise GrantlineError(
            f"'{workspace.name}' is on {provider.platform.title}, which has no write test. "
            "Leave out --write to run the checks that only read."
        )
    return provider.write_test


def doctor_with_writes(
    workspace: Policy | Settings, connections: Connections, agree: Callable[[str], bool]
) -> Diagnosis:
    """`agree` is told what will be made and where, once reading has found nothing wrong."""
    settings, test, found = _settings(workspace), write_test_of(workspace), doctor(workspace, connections)
    checks, subject = found.checks, "The write test was run"
    if found.failed:  # with replies that do not fit, it could not tell what is safe to delete
        checks.append(Check("untested", subject, "nothing is written until the checks above pass"))
    else:
        connection = connections.open(settings)
        place = "in the sandbox" if connections.sandbox else f"at {connection.target}"
        if agree(f"In the workspace {settings.id} {place}, this makes {test.makes}"):
            checks = test.run(connection, checks)
        else:
            checks.append(Check("failed", subject, "you declined, so nothing was written"))
    where = "the sandbox, not a real tenant" if connections.sandbox else settings.provider
    summary = [f"grantline {__version__}, doctor --write on {where}"]
    for check in checks:
        facts = test.public_part(check.detail)
        summary.append(f"{check.outcome}: {check.subject}" + (f" ({facts})" if facts else ""))
    return Diagnosis(workspace.name, checks, summary)


def _settings(workspace: Policy | Settings) -> Settings:
    return workspace.settings if isinstance(workspace, Policy) else workspace


def _read(workspace: Policy | Settings, connections: Connections) -> Iterator[Check]:
    """A subject never holds a name, as the summary repeats it."""
    policy, failed = workspace if isinstance(workspace, Policy) else None, False
    subject = "The address and token, or a roster, are given"
    try:
        connection = connections.open(_settings(workspace), policy)
        subject = "The platform answers as expected"
        for check in connection.checks():
            failed |= check.outcome == "failed"
            yield check
        if failed:
            return
        by_roster = connections.roster and isinstance(connection.writer, Checklist)
        subject = "The roster can be read" if by_roster else "The whole workspace can be read"
        live = connection.reader.read()
    except GrantlineError as error:
        yield Check("failed", subject, str(error))
        return
    yield Check("ok", subject, count(len(live.members), "person", "people"))
    for doubt in ambiguities.findings(policy, live) if policy else live.doubts:
        yield Check("failed", "Nothing in the workspace is in doubt", f"{doubt.message} {doubt.hint}")
    if by_roster:
        yield Check("untested", "The roster is whole and up to date", "compare it with the members page")
    yield _may_write(policy and policy.with_catalogue_and_caller(live), live)


def _may_write(policy: Policy | None, live: Workspace) -> Check:
    subject = "Whoever applies may make changes"
    if policy is None or (caller := policy.caller or live.caller) is None:
        when = "" if policy else "once there is a policy, "
        return Check("untested", subject, f"{when}set `workspace.acts_as` to who that is")
    if caller not in live.members or live.members[caller].status != "active":
        return Check("failed", subject, f"{policy.spelled(caller)}, the `acts_as`, is not a member")
    name = live.members[caller].name
    if not (needed := set(policy.platform.write_permissions.values())):
        return Check(
            "untested", subject, f"{policy.platform.title} does not say which permissions that takes"
        )
    if lacking := needed - AccessTable(live, policy)[caller].permissions:
        if caller == live.caller and lacking == needed and policy.settings.acts_as is None:
            return Check("untested", subject, f"{name} may only read, which does for `plan` and `drift`")
        return Check("failed", subject, f"{name} lacks {listing(sorted(lacking))}")
    return Check("ok", subject, name if live.caller == caller else f"if that is {name}")
