"""`explain` for a terminal: one person, or one group."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from grantline.access.effective import via
from grantline.access.group_profile import GroupProfile, Joining
from grantline.access.profile import Profile, Profiles
from grantline.model import Platform, Policy
from grantline.model.names import count, key_of, listing
from grantline.render.applied import excess_data, excess_in_words, excesses_data, mark_of
from grantline.render.columns import answer, columns, filter_in_words
from grantline.render.escape import inert
from grantline.render.json_report import past_data
from grantline.render.text import bold

_STATUSES = {
    "active": "",
    "invited": " (invited, not yet accepted)",
    "lapsed": " (the invitation has lapsed)",
}


def explanation_data(profiles: Profiles, own: Profile | GroupProfile) -> dict[str, Any]:
    if isinstance(own, Profile):
        beyond = excess_data(profiles.excess.get(key_of(own.person)))
    else:
        beyond = excesses_data(profiles, profiles.still_in(key_of(own.group)))
    policy = profiles.policy
    return {"name": policy.name, **asdict(own), "past": past_data(policy), "still_in_force": beyond}


def explanation(profiles: Profiles, profile: Profile) -> str:
    policy, platform = profiles.policy, profiles.policy.platform
    lines = [
        bold(f"{profile.person} in {policy.name}{_STATUSES[profile.status]}"),
        inert(f"  Role{'s' * (len(profile.roles) > 1)}: {', '.join(profile.roles) or profile.role}"),
    ]
    if excess := profiles.excess.get(key_of(profile.person)):
        lines[0] += bold(f" ({mark_of(excess)})")
        lines.insert(1, inert(f"  This is what they held. Beyond the files: {excess_in_words(excess)}"))
    groups = ", ".join(name + via(profile.paths.get(name, ())) for name in profile.groups)
    lines += [inert(f"  Groups: {groups or 'none'}")] if "group" in platform.kinds else []
    lines += [inert(f"  {expiry[0].upper()}{expiry[1:]}") for expiry in profile.endings]
    lines += [inert(f"  Reason for {g.kind} {g.name}: {g.reason}") for g in profile.grants if g.reason]
    lines += ["", *_permissions(profile.permissions, profile.unknown_roles)]
    if "filter" in platform.kinds:
        words = {"TRUE": "every row", "FALSE": "none"}
        rows = words.get(profile.rows, profile.rows)
        by_dataset = {name: words.get(own, own) for name, own in profile.datasets.items()}
        lines += ["", bold("Rows:"), *columns(by_dataset)] if by_dataset else ["", bold(f"Rows: {rows}")]
        lines += map(inert, _why_rows(profile, platform))
    return answer(lines, policy)


def _why_rows(profile: Profile, platform: Platform) -> Iterator[str]:
    if not (profile.permissions or profile.unknown_roles):
        yield "  They have no permission to look at anything."
    elif profile.exempt:
        yield f"  The role {profile.role} is exempt from filters."
    elif platform.data_access and not profile.datasets:
        yield "  They may query no dataset that grantline knows of."
    elif not profile.filters:
        yield "  No filter binds them." if platform.role_filters else "  None of their groups has a filter."
    yield from (f"  {filter_in_words(use, profile.paths)}" for use in profile.filters)


def group_explanation(profiles: Profiles, profile: GroupProfile) -> str:
    policy = profiles.policy
    gives, lines = profile.joining, [bold(f"Group {profile.group} in {policy.name}")]
    facts = {
        "": profile.description,
        "Joining also puts a person in: ": ", ".join(gives.also_joins),
        f"Role{'s' * (len(gives.roles) > 1)}: ": ", ".join(gives.roles),
        "Joining makes a person ": "an owner" * gives.owner,
        "Reviewers: ": ", ".join(profile.reviewers),
    }
    lines += [inert(f"  {label}{text}") for label, text in facts.items() if text]
    lines += ["", *_permissions(gives.permissions, gives.unknown_roles, "Joining gives ")]
    if "filter" in policy.platform.kinds:
        lines += ["", bold("Rows:"), *(inert(f"  {line}") for line in _rows_on_joining(gives, policy))]
    heading = count(len(profile.members), "member") + ":" * bool(profile.members)
    lines += ["", bold(heading if profile.members_known else "Its members are unmanaged. --live lists them.")]
    terms = {name: [via(own.path).strip(), own.terms] for name, own in profile.members.items()}
    terms |= {name: [mark_of(own)] for name, own in profiles.still_in(key_of(profile.group)).items()}
    lines += columns({name: "; ".join(filter(None, parts)) for name, parts in terms.items()})
    return answer(lines, policy)


def _rows_on_joining(gives: Joining, policy: Policy) -> Iterator[str]:
    yield from (filter_in_words(use, {}) for use in gives.filters)
    yield from (f"filter {name} no longer binds them" for name in gives.lifted_filters)
    if not gives.filters:
        yield "It adds no filter. Someone who has none sees every row."
        return
    yield "Someone who had no filter then sees only what these let through."
    if categories := sorted({use.category for use in gives.filters} - {""}):
        yield f"Someone who has a filter of the category {' or '.join(categories)} sees these rows as well."
    if policy.exempt_roles:
        yield f"Filters do not bind the roles {listing(sorted(policy.exempt_roles))}."


def _permissions(
    held: Mapping[str, Sequence[str]], unknown_roles: Sequence[str], opening: str = ""
) -> list[str]:
    return [
        bold(f"{opening}{count(len(held), 'permission')}{':' * bool(held)}"),
        *columns({permission: ", ".join(sources) for permission, sources in held.items()}),
        *(inert(f"  and whatever the role {role} gives; --live can tell") for role in unknown_roles),
    ]
