"""Stands between grantline and Superset on loopback, to see each request and to answer some itself."""

import http.client
import json
import threading
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit


@dataclass
class Request:
    method: str
    #: Without `/api/v1/` and the query.
    path: str
    query: str
    headers: dict
    body: object

    @property
    def is_write(self):
        return self.method != "GET" and self.path not in ("security/login", "security/refresh")


class Proxy:
    def __init__(self):
        self.url, self.requests = "", []
        #: May change the request's headers, or return `(status, data)` to answer in Superset's place.
        self.before = lambda request: None
        #: May return other data for a JSON reply.
        self.rewrite = lambda request, data: None
        #: Runs once Superset has answered a write, and before grantline hears of it.
        self.after_write = lambda request: None
        #: What those three raised. The first is raised again when the proxy closes.
        self.failures = []

    @property
    def writes(self):
        return [request for request in self.requests if request.is_write]


@contextmanager
def open_proxy(upstream):
    proxy = Proxy()

    class Handler(BaseHTTPRequestHandler):
        def relay(self):
            content, url = self.rfile.read(int(self.headers.get("Content-Length", 0))), urlsplit(self.path)
            path, body = url.path.removeprefix("/api/v1/"), json.loads(content or "null")
            request = Request(self.command, path, unquote(url.query), dict(self.headers), body)
            proxy.requests.append(request)
            try:
                status, headers, content = self.answer(request, content)
            except BaseException as failure:
                proxy.failures.append(failure)
                status, headers, content = 400, [], b'{"message": "A hook of the test failed."}'
            self.send_response(status)
            for name, value in [*headers, ("Content-Length", len(content))]:
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

        def answer(self, request, content):
            if own := proxy.before(request):
                return own[0], [("Content-Type", "application/json")], json.dumps(own[1]).encode()
            with closing(http.client.HTTPConnection(urlsplit(upstream).netloc, timeout=60)) as connection:
                headers = request.headers | {"Accept-Encoding": "identity"}
                connection.request(self.command, self.path, content, headers)
                reply = connection.getresponse()
                content = reply.read()
            if request.is_write:
                proxy.after_write(request)
            is_json = "json" in reply.getheader("Content-Type", "")
            if is_json and (other := proxy.rewrite(request, json.loads(content))) is not None:
                content = json.dumps(other).encode()
            kept = [
                pair for pair in reply.getheaders() if pair[0] in ("Content-Type", "Set-Cookie", "Location")
            ]
            return reply.status, kept, content

        do_GET = do_POST = do_PUT = do_DELETE = relay

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        proxy.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield proxy
        finally:
            server.shutdown()
    if proxy.failures:
        raise proxy.failures[0]
