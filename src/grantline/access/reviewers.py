"""Who reviews each grant."""

from grantline.access.holdings import HoldingKey
from grantline.access.profile import Profiles
from grantline.model.names import key_of


class Reviewers:
    def __init__(self, profiles: Profiles) -> None:
        policy, workspace = profiles.policy, profiles.workspace
        self._owners = tuple(workspace.name("member", p) for p in sorted(policy.platform.owners(workspace)))
        left = {expiry.person for expiry in policy.expired(profiles.moment) if expiry.removes}
        self._named = {
            group: tuple(name for name in names if key_of(name) not in left)
            for group, names in policy.reviewers.items()
        }

    def of_group(self, group: str) -> tuple[str, ...]:
        return self._named.get(group) or self._owners

    def of(self, person: str, grant: HoldingKey) -> tuple[str, ...]:
        """A group's own reviewers, or else the owners. It is the person only if there is nobody else."""
        named = self._named.get(grant[1], ()) if grant[0] == "group" else ()
        for names in (named, self._owners):
            if others := tuple(name for name in names if key_of(name) != person):
                return others
        return named or self._owners
