"""A stand-in for the parts of GitHub's and GitLab's APIs that grantline calls."""

import json
import re
from contextlib import contextmanager
from urllib.parse import parse_qsl, urlsplit

from grantline.sandbox.server import Response, serving

US, STRANGER = {"id": 1, "type": "Bot"}, {"id": 2, "type": "User"}


class Forge:
    def __init__(self, service):
        self.github, self.token = service == "github", "forge-token"
        self.comments, self.requests, self.calls = [], [], []

    def add_comment(self, body, author=US):
        self.comments.append(
            {"id": len(self.comments) + 1, "body": body, "user" if self.github else "author": author}
        )

    @property
    def open(self):
        return [request for request in self.requests if request["state"] != "closed"]

    def answer(self, request):
        url, body = urlsplit(request.target), json.loads(request.body or "{}")
        self.calls.append(call := f"{request.method} {url.path}")
        if request.headers.get("authorization") != f"Bearer {self.token}":
            return Response(401, {"message": "Bad credentials"})
        if call == "GET /user":  # a GitHub Actions token has no user
            return (
                Response(403, {"message": "Resource not accessible by integration"})
                if self.github
                else Response(200, US)
            )
        for pattern, handler in self._routes(dict(parse_qsl(url.query)), body).items():
            if found := re.fullmatch(pattern, call):
                return handler(*found.groups())
        return Response(404, {"message": "Not Found"})

    def _routes(self, query, body):
        if self.github:
            root = "/repos/acme/access"
            comments, comment = f"{root}/issues/7/comments", rf"PATCH {root}/issues/comments/(\d+)"
            requests, edit = f"{root}/pulls", "PATCH"
        else:
            comments, comment = (
                "/projects/42/merge_requests/7/notes",
                r"PUT /projects/42/merge_requests/7/notes/(\d+)",
            )
            requests, edit = "/projects/42/merge_requests", "PUT"
        return {
            f"GET {comments}": lambda: self._page(self.comments, query),
            f"POST {comments}": lambda: self.add_comment(body["body"]) or Response(201, self.comments[-1]),
            comment: lambda number: self._edit(self.comments[int(number) - 1], body),
            f"GET {requests}": lambda: self._page(
                self.open if query["state"].startswith("open") else [], query
            ),
            f"POST {requests}": lambda: self.add_request(body),
            rf"{edit} {requests}/(\d+)": lambda number: self._edit(self.requests[int(number) - 1], body),
        }

    def add_request(self, body):
        number = len(self.requests) + 1
        if self.github:
            own = {
                "number": number,
                "head": {"ref": body["head"]},
                "base": body["base"],
                "html_url": f"pull/{number}",
            }
        else:
            own = {
                "iid": number,
                "base": body["target_branch"],
                "source_project_id": 42,
                "target_project_id": 42,
            }
        self.requests.append(body | own | {"state": "open"})
        return Response(201, self.requests[-1])

    def _edit(self, item, body):
        item.update(body | ({"state": "closed"} if body.get("state_event") == "close" else {}))
        return Response(200, item)

    def _page(self, items, query):
        page, size = int(query.get("page", 1)), min(int(query.get("per_page", 30)), 100)
        more = (
            {"Link": '<http://elsewhere.invalid/>; rel="next"'}
            if self.github
            else {"X-Next-Page": str(page + 1)}
        )
        return Response(200, items[(page - 1) * size : page * size], more if page * size < len(items) else {})


@contextmanager
def open_forge(monkeypatch, service):
    forge = Forge(service)
    with serving(forge.answer) as url:
        github = {
            "GITHUB_API_URL": url,
            "GITHUB_REPOSITORY": "acme/access",
            "GITHUB_REF": "refs/pull/7/merge",
        }
        gitlab = {"CI_API_V4_URL": url, "CI_PROJECT_ID": "42", "CI_MERGE_REQUEST_IID": "7"}
        for name, value in {
            **(github if forge.github else gitlab),
            f"{service.upper()}_TOKEN": "forge-token",
        }.items():
            monkeypatch.setenv(name, value)
        yield forge
