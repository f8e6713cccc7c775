"""Finds the workspaces in a policies folder and loads each."""

import posixpath
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from grantline.model import Finding, Place, Platform, Policy, PolicyError, Settings
from grantline.model.finding import errors, warning
from grantline.model.names import variable_suffix
from grantline.plan.checks.safeguards import reserved_names
from grantline.policy.read.build import build
from grantline.policy.read.declarations import Declarations
from grantline.policy.read.pasting import with_suspect
from grantline.policy.read.scan import Scan, incomplete
from grantline.policy.read.settings import read_platform, read_settings
from grantline.policy.read.tree import MissingError, Tree

MARKERS = ("workspace.yaml", "workspace.yml")


@dataclass(frozen=True)
class Loaded:
    """One workspace's files. `policy` is None when `findings` holds an error."""

    #: Only the name is set where the `workspace` section cannot be read.
    settings: Settings
    folder: str
    files: Declarations
    policy: Policy | None = None

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def findings(self) -> list[Finding]:
        return self.files.findings

    @property
    def texts(self) -> dict[str, str]:
        """By path. Git may convert line ends as it checks a file out."""
        return {file.source.file: file.source.text.replace("\r\n", "\n") for file in self.files.files}

    def owns(self, file: str) -> bool:
        """Whether the file is in the workspace's own folder, and not just included."""
        return _inside(file, self.folder)

    def valid(self) -> Policy:
        if self.policy is None:
            raise PolicyError(self.findings, self.name)
        return self.policy


def load_all(tree: Tree, platforms: Mapping[str, Platform]) -> list[Loaded]:
    """Every workspace, by name. Raises OSError when the folder itself cannot be read."""
    with suppress(MissingError):  # the scan reports it
        tree.entries(".")
    scan = Scan(tree)
    paths = list(scan.walk("."))
    marked = set(marked_folders(paths))
    folders = sorted(f for f in marked if not any(f != other and _inside(f, other) for other in marked))
    if not folders and errors(scan.findings):
        raise PolicyError(scan.findings)

    # What is wrong in one workspace's folder does not hold up another.
    scans = {folder: scan.only(partial(_inside, folder=folder)) for folder in folders}
    found = [_load(scans[f], f, [p for p in paths if _inside(p, f)], platforms) for f in folders]
    reported = {path for own in scans.values() for path in own.missing}
    unseen = {path: error for path, error in scan.missing.items() if path not in reported}
    found += [unreadable(path, [incomplete([path], error)]) for path, error in unseen.items()]
    problems = scan.only(lambda path: not any(_inside(path, folder) for folder in folders)).problems

    used = reported | {file.source.file for loaded in found for file in loaded.files.files}
    if all(loaded.files.workspace for loaded in found):
        message = "This file is in no workspace, so it is not read."
        hint = "Add its folder to `workspace.include`."
        problems += [warning("stray-file", message, hint, Place(path)) for path in paths if path not in used]
    problems += _clashes(found)
    # A hidden folder is read after all if an `include` names it.
    mistaken = {finding for own in (scan, *scans.values()) for finding in own.passed_over(used)}
    return sorted((_with(loaded, problems, mistaken) for loaded in found), key=lambda loaded: loaded.name)


def unreadable(folder: str, findings: Iterable[Finding]) -> Loaded:
    """Takes the place of whatever workspaces a folder that cannot be read may hold."""
    files = Declarations([])
    files.findings += findings
    files.is_incomplete = True
    return Loaded(Settings(name="" if folder == "." else folder, provider="", id=""), folder, files)


def marked_folders(paths: Iterable[str]) -> list[str]:
    """The folder of each `workspace.yaml` among the paths."""
    return [posixpath.dirname(path) or "." for path in paths if posixpath.basename(path).lower() in MARKERS]


def included_folder(folder: str, include: str) -> str:
    return posixpath.normpath(posixpath.join(folder, include.replace("\\", "/")))


def _load(scan: Scan, folder: str, paths: list[str], platforms: Mapping[str, Platform]) -> Loaded:
    own = list(scan.read(paths))
    headed = (file for file in own if any(d and d.get("workspace") for d in file.documents))
    heading = Declarations(headed).workspace
    included: set[str] = set()
    for node in heading.field("include").items() if heading else ():
        included.update(scan.walk(included_folder(folder, node.value), node.place))
    files = Declarations([*own, *scan.read(sorted(included - set(paths)))])
    files.findings += scan.findings
    files.is_incomplete = bool(scan.missing)

    marker = Place(next(path for path in paths if posixpath.basename(path).lower() in MARKERS))
    fallback = "workspace" if folder == "." else posixpath.basename(folder)
    if files.workspace is None:
        explained = any(finding.place and finding.place.file == marker.file for finding in files.findings)
        if not (explained or scan.missing):
            hint = "Give its `name`, `provider` and `id`. `grantline init` writes an example."
            files.error("missing-key", "The policy has no `workspace` section.", hint, marker)
        return Loaded(Settings(name=fallback, provider="", id=""), folder, files)
    if not any(document and "version" in document for file in files.files for document in file.documents):
        message = "The policy does not give its format's version."
        files.error("missing-key", message, "Add `version: 1`.", files.workspace.key_place)
    settings = read_settings(files, files.workspace)
    platform = read_platform(files, files.workspace, settings, platforms)
    # With files missing, every name that they declare would be reported as unknown.
    policy = build(files, settings, platform) if platform and not scan.missing else None
    if policy and errors(files.findings):
        files.findings += reserved_names(policy)
    return Loaded(replace(settings, name=settings.name or fallback), folder, files, policy)


def _with(loaded: Loaded, problems: list[Finding], mistaken: set[Finding]) -> Loaded:
    loaded.findings.extend([problem for problem in problems if problem not in loaded.findings])
    unparsed = {finding for file in loaded.files.files if not file.documents for finding in file.findings}
    loaded.findings[:] = [
        f if f in unparsed else with_suspect(f) for f in loaded.findings if f not in mistaken
    ]
    usable = loaded.policy is not None and not errors(loaded.findings)
    policy = replace(loaded.policy, warnings=tuple(loaded.findings)) if loaded.policy and usable else None
    return replace(loaded, policy=policy)


def _clashes(found: list[Loaded]) -> Iterator[Finding]:
    """Workspaces whose names give one variable would share a token."""
    seen: dict[str, Loaded] = {}
    for loaded in found:
        if (first := seen.setdefault(variable_suffix(loaded.name), loaded)) is not loaded:
            message = f"The workspaces in {first.folder} and {loaded.folder} have the same name, or nearly."
            yield Finding("duplicate", message, "Rename one.", loaded.files.place("workspace", "name"))


def _inside(path: str, folder: str) -> bool:
    return not path.startswith("../") if folder == "." else path.startswith(f"{folder}/")
