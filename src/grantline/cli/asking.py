"""The state that `explain`, `who-can` and `report` answer from: the files, or with --live the platform."""

from grantline.access.effective import AccessTable
from grantline.access.profile import Profiles
from grantline.cli.job import Job
from grantline.cli.output import note
from grantline.plan.target import aligned


def profiles_for(job: Job, live: bool) -> list[Profiles]:
    policies = job.policies()
    if live or job.sandbox or job.roster:
        connections = zip(policies, job.connect_all(policies), strict=True)
        states = [aligned(policy, connection.reader.read()) for policy, connection in connections]
        job.progress.close()
    else:
        states = [policy.at(job.moment) for policy in policies]
        if any(policy.unmanaged or policy.open_groups for policy in policies):
            note("This is from the files, which leave some things unmanaged. --live includes them.")
    return [
        Profiles(AccessTable(s, policy), policy, job.moment)
        for s, policy in zip(states, policies, strict=True)
    ]
