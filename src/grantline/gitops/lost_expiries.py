"""Whether adopting hand edits would make a timed grant permanent.

The platform knows nothing of `until`. So a timed grant that is renamed or moved by hand looks like one
grant that has gone, and a new one with no end.
"""

from grantline.access.bounds import regains
from grantline.access.effective import AccessTable, roles_within
from grantline.access.sentences import grant_of
from grantline.model import Expiry, Policy


def lost_expiry(original: Policy, edited: Policy) -> str | None:
    """Why the edited files may make a grant permanent, if they may."""
    old, new = original.declared, edited.declared
    new_groups = new.groups.keys() - old.groups.keys()
    if new_groups and (gone := sorted(original.open_groups - new.groups.keys())):
        name = old.name("group", gone[0])
        return f"the group '{name}' may have been renamed by hand, and would lose its `unmanaged`."
    kept = {expiry.grant: expiry for expiry in edited.expiries}
    dropped = [expiry for expiry in original.expiries if kept.get(expiry.grant) != expiry]
    if not dropped:
        return None
    timed = AccessTable(old, original)
    lasting, will_last = (AccessTable(p.lasting, p) for p in (original, edited))
    for expiry in dropped:
        person, successor = expiry.person, kept.get(expiry.grant)
        if successor:  # it has another `then`
            had = [new.roles[key] for key in old.members[person].roles if key in new.roles]
            following = [new.roles[key] for key in successor.next_roles]
            permanent = bool(had and following) and roles_within(edited, had, following)
        elif person not in new.members:
            permanent = _may_have_a_new_address(original, edited, expiry)
        else:
            is_gone = expiry.group not in (None, *new.groups)
            renamed = is_gone and not new_groups.isdisjoint(new.members[person].groups)
            permanent = renamed or regains(lasting[person], will_last[person], timed[person])
        if permanent:
            grant = grant_of(original, expiry.grant).replace("The", "the", 1)
            return f"{grant} may have been renamed, moved or raised by hand, and would lose an `until`."
    return None


def _may_have_a_new_address(original: Policy, edited: Policy, expiry: Expiry) -> bool:
    old = original.declared.members
    added = [member for key, member in edited.declared.members.items() if key not in old]
    if expiry.group is None:
        roles = {expiry.role} if expiry.role else old[expiry.person].roles
        return any(member.roles >= roles for member in added)
    return any(expiry.group in member.groups for member in added)
