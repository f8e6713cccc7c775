"""The policy as an earlier commit had it."""

from collections.abc import Mapping, Sequence
from itertools import chain

from grantline.gitops.repository import Repository
from grantline.model import Finding, Place, Platform, Policy, PolicyError
from grantline.policy.read.loader import Loaded, load_all, unreadable


def workspaces_at(
    repository: Repository, commit: str, platforms: Mapping[str, Platform], folder: str = ""
) -> list[Loaded]:
    """`folder` is where the policies were then, if not where they are now."""
    try:
        return load_all(repository.tree(commit, folder), platforms)
    except (FileNotFoundError, NotADirectoryError):  # the folder was not there yet
        return []
    except OSError as error:
        message = f"The policies folder cannot be read. {error.strerror}."
        return [unreadable(".", [Finding("unreadable", message, place=Place("."))])]
    except PolicyError as error:
        return [unreadable(".", error.findings)]


def counterpart(earlier: Sequence[Loaded], current: Policy) -> Loaded | None:
    return same_workspace(earlier, current.name, current.origin.folder)


def same_workspace(earlier: Sequence[Loaded], name: str, folder: str) -> Loaded | None:
    """By name, or else by folder, as it may have been renamed or unreadable."""
    by_name = (loaded for loaded in earlier if loaded.name == name)
    by_folder = (loaded for loaded in earlier if loaded.folder == folder)
    # A folder of which nothing could be read may have held it.
    unseen = (loaded for loaded in earlier if not loaded.files.files)
    return next(chain(by_name, by_folder, unseen), None)
