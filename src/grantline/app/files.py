"""Writes files so that each is either as it was or whole, even if the disk fills or the job is killed."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from grantline.model import GrantlineError

STATE = Path(".grantline")
JOURNAL = STATE / "journal.jsonl"
SANDBOX = STATE / "sandbox.db"
# These hold /dev/stdout and the like, which must not be replaced.
_DEVICES = (Path("/dev"), Path("/dev/fd"))


def write_files(files: Mapping[Path, str | bytes]) -> None:
    """Every file is written beside its place before the first is moved there."""
    drafts: dict[Path, Path] = {}
    path = Path()
    if any(path.parent == STATE for path in files):
        make_state_folder()
    try:
        for path, content in files.items():
            data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
            if path.parent in _DEVICES:
                with path.open("ab") as stream:
                    stream.write(data)
                continue
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.tmp")
            with draft.open("xb") as stream:
                drafts[path] = draft
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if path.exists():
                shutil.copymode(path, draft)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise GrantlineError(f"{path} cannot be written: {error.strerror}.") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def make_state_folder() -> None:
    """Make the folder for the journal and the sandbox, which keeps itself out of git."""
    try:
        STATE.mkdir(exist_ok=True)
        if not (ignore := STATE / ".gitignore").exists():
            ignore.write_text("*\n")
    except OSError as error:
        raise GrantlineError(f"{STATE} cannot be written: {error.strerror}.") from None


def check_replaceable(file: Path) -> None:
    """A slip in the name of an output must not wipe out a policy, the journal or a review."""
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
