"""Compares what the files take an install to offer with what it does offer."""

from collections.abc import Iterator
from dataclasses import replace

from grantline.model import Catalogue, Finding, Policy, Workspace
from grantline.model.finding import warning
from grantline.model.names import key_of, listing, suggest

HOW_TO_RECORD = "`grantline drift --adopt` records the catalogue afresh."


def outdated_findings(policy: Policy, live: Workspace) -> Iterator[Finding]:
    if changes := outdated(policy, live):
        source = "The recorded catalogue" if policy.catalogue else "grantline's own catalogue"
        message = f"{source} differs from the platform in {listing(changes)}."
        hint = f"`plan` and `apply` go by the platform, but `validate` and `diff` cannot. {HOW_TO_RECORD}"
        yield warning("catalogue-outdated", message, hint, policy.place("catalogue"))


def with_renamed_permissions(policy: Policy, wanted: Workspace, live: Workspace) -> Workspace:
    """A dataset's permission gets a new name when the dataset is renamed, or gains a namesake.

    So a role that names one which is gone keeps those that the files have never heard of.
    """
    named, actual = policy.platform.permissions, live.catalogue
    for key, role in wanted.roles.items() if actual else ():
        assert actual
        if (
            key in live.roles
            and not role.builtin
            and any(map(policy.platform.opens_data, role.permissions - actual.permissions))
        ):
            unheard_of = frozenset(filter(policy.platform.opens_data, live.roles[key].permissions - named))
            wanted = wanted.put("role", key, replace(role, permissions=role.permissions | unheard_of))
    return wanted


def to_record(policy: Policy, live: Workspace, with_other_edits: bool) -> Catalogue | None:
    """The catalogue that the files should have now, if they need another."""
    named, recorded = policy.platform.catalogue, policy.catalogue
    if live.catalogue is None or named is None:
        return None
    catalogue = live.catalogue.with_hidden(recorded.datasets if recorded else {})
    is_needed = outdated(policy, live) or (recorded and (with_other_edits or named != recorded))
    return catalogue if is_needed and catalogue != recorded else None


def outdated(policy: Policy, live: Workspace) -> list[str]:
    """What differs and bears on the files. A new dataset that they do not name does not."""
    believed, actual = policy.platform.catalogue, live.catalogue
    if believed is None or actual is None:
        return []
    platform = policy.platform
    roles = [name for name, held in sorted(actual.roles.items()) if platform.roles.get(key_of(name)) != held]
    recorded = policy.catalogue.datasets if policy.catalogue else None
    filtered = {name for item in policy.declared.filters.values() for name in item.datasets or ()}
    granted = frozenset[str]().union(*(role.permissions for role in policy.declared.roles.values()))
    datasets = [
        name
        for name, dataset in sorted(actual.datasets.items())
        if name in filtered or dataset.reads & filtered or granted & set(dataset.permissions[:1])
        if recorded is not None and not actual.hides_datasets and recorded.get(name) != dataset
    ]
    return [*(f"the built-in role {name}" for name in roles), *(f"the dataset {name}" for name in datasets)]


def not_there(policy: Policy, live: Workspace) -> Iterator[Finding]:
    if live.catalogue is None:
        return
    offered = policy.with_catalogue_and_caller(live).platform
    named: list[tuple[str, str, str, frozenset[str]]] = [
        *(
            ("role", key, "permissions", r.permissions)
            for key, r in policy.declared.roles.items()
            if not r.builtin
        ),
        *(
            ("filter", key, "datasets", f.datasets or frozenset())
            for key, f in policy.declared.filters.items()
        ),
        *(("rule", rule.name, "datasets", frozenset(rule.datasets)) for rule in policy.rules),
    ]
    for kind, key, field, names in named:
        there = offered.permissions if field == "permissions" else offered.datasets
        for name in sorted(name for name in names if name not in there):
            message = f"{offered.title} has no {field[:-1]} '{name}'."
            hint = suggest(name, there, 0.85) or "If it was renamed or deleted there, do the same here."
            yield Finding("unknown-reference", message, hint, policy.place(kind, key, field))
