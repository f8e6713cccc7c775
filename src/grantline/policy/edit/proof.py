"""Proves, before anything is written, that edited files say what was intended and nothing else."""

from collections.abc import Mapping
from datetime import datetime

from grantline.model import Kind, Policy
from grantline.model.names import listing
from grantline.policy.edit.edit import Edit, EditError
from grantline.policy.read.declarations import parse_file
from grantline.policy.read.loader import Loaded


def prove_text(edit: Edit, contents: Mapping[str, bytes]) -> None:
    """Each file reads back as its draft, in which an alias and its anchor are separate values."""
    for name, data in contents.items():
        if parse_file(name, data).documents != edit.documents[name]:
            raise EditError(
                f"{name} cannot be edited without changing something else in it. That happens when the "
                "value has a YAML anchor (&name) that is used elsewhere, or comes from a merge (<<). "
                "Write the value out in each place, or make the edit by hand."
            )


def prove_others_unchanged(edit: Edit, before: Policy, after: Policy) -> None:
    """Whoever the edit is not for has the same roles and groups as before, today and on every later day."""
    was, now = _grants(before, edit.moment, edit.renamed), _grants(after, edit.moment, None)
    if changed := sorted({person for (person, _, _), _ in was.items() ^ now.items()} - edit.people):
        raise EditError(f"The edit would also change the access of {listing(changed)}. Make it by hand.")


def changed_unasked(loaded: Loaded, own: Mapping[str, bytes], files: Mapping[str, bytes]) -> str | None:
    """A file that the workspace reads, and that all the edits together leave otherwise than its `own` do."""
    names = (file.source.file for file in loaded.files.files)
    return next((name for name in names if own.get(name) != files.get(name)), None)


def _grants(
    policy: Policy, moment: datetime, renamed: tuple[Kind, str, str] | None
) -> dict[tuple[str, str, str], object]:
    """Each person's stay, roles and groups that are in force, with how each ends."""

    def new(kind: str, key: str) -> str:
        return renamed[2] if renamed and renamed[:2] == (kind, key) else key

    members, found = policy.at(moment).members, dict[tuple[str, str, str], object]()
    ends = {expiry.grant: expiry for expiry in policy.expiries if expiry.moment > moment}
    for person, member in members.items():
        grants: list[tuple[str, str, tuple[str, str | None, str | None]]] = []
        grants += [("member", person, (person, None, None))] if member.known else []
        grants += [("role", key, (person, None, key)) for key in member.roles]
        grants += [("group", key, (person, key, None)) for key in member.groups]
        for kind, key, grant in grants:
            expiry = ends.get(grant)
            end = expiry and (expiry.moment, frozenset(new("role", role) for role in expiry.next_roles))
            found[new("member", person), kind, new(kind, key)] = end
    return found
