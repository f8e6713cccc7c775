"""Answers about people for a terminal: `explain`, `who-can` and `log`."""

from collections.abc import Iterator, Mapping, Sequence

from click import style

from grantline.access.effective import via
from grantline.access.profile import Profile
from grantline.model import Platform
from grantline.model.names import count, listing
from grantline.render.escape import inert

_STATUSES = {
    "active": "",
    "invited": " (invited, not yet accepted)",
    "lapsed": " (the invitation has lapsed)",
}


def explanation(workspace: str, profile: Profile, platform: Platform) -> str:
    lines = [
        _bold(f"{profile.person} in {workspace}{_STATUSES[profile.status]}"),
        inert(f"  Role{'s' * (len(profile.roles) > 1)}: {', '.join(profile.roles) or profile.role}"),
    ]
    groups = ", ".join(name + via(profile.paths.get(name, ())) for name in profile.groups)
    lines += [inert(f"  Groups: {groups or 'none'}")] if "group" in platform.kinds else []
    lines += [inert(f"  {expiry[0].upper()}{expiry[1:]}") for expiry in profile.endings]
    lines += ["", _bold(f"{count(len(profile.permissions), 'permission')}{':' * bool(profile.permissions)}")]
    lines += _columns({permission: ", ".join(sources) for permission, sources in profile.permissions.items()})
    lines += [
        inert(f"  and whatever the role {role} gives; --live can tell") for role in profile.unknown_roles
    ]
    if "filter" in platform.kinds:
        rows = {"TRUE": "every row", "FALSE": "none"}.get(profile.rows, profile.rows)
        by_dataset = {name: {"TRUE": "every row"}.get(own, own) for name, own in profile.datasets.items()}
        lines += ["", _bold("Rows:"), *_columns(by_dataset)] if by_dataset else ["", _bold(f"Rows: {rows}")]
        lines += map(inert, _why_rows(profile, platform))
    return "\n".join([*lines, ""])


def _why_rows(profile: Profile, platform: Platform) -> Iterator[str]:
    if not (profile.permissions or profile.unknown_roles):
        yield "  They have no permission to look at anything."
    elif profile.exempt:
        yield f"  The role {profile.role} is exempt from filters."
    elif platform.data_access and not profile.datasets:
        yield "  They may query no dataset that grantline knows of."
    elif not profile.filters:
        yield "  No filter binds them." if platform.role_filters else "  None of their groups has a filter."
    for use in profile.filters:
        content = f"({use.category or 'no category'}): {use.condition}" if use.condition else "(unmanaged)"
        content += f", on {listing(use.datasets)}" if use.datasets else ""
        groups = listing(name + via(profile.paths.get(name, ())) for name in use.groups)
        route = f"through {groups}" if use.groups else "as no role of theirs is excepted"
        if use.roles:
            route = f"through role {listing(use.roles)}" + f" (group {groups})" * bool(use.groups)
        yield f"  filter {use.name} {content}, {route}"


def holders(workspace: str, found: Mapping[str, Mapping[str, Sequence[str]]]) -> str:
    """`found` has, for each permission, its holders and their grants."""
    blocks = []
    for permission, people in found.items():
        heading = (
            f"{permission} in {workspace}: {count(len(people), 'person', 'people') if people else 'nobody'}"
        )
        blocks.append(
            "\n".join([_bold(heading), *_columns({p: ", ".join(why) for p, why in people.items()}), ""])
        )
    return "\n".join(blocks)


def _columns(rows: Mapping[str, str]) -> list[str]:
    width = min(max(map(len, rows), default=0), 48)
    return [inert(f"  {left:<{width}}  {right}") for left, right in rows.items()]


def _bold(text: str) -> str:
    return style(inert(text), bold=True)
