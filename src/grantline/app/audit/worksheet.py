"""The worksheet of a review: each grant, with the day since which the files have had it."""

from collections.abc import Iterator, Sequence

from grantline.access.certification import COLUMNS, lines_of
from grantline.access.profile import Profiles
from grantline.app.audit.grant_dates import granted_since
from grantline.model.names import key_of, listing
from grantline.providers.protocol import Progress


def worksheet(workspaces: Sequence[Profiles], progress: Progress) -> Iterator[list[str]]:
    """Where the folder has several workspaces, a last column keeps a decision from reaching the wrong one."""
    several = len(workspaces) > 1 or bool(workspaces[0].policy.origin.others)
    yield [*COLUMNS, *["workspace"] * several]
    for profiles in workspaces:
        since, lines = granted_since(profiles.policy, profiles.moment, progress), list(lines_of(profiles))
        if alone := [line.email for line in lines if list(map(key_of, line.reviewers)) == [line.person]]:
            progress.note(f"There is nobody else to review {listing(dict.fromkeys(alone))}.")
        if not all(line.reviewers for line in lines):
            progress.note(f"{profiles.policy.name} has no owner, so some lines have no reviewer.")
        if names := [
            profiles.policy.declared.name("group", key) for key in sorted(profiles.policy.open_groups)
        ]:
            progress.note(f"The members of {listing(names)} are unmanaged. Review them where they are set.")
        for line in lines:
            start = since.get((line.person, line.kind, line.key))
            grant = line.email, line.kind, line.name, line.gives, f"{start:%Y-%m-%d}" if start else ""
            yield [
                ", ".join(line.reviewers),
                *grant,
                line.until,
                line.reason,
                "",
                *[line.workspace] * several,
            ]
