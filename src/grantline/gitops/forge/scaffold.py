"""The files that `grantline init` writes for CI."""

import json
import re
import shlex
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

import jinja2

from grantline.model.names import variable_suffix

_JOBS = ("preview", "apply", "due", "drift")
_FILES = {
    "github": {f".github/workflows/access-{job}.yml": f"github-{job}.yml" for job in _JOBS},
    "gitea": {f".gitea/workflows/access-{job}.yml": f"github-{job}.yml" for job in _JOBS},
    "gitlab": {".gitlab-ci.yml": "gitlab-ci.yml"},
}
# Square brackets, as the workflows are full of braces. The output is YAML, so there is no HTML to escape.
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    block_start_string="[%",
    block_end_string="%]",
    variable_start_string="[=",
    variable_end_string="=]",
    comment_start_string="[#",
    comment_end_string="#]",
    trim_blocks=True,
    keep_trailing_newline=True,
    undefined=jinja2.StrictUndefined,
)


def starter_policy() -> dict[str, str]:
    return {
        name: _TEMPLATES.get_template(f"starter-{name}").render()
        for name in ("workspace.yaml", "access.yaml")
    }


def workflows(
    ci: str,
    *,
    folder: str,
    branch: str,
    workspaces: Sequence[str],
    source: str | None,
    submodules: bool = False,
    signs_in: bool = False,
    due_every: int = 15,
) -> dict[str, str]:
    """`source` is where pip finds grantline: a git URL, `.` for the repository itself, or None."""
    suffixes = ["", *(f"_{variable_suffix(name)}" for name in workspaces if len(workspaces) > 1)]
    parts = "URL", "TOKEN", *(("USERNAME", "PASSWORD") if signs_in else ())
    constraints = "constraints.txt" if source == "." else f".{ci}/grantline-constraints.txt"
    values = {
        "folder": "" if folder == "policies" else f" -p {shlex.quote(folder)}",
        "branch": json.dumps(branch, ensure_ascii=False),
        "secrets": [f"GRANTLINE_{part}{suffix}" for suffix in suffixes for part in parts],
        "source": source and json.dumps(source),
        "submodules": submodules,
        "due_cron": f"*/{due_every} * * * *" if due_every < 60 else "0 * * * *",
        "itself": source == ".",
        "sandbox": " $SANDBOX" if source == "." else "",
        "gitea": ci == "gitea",
        "constraints": constraints,
    }
    files = _FILES[ci] | ({} if source == "." else {constraints: "constraints.txt"})
    return {path: _TEMPLATES.get_template(template).render(values) for path, template in files.items()}


def installed_from() -> str | None:
    """The git URL and commit that this grantline was installed from (PEP 610), if others can reach it."""
    origin = json.loads(metadata.distribution("grantline").read_text("direct_url.json") or "{}")
    if origin.get("vcs_info", {}).get("vcs") != "git" or origin["url"].startswith("file:"):
        return None
    return without_credentials(f"git+{origin['url']}@{origin['vcs_info']['commit_id']}")


def without_credentials(source: str) -> str:
    """The workflows are committed, so they must hold no token. SSH's user name is no secret."""
    return re.sub(r"^(git\+https?://)[^/]*@|^(git\+[\w+]+://)[^/]*:[^/]*@", r"\1\2", source)
