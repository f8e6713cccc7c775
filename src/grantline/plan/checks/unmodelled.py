"""Reports what the platform holds that may carry access, and that no policy can declare."""

from collections.abc import Iterator

from grantline.model import Policy, Unmodelled, Workspace
from grantline.model.finding import warning
from grantline.model.names import key_of, listing
from grantline.plan.faults import Fault


def faults(policy: Policy, live: Workspace) -> Iterator[Fault]:
    holders: dict[str, list[str]] = {}
    for item in (item for item in live.unmodelled if policy.declares(*item.holder)):
        kind, key = item.holder
        name = f"group '{live.name(kind, key)}'" if kind == "group" else live.name(kind, key)
        if _is_unlisted(policy, item):
            message = f"The {name} holds {item.what}, which the files do not list."
            hint = (
                "grantline cannot take it out, so do that by hand. "
                f"To accept it, add '{item.entry}' to `unmanaged.members`."
            )
            yield Fault(warning("unlisted-member", message, hint, policy.place(kind, key)), "unlisted")
        else:
            holders.setdefault(item.what, []).append(name)
    for what, names in holders.items():
        message = f"grantline does not manage {what}, found on {listing(sorted(names))}."
        yield Fault(
            warning("not-managed", message, "It may give access. Review it on the platform."), "platform"
        )


def _is_unlisted(policy: Policy, item: Unmodelled) -> bool:
    if not item.entry or item.holder[1] in policy.open_groups:
        return False
    return not policy.fits_unmanaged("member", key_of(item.entry))
