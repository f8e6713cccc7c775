"""A slip in the name of an output must not wipe out a policy, the journal or a review."""

import os
from pathlib import Path

from grantline.app.files import JOURNAL, SANDBOX
from grantline.model import GrantlineError


def check_replaceable(file: Path) -> None:
    if what := _precious(file):
        raise GrantlineError(f"{file} {what}. Choose another name for the output.")


def _precious(file: Path) -> str:
    own = {os.path.realpath(JOURNAL): "is the journal", os.path.realpath(SANDBOX): "is the sandbox"}
    if what := own.get(os.path.realpath(file)):
        return what
    data = file.read_bytes() if file.is_file() else b""
    if not data or (data.startswith(b"{") and b'"format_version"' in data[:100]):
        return ""  # nothing, or an earlier plan or result
    if file.suffix.lower() in (".yaml", ".yml"):
        return "may be a policy file"
    from grantline.policy.edit.worksheet import may_hold_decisions  # `plan` seldom needs to import this

    return "may hold reviewers' decisions" if may_hold_decisions(data) else ""
