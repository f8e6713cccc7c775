"""Reads the ledger's tip, and appends to it. Nothing here touches the working tree or the index.

The tip holds each workspace's state and a week of events, so reading it never costs more. Earlier events
are in its history.
"""

import json
import posixpath
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from grantline.gitops.git import GitError, ask_git, parse_tree, run_git
from grantline.gitops.ledger.format import FORMAT_VERSION, Entry, State, dump_entry, dump_state, load_state
from grantline.gitops.remote import Remote
from grantline.model import GrantlineError, Policy
from grantline.model.memory import Author
from grantline.model.names import count, key_of, variable_suffix

BRANCH = "grantline/ledger"
_INDEX, _KEPT = "index.json", timedelta(days=7)
_QUICK_LOOK = 10
_README = """# grantline's ledger

grantline appends to this branch. Do not edit, merge or delete it: it remembers what was taken away by hand.
Each workspace has its `state.json` and a week of events. For earlier events, run `grantline log`.
"""
_IDENTITY = {
    f"GIT_{role}_{part}": text
    for role in ("AUTHOR", "COMMITTER")
    for part, text in (("NAME", "grantline"), ("EMAIL", "grantline@localhost"))
}


class DamagedError(GrantlineError):
    pass


class Page(NamedTuple):
    """What to append for one workspace. With no state, the one that is there stays."""

    policy: Policy
    state: State | None
    entries: Sequence[Entry]


def may_exist(top: Path, ask_origin: bool) -> bool:
    """For files that name no branch. If origin does not answer soon, it is taken to have no ledger."""
    if ask_git(top, "for-each-ref", f"refs/heads/{BRANCH}", f"refs/remotes/origin/{BRANCH}"):
        return True
    with suppress(GitError):
        if ask_origin and ask_git(top, "remote", "get-url", "origin"):
            return bool(
                run_git(top, "ls-remote", "--heads", "origin", BRANCH, online=True, seconds=_QUICK_LOOK)
            )
    return False


class Ledger:
    def __init__(self, remote: Remote) -> None:
        self.remote, self._run = remote, remote.repository.run
        #: Of every branch at origin, as of the last `refresh`.
        self.tips: dict[str, str] = {}
        self.tip: str | None = None
        self._blobs: dict[str, str] = {}
        self._index: dict[str, Any] | None = {}
        self._states: dict[str, State] = {}
        self.is_of_a_later_format = False

    def refresh(self) -> None:
        self.tips = self.remote.tips()
        if (tip := self.tips.get(BRANCH)) != self.tip:
            if tip:
                self.remote.fetch(BRANCH, tip, alone=True)
            self.move_to(tip)

    def move_to(self, commit: str | None) -> None:
        listed = parse_tree(self._run("ls-tree", "-r", "-z", "--full-tree", commit)) if commit else []
        self.tip, self._blobs, self._index = commit, {file.path: file.id for file in listed}, None
        try:
            index = json.loads(self._text(_INDEX) if commit else '{"format_version": 1, "workspaces": {}}')
            self.is_of_a_later_format = index["format_version"] > FORMAT_VERSION
            fields = "name", "provider", "id", "branch", "state"
            self._index = {k: {f: str(own[f]) for f in fields} for k, own in index["workspaces"].items()}
        except (ValueError, TypeError, LookupError, AttributeError):
            pass

    def folder(self, policy: Policy) -> str:
        """A workspace that is renamed in the files keeps its folder."""
        index, settings = self._index or {}, policy.settings
        ours, others = _slug(policy.name), {_slug(other.name) for other in policy.origin.others}
        by_name = (key for key, own in index.items() if _slug(own["name"]) == ours)
        by_id = (
            key
            for key, own in index.items()
            if (own["provider"], own["id"]) == (settings.provider, settings.id)
            and _slug(own["name"]) not in others
        )
        free = next(key for number in range(len(index) + 1) if (key := ours + "_" * number) not in index)
        return next(by_name, None) or next(by_id, free)

    def branch_of(self, policy: Policy) -> str:
        """The one that the workspace followed when it was last recorded."""
        return str((self._index or {}).get(self.folder(policy), {}).get("branch", ""))

    def state(self, policy: Policy) -> State | None:
        """None if the workspace is new to the ledger. Raises DamagedError."""
        if self.is_of_a_later_format:
            raise DamagedError("It was written by a later grantline.")
        if self._index is None:
            raise DamagedError(f"Its {_INDEX} is missing, or cannot be read.")
        folder, settings = self.folder(policy), policy.settings
        own, path = self._index.get(folder, {}), f"{folder}/state.json"
        if (blob := self._blobs.get(path)) != own.get("state"):
            raise DamagedError(f"Its {path} is missing, or is not what grantline wrote.")
        is_same = blob and (policy.platform.id_is_label or key_of(own["id"]) == key_of(settings.id))
        if not (blob and is_same and own["provider"] == settings.provider):
            return None
        try:
            if blob not in self._states:
                self._states[blob] = load_state(self._text(path))
        except (ValueError, TypeError, LookupError):
            raise DamagedError(f"Its {path} cannot be read.") from None
        return self._states[blob]

    def append(self, pages: Sequence[Page], author: Author, planned: int = 0) -> bool:
        """False if another run has appended first. The ledger is then refreshed. Raises GitError."""
        if self.is_of_a_later_format:
            raise GitError("It was written by a later grantline.")
        parent, commit = self.tip, self._commit(pages, _message(pages, author, planned))
        for is_last in (False, True):  # a push also fails while another is being taken
            try:
                self.remote.advance(BRANCH, parent, commit)
                break
            except GitError:
                self.refresh()
                if self.tip != parent:
                    return self.tip == commit  # the reply may have been lost
                if is_last:
                    raise
        self.move_to(commit)
        return True

    def _commit(self, pages: Sequence[Page], message: str) -> str:
        now, blobs, index = datetime.now(UTC), dict(self._blobs), dict(self._index or {})
        for policy, state, entries in pages:
            folder, settings = self.folder(policy), policy.settings
            if state:
                blob = blobs[f"{folder}/state.json"] = self._store(dump_state(state))
                index[folder] = {
                    "name": policy.name,
                    "provider": settings.provider,
                    "id": settings.id,
                    "branch": settings.branch or self.branch_of(policy),
                    "state": blob,
                }
                self._states[blob] = state
            if entries:
                today = f"{folder}/events/{now:%Y-%m-%d}.jsonl"
                earlier = self._text(today) + "\n" if today in self._blobs else ""
                blobs[today] = self._store(earlier + "".join(map(dump_entry, entries)))
        if self.tip is None or any(page.state for page in pages):
            blobs[_INDEX] = self._store(
                json.dumps({"format_version": FORMAT_VERSION, "workspaces": index}, indent=1) + "\n"
            )
        blobs["README.md"] = blobs.get("README.md") or self._store(_README)
        oldest = f"{now - _KEPT:%Y-%m-%d}"
        kept = (path for path in blobs if "/events/" not in path or posixpath.basename(path) > oldest)
        with tempfile.TemporaryDirectory() as scratch:
            env = {"GIT_INDEX_FILE": f"{scratch}/index", **_IDENTITY}
            listed = "".join(f"100644 {blobs[path]}\t{path}\0" for path in kept)
            self._run("update-index", "-z", "--index-info", env=env, given=listed)
            tree = self._run("write-tree", env=env)
        return self._run("commit-tree", *(["-p", self.tip] if self.tip else []), tree, env=env, given=message)

    def _text(self, path: str) -> str:
        return self._run("cat-file", "blob", self._blobs[path])

    def _store(self, text: str) -> str:
        return self._run("hash-object", "-w", "--no-filters", "--stdin", given=text)


def _slug(name: str) -> str:
    return variable_suffix(name).lower()


def _message(pages: Sequence[Page], author: Author, planned: int) -> str:
    events = [entry.event for page in pages for entry in page.entries]
    subject = "Still running" if set(events) == {"alive"} else "Record what was seen"
    subject = f"Record {count(events.count('write'), 'write')}" if "write" in events else subject
    subject = f"Set out to make {count(planned, 'write')}" if planned else subject
    names = ", ".join(page.policy.name for page in pages)
    return f"{names}: {subject}\n\nBy: {author.by}\nRun: {author.run}\nCommit: {author.commit}\n"
