"""One comment on a pull request, and one pull request for a branch. Gitea speaks GitHub's dialect."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from grantline.model import GrantlineError, PlatformError
from grantline.providers.credentials import checked
from grantline.providers.http import Client, Reply, StatusError, segment
from grantline.providers.protocol import Progress

MARKER = "<!-- grantline -->"
MAX_COMMENT = 65_536
_PAGE_SIZE = 100
_MAX_PAGES = 1000
_GITHUB_HEADERS = {"Accept": "application/vnd.github+json", "X-GitHub-Api-Version": "2022-11-28"}


@dataclass(frozen=True)
class _Dialect:
    """The two services do the same things in different words."""

    comments: str
    one_comment: str
    requests: str
    edit: str
    author: str
    number: str
    link: str
    #: The fields of a pull request: its text, its branch, and the branch that it is for.
    fields: tuple[str, str, str]
    closing: Mapping[str, str]
    #: What to check when the token is refused.
    needs: str


_GITHUB = _Dialect(
    comments="/issues/{request}/comments",
    one_comment="/issues/comments/{comment}",
    requests="/pulls",
    edit="PATCH",
    author="user",
    number="number",
    link="html_url",
    fields=("body", "head", "base"),
    closing={"state": "closed"},
    needs="The job needs `pull-requests: write`, which a fork's pull request does not get. To open one, also "
    "allow Actions to create pull requests, under Settings > Actions > General.",
)
_GITLAB = _Dialect(
    comments="/merge_requests/{request}/notes",
    one_comment="/merge_requests/{request}/notes/{comment}",
    requests="/merge_requests",
    edit="PUT",
    author="author",
    number="iid",
    link="web_url",
    fields=("description", "source_branch", "target_branch"),
    closing={"state_event": "close"},
    needs="The token needs the scope api, and in this project the role Reporter to comment or Developer "
    "to open a merge request.",
)


class Forge:
    """Its settings are the variables that GitHub Actions and GitLab CI set, and a token."""

    def __init__(self, environ: Mapping[str, str], progress: Progress, *, proposing: bool = False) -> None:
        self._environ, gitlab = environ, "CI_API_V4_URL" in environ
        self._words = _GITLAB if gitlab else _GITHUB
        token = "GITLAB_PUSH_TOKEN" if proposing and environ.get("GITLAB_PUSH_TOKEN") else "GITLAB_TOKEN"
        names = ("CI_API_V4_URL", token, "CI_PROJECT_ID")
        if not gitlab:
            only_gh_token = environ.get("GH_TOKEN") and not environ.get("GITHUB_TOKEN")
            names = ("GITHUB_API_URL", "GH_TOKEN" if only_gh_token else "GITHUB_TOKEN", "GITHUB_REPOSITORY")
        if missing := [name for name in names if not environ.get(name, "").strip()]:
            raise GrantlineError(
                f"{', '.join(missing)} must be set. Run this in GitHub or Gitea Actions with GITHUB_TOKEN, "
                f"or in GitLab CI with {'GITLAB_PUSH_TOKEN' if proposing else 'GITLAB_TOKEN'}."
            )
        # A fork's pipeline runs in the fork, but its merge request is in the parent.
        self._project = (environ.get("CI_MERGE_REQUEST_PROJECT_ID") or environ[names[2]]).strip()
        path = quote(self._project, safe="") if gitlab else "/".join(map(segment, self._project.split("/")))
        self._root = f"/projects/{path}" if gitlab else f"/repos/{path}"
        self.client = Client(checked(environ, *names[:2]), {} if gitlab else _GITHUB_HEADERS, progress)

    def comment(self, text: str) -> str:
        """Post the comment, or edit the one that is there. Says which it did."""
        request, body = self._current_request(), {"body": f"{MARKER}\n{text}"}
        if len(body["body"]) > MAX_COMMENT:
            raise GrantlineError(
                f"The comment is over {MAX_COMMENT:,} characters. `--format markdown` keeps within."
            )
        path = self._root + self._words.comments.format(request=request)
        marked = [item for item in self._pages(path, {}) if str(item.get("body")).startswith(MARKER)]
        ours = next(filter(self._is_ours(), marked), None) if marked else None
        if ours is None:
            self._request("POST", path, body)
            return "posted"
        one = self._words.one_comment.format(request=request, comment=segment(str(ours.get("id", ""))))
        self._request(self._words.edit, self._root + one, body)
        return "updated"

    def propose(self, branch: str, base: str, title: str, text: str) -> str:
        """Open a pull request from the branch, or update the open one. Returns its address."""
        text_field, head_field, base_field = self._words.fields
        if found := self._open_request(branch):
            self._edit(found, {"title": title, text_field: text})
        else:
            body = {"title": title, text_field: text, head_field: branch, base_field: base}
            found = self._request("POST", self._root + self._words.requests, body).json()
        return str(found.get(self._words.link, "")) if isinstance(found, dict) else ""

    def withdraw(self, branch: str, delete_branch: Callable[[], None]) -> bool:
        """Close the branch's pull request, if one is open. If deleting the branch raises, it stays open."""
        found = self._open_request(branch)  # Gitea forgets the name of a deleted branch
        delete_branch()
        if found:
            self._edit(found, self._words.closing)
        return found is not None

    def _request(
        self, method: str, path: str, body: Any = None, params: Mapping[str, str | int] | None = None
    ) -> Reply:
        try:
            return self.client.request(method, path, body, params=params)
        except StatusError as error:
            if error.status not in (403, 404):  # both services answer 404 for what the token may not see
                raise
            raise StatusError(f"{error} {self._words.needs}", error.status) from None

    def _edit(self, request: dict[str, Any], fields: Mapping[str, str]) -> None:
        number = segment(str(request.get(self._words.number, "")))
        self._request(self._words.edit, f"{self._root}{self._words.requests}/{number}", fields)

    def _open_request(self, branch: str) -> dict[str, Any] | None:
        """Checked here too, in case the server ignores the filter or a fork has a branch of that name."""
        path = self._root + self._words.requests
        if self._words is _GITLAB:
            listed = self._pages(path, {"state": "opened", "source_branch": branch})
            own = (item for item in listed if item.get("source_project_id") == item.get("target_project_id"))
            return next((item for item in own if item.get("source_branch") == branch), None)
        listed = self._pages(path, {"state": "open", "head": f"{self._project.split('/')[0]}:{branch}"})
        own = (pr for pr in listed if _field(pr, "head", "repo", "id") == _field(pr, "base", "repo", "id"))
        return next((item for item in own if _field(item, "head", "ref") == branch), None)

    def _is_ours(self) -> Callable[[dict[str, Any]], bool]:
        """Anyone can post the marker, and could then rewrite whatever we put in their comment."""
        try:
            user = self.client.get("/user")
        except StatusError as error:
            if self._words is _GITLAB or error.status not in (403, 404):
                raise
            return lambda item: _field(item, "user", "type") == "Bot"  # an Actions token has no user
        own = _field(user, "id")
        return lambda item: own is not None and _field(item, self._words.author, "id") == own

    def _pages(self, path: str, params: Mapping[str, str]) -> Iterator[dict[str, Any]]:
        """A link to the next page is only taken as a sign that there is one, and never followed."""
        size, previous = {"per_page": _PAGE_SIZE, "limit": _PAGE_SIZE}, None  # the second is Gitea's word
        for page in range(1, _MAX_PAGES + 1):
            reply = self._request("GET", path, params={**params, **size, "page": page})
            items = reply.json()
            if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
                raise PlatformError(f"GET {path}: the reply is not a list.")
            if items == previous:  # Gitea sends every comment, whichever page is asked for
                return
            yield from (previous := items)
            more = 'rel="next"' in reply.headers.get("Link", "") or reply.headers.get("X-Next-Page")
            if not items or not (more or len(items) == _PAGE_SIZE):
                return
        raise PlatformError(f"GET {path}: the list is over the limit of {_MAX_PAGES:,} pages.")

    def _current_request(self) -> str:
        number: Any = self._environ.get("CI_MERGE_REQUEST_IID")
        if self._words is _GITHUB:
            number = (re.findall(r"^refs/pull/(\d+)/", self._environ.get("GITHUB_REF", "")) or [None])[0]
            with suppress(KeyError, OSError, ValueError):
                event = json.loads(Path(self._environ["GITHUB_EVENT_PATH"]).read_bytes())
                number = _field(event, "pull_request", "number") or number
        if not str(number).isdigit():
            raise GrantlineError(
                "This job is not for a pull request or a merge request, so there is nowhere to comment."
            )
        return str(number)


def in_merge_queue(environ: Mapping[str, str]) -> bool:
    """GitHub tests a queued pull request on a branch of its own, together with those ahead of it."""
    queued = environ.get("GITHUB_REF", "").startswith("refs/heads/gh-readonly-queue/")
    return queued or environ.get("GITHUB_EVENT_NAME") == "merge_group"


def _field(item: Any, *path: str) -> Any:
    for name in path:
        item = item.get(name) if isinstance(item, dict) else None
    return item
