"""What each of `validate`'s finding codes means, as SARIF rules. GitHub requires all three texts."""

from typing import Any

_INVALID = {
    "address": "A person's address is not valid",
    "condition": "A row condition is not valid SQL, or is probably a mistake",
    "condition-template": "A row condition holds a template",
    "date": "A date is not valid",
    "duplicate": "Something is declared twice",
    "encoding": "A file is not in a Unicode encoding",
    "includes": "A role or group includes what it cannot",
    "incomplete-checkout": "Policy files are missing from the checkout",
    "limit": "A file is over a size limit",
    "missing-key": "A required key is missing",
    "schema": "A value does not fit the policy format",
    "unknown-key": "A key is not part of the policy format",
    "unknown-permission": "A permission is not one of the platform's",
    "unknown-reference": "A name is used but not declared",
    "unreadable": "A file or folder cannot be read",
    "unsupported": "The platform or grantline does not support a setting",
    "yaml": "A file is not valid YAML",
}
_UNSAFE = {
    "builtin-role": "A built-in role would be changed",
    "empty-policy": "The policy declares nothing",
    "last-owner": "The workspace would have too few lasting owners",
    "lock-out": "grantline's own account would lose access that it needs",
    "rename-conflict": "A rename cannot be carried out",
    "reserved-name": "A role has the name of a built-in role",
    "rule": "Someone's access breaks a rule of the policy",
    "seats": "There are more people than seats",
    "too-many-owners": "There are more owners than the platform allows",
}
_SUSPECT = {
    "category-spelling": "Two filter categories differ only in spelling",
    "expiry-widens": "Access widens when a timed grant ends",
    "filter-always-true": "A filter hides no row",
    "filter-bypass": "A filtered person has a way to query that ignores filters",
    "filter-comment": "A filter holds an SQL comment",
    "filter-exempt": "A filter is on someone whom filters do not bind",
    "filter-for-nobody": "A filter has no role or no dataset",
    "filter-never-true": "A filter hides every row",
    "filters-contradict": "Someone's filters contradict each other",
    "group-role": "A group has a privileged role",
    "member-has-nothing": "A member has no role and no group",
    "no-owners": "Nothing protects the last owner",
    "not-in-catalogue": "A dataset or permission is not in the recorded catalogue",
    "odd-space": "A pattern or condition holds a no-break space",
    "reviewer-not-member": "A group's reviewer is not a member",
    "rule-for-nobody": "A rule names someone who is not a member",
    "stray-file": "A policy file is in no workspace",
    "unknown-column": "A row condition uses a column that is not listed",
    "unread-file": "A file looks like policy but is not read",
    "without-unused": "A role leaves out a permission that it does not have",
}
#: The titles, what follows from such a finding, and the page to read.
_KINDS = (
    (_INVALID, "As an error, this makes the workspace's files invalid, so none is applied.", "policy"),
    (_UNSAFE, "As an error, this refuses the policy, because applying it would be unsafe.", "access"),
    (_SUSPECT, "The policy may not give the access that was meant.", "policy"),
)


def rule(code: str) -> dict[str, Any]:
    """The texts depend on the code alone, as GitHub shows one rule's with every alert for it."""
    title, effect, page = next(
        ((titles[code], effect, page) for titles, effect, page in _KINDS if code in titles),
        (f"The access policy has the finding '{code}'", "An error stops it from being applied.", "policy"),
    )
    advice = (
        "The alert's message says what to change. Run `grantline validate` to check the edit, "
        f"and see docs/{page}.md in grantline for more."
    )
    return {
        "id": code,
        "shortDescription": {"text": f"{title}."},
        "fullDescription": {"text": f"{title}. {effect}"},
        "help": {"text": f"{title}. {advice}"},
    }
