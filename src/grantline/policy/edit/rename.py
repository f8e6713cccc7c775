"""Gives a member, group, role or filter a new name, wherever the files have the old one."""

from grantline.model import Kind
from grantline.model.names import key_of, matches, visible
from grantline.policy.edit.edit import Declared, Edit, EditError
from grantline.policy.edit.entries import rename_key, spelled_out
from grantline.policy.edit.mentions import PERMISSIONS, mentions_in
from grantline.policy.read.references import address_problem


def is_renamed(edit: Edit, kind: Kind, old: str, new: str) -> bool:
    found = edit.all(kind).get(key_of(new))
    return found is not None and key_of(old) in map(key_of, found.get("previously") or ())


def why_fixed(edit: Edit, kind: Kind, name: str) -> str:
    """Why the files cannot rename something that they do not declare, if they know of it."""
    platform = edit.policy.platform
    if kind == "role" and all(key_of(part) in platform.roles for part in platform.roles_in(name)):
        return f"'{name}' is a built-in role, which cannot be renamed."
    if edit.is_unmanaged(kind, key_of(name)):
        return (
            f"'{name}' is not declared, and fits `unmanaged.{kind}s`. "
            "Rename it on the platform, or declare it first."
        )
    return ""


def rename(edit: Edit, kind: Kind, old: str, new: str) -> None:
    key, found = key_of(old), edit.all(kind)[key_of(old)]
    if key_of(new) != key:
        _check_free(edit, kind, key, new)
        _record(found, new)
        _note_patterns(edit, kind, found.name, new)
    for mention in edit.mentions(kind, key):
        mention.rename(key, new)
    if kind == "group" and edit.policy.platform.opaque_grants:
        for mention in mentions_in(edit.documents, PERMISSIONS):
            mention.rename(f"group:{key}", f"group:{new}")
    rename_key(found.section, found.name, new)
    edit.renamed = kind, key, key_of(new)


def _check_free(edit: Edit, kind: Kind, key: str, new: str) -> None:
    policy = edit.policy
    if not new or not visible(new):
        raise EditError("The new name is empty, or holds an invisible character. Type it again.")
    if kind == "member" and (problem := address_problem(new, policy.platform)):
        raise EditError(f"'{new}' is not an address: {problem}.")
    if kind == "role" and key_of(new) in policy.platform.roles:
        raise EditError(f"'{new}' is a built-in role. Choose another name.")
    if key_of(new) in edit.all(kind):
        raise EditError(
            f"The {kind} '{new}' is declared already, at {policy.place(kind, new)}. Choose another name."
        )
    # A pattern that fits the old name too, such as "*", says nothing of whether the new one is taken.
    patterns = [pattern for pattern in edit.unmanaged.get(kind, ()) if not matches(key, [pattern])]
    if matches(key_of(new), patterns) or (kind, key_of(new)) in edit.loaded.files.references:
        raise EditError(
            f"'{new}' fits `unmanaged.{kind}s`, so the platform may have a {kind} of that name. "
            "Choose another name, or narrow the pattern."
        )


def _record(found: Declared, new: str) -> None:
    entry = spelled_out(found.value, "role")
    earlier = [name for name in entry.get("previously", ()) if key_of(name) != key_of(new)]
    is_there = key_of(found.name) in map(key_of, earlier)
    entry["previously"] = earlier if is_there else [*earlier, found.name]
    found.set(entry)


def _note_patterns(edit: Edit, kind: Kind, old: str, new: str) -> None:
    """A rule's wildcard cannot follow a rename, so the rule may start or stop to apply."""
    for rule in edit.policy.rules if kind in ("member", "group") else ():
        prefix, patterns = "", (*rule.emails, *rule.exceptions)
        if kind == "group":
            prefix, patterns = "group:", (*rule.holding, *rule.never, *rule.never_together)
        for pattern in (pattern for pattern in patterns if "*" in pattern):
            fits = [name for name in (old, new) if matches(prefix + key_of(name), [pattern])]
            if len(fits) == 1:
                other = new if fits == [old] else old
                edit.notes.append(f"In the rule '{rule.name}', '{pattern}' fits {fits[0]} but not {other}.")
