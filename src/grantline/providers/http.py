"""The one HTTP client: one origin, bounded in time and size, with secrets kept out of every message.

It calls requests' transport adapter directly. A `Session` would add redirects, cookies and `.netrc`,
none of which is wanted, and unlike the adapter's connection pool it is not safe across threads.
"""

import json
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeVar
from urllib.parse import quote, urlencode

import requests
import urllib3
from requests.adapters import HTTPAdapter

from grantline.model import PlatformError
from grantline.model.finding import Reason
from grantline.providers.credentials import Credentials, is_loopback
from grantline.providers.protocol import MaybeWrittenError, Progress, UnreachableError
from grantline.providers.statuses import is_throttled, reason_for, seconds_to_wait
from grantline.providers.waiting import LONG_WAIT, POLL_SECONDS, Pacer, Waiter
from grantline.version import __version__

CONNECT_SECONDS = 10.0
#: For any silence from the server, and for the whole of a body.
REPLY_SECONDS = 30.0
MAX_REPLY_BYTES = 64 * 2**20
#: All the waiting that one run does at the server's request.
MAX_WAIT_SECONDS = 600
#: The pause before each further attempt, where the server names none.
BACKOFF = (0.5, 1.0, 2.0, 4.0)
_MAX_THROTTLED = 10
_THREADS = 8

_T = TypeVar("_T")
_R = TypeVar("_R")


class StatusError(PlatformError):
    def __init__(self, message: str, status: int, body: bytes = b"") -> None:
        super().__init__(message, reason=reason_for(status))
        #: The body may hold a secret, so it is for telling refusals apart and not for messages.
        self.status, self.body = status, body


@contextmanager
def suppress_status(*statuses: int) -> Iterator[None]:
    """As `contextlib.suppress`, for a reply with one of these statuses."""
    try:
        yield
    except StatusError as error:
        if error.status not in statuses:
            raise


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: bytes

    @property
    def throttled(self) -> bool:
        return is_throttled(self.status, self.headers, self.body)

    def json(self) -> Any:
        """None when the body is not JSON."""
        try:
            data = json.loads(self.body)
            if b"\\ud" in self.body or b"\\uD" in self.body:
                json.dumps(data, ensure_ascii=False).encode()  # half a surrogate pair cannot be written out
        except (ValueError, RecursionError):
            return None
        return data


def segment(identifier: str) -> str:
    """An id as one part of a path. Some servers decode before they route, so escaping is not enough."""
    if not identifier.strip(".") or "/" in identifier or "\\" in identifier:
        raise PlatformError(
            "An id is empty, all dots or holds a slash, so it cannot safely be put in a path."
        )
    return quote(identifier, safe="")


class Client:
    def __init__(
        self, credentials: Credentials, headers: Mapping[str, str], progress: Progress, per_minute: int = 0
    ) -> None:
        self.url, self._progress = credentials.url, progress
        #: What `quoted` keeps out of messages. Whoever obtains a further secret adds it.
        self.secrets = {credentials.token, credentials.password}
        self._headers = {"Accept": "application/json", "Accept-Encoding": "gzip", **headers}
        self._headers |= {"User-Agent": f"grantline/{__version__}"}
        if credentials.token:
            self._headers["Authorization"] = f"Bearer {credentials.token}"
        self._proxies = {} if is_loopback(self.url) else requests.utils.get_environ_proxies(self.url)
        bundles = map(os.environ.get, ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"))
        self._verify = next(filter(None, bundles), None) or True
        self._adapter = HTTPAdapter(pool_maxsize=_THREADS, max_retries=0)
        pacers = {} if progress.pacers is None else progress.pacers
        self._pacer: Pacer = pacers.setdefault((self.url, credentials.token, per_minute), Pacer(per_minute))
        self.waiter, self._waited = Waiter(progress), 0.0

    def close(self) -> None:
        self._adapter.close()

    def get(self, path: str, params: Mapping[str, str | int] | None = None) -> Any:
        data = self.request("GET", path, params=params).json()
        if data is None:
            raise PlatformError(
                f"GET {path}: the reply is not complete JSON. Is {self.url} the API's address?"
            )
        return data

    def request(
        self,
        method: str,
        path: str,
        body: Any = None,
        *,
        params: Mapping[str, str | int] | None = None,
        headers: Mapping[str, str] | None = None,
        harmless: bool = False,
    ) -> Reply:
        """A 2xx reply. A read is tried again after a passing fault; a write only if it surely did nothing.

        `body` may be a function that reads what is about to be replaced. It is called for each attempt, after
        any wait, so that what it saw is not a minute old.

        Once the run is interrupted, a write raises StoppedError, and so does a read that would have to wait.
        A `harmless` request, such as a sign-in, counts as a read whatever its method.
        """
        what, pauses = f"{method} {path}", iter(BACKOFF)
        writes = method != "GET" and not harmless
        for attempt in count(1):
            if callable(body):
                self._pacer.wait_for_room(2, self.waiter)
            content = body() if callable(body) else body
            try:
                with self._pacer.slot(self.waiter):
                    if writes:
                        self.waiter.stop_if_interrupted()
                    reply = self._send(method, path, content, params, headers or {}, writes)
            except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:  # requests' own are OSErrors
                failure: PlatformError = self._no_reply(writes, what, error)
            else:
                if 200 <= reply.status < 300:
                    return reply
                if reply.throttled and attempt < _MAX_THROTTLED:
                    self._wait(what, reply, attempt, BACKOFF[0] * 2**attempt)
                    continue
                failure = self._refusal(writes, what, reply)
            if isinstance(failure, MaybeWrittenError) or (pause := next(pauses, None)) is None:
                break
            self.waiter.sleep(pause, str(failure))
        raise failure

    def each(self, label: str, read: Callable[[_T], _R], items: Iterable[_T]) -> list[_R]:
        """Run reads side by side, one request each as a rule. The first error stops the rest."""
        jobs = list(items)
        waiting, results, failures = iter(enumerate(jobs)), dict[int, _R](), list[BaseException]()

        def work() -> None:
            try:
                while not failures and (job := next(waiting, None)):
                    results[job[0]] = read(job[1])
            except BaseException as error:
                failures.append(error)

        # Daemons, unlike an executor's threads, do not hold up Ctrl-C while they wait for the rate limit.
        threads = [threading.Thread(target=work, daemon=True) for _ in jobs[:_THREADS]]
        try:
            for thread in threads:
                thread.start()
            for thread in threads:
                while thread.is_alive():
                    thread.join(POLL_SECONDS)  # Python can miss a Ctrl-C during a wait that has no limit
                    if done := len(results):
                        left = self._pacer.seconds_until(len(jobs) - done)
                        self._progress.update(label, done, len(jobs), left or None)
        except BaseException as error:
            failures.append(error)  # so that the threads begin no further read
            raise
        if failures:
            raise failures[0]
        return [results[index] for index in range(len(jobs))]

    def quoted(self, text: object) -> str:
        """Text from the server, fit for a message."""
        said = str(text)
        # A secret inside a list or an object has been escaped by now.
        forms = {form for secret in tuple(self.secrets) if secret for form in (secret, repr(secret)[1:-1])}
        for form in sorted(forms, key=len, reverse=True):
            said = said.replace(form, "[token]")
        return " ".join(said.split())[:300]

    def _send(
        self, method: str, path: str, body: Any, params: Any, more: Mapping[str, str], writes: bool
    ) -> Reply:
        request = requests.PreparedRequest()  # in parts, as `prepare` spends time on cookies and hooks
        request.prepare_method(method)
        request.prepare_url(self.url + path, urlencode(params or {}))
        request.prepare_headers({**self._headers, **more})
        request.prepare_body(None, None, body)
        timeout = CONNECT_SECONDS, REPLY_SECONDS
        with self._adapter.send(
            request, timeout=timeout, verify=self._verify, proxies=self._proxies
        ) as response:
            content, deadline = bytearray(), time.monotonic() + REPLY_SECONDS
            while chunk := response.raw.read1(2**16, decode_content=True):
                content += chunk
                if len(content) > MAX_REPLY_BYTES:
                    limit = f"{MAX_REPLY_BYTES // 2**20} MiB"
                    raise _failure(writes, f"{method} {path}: the reply is over the limit of {limit}.")
                if time.monotonic() > deadline:
                    raise TimeoutError
            response.raw.drain_conn()
            return Reply(response.status_code, response.headers, bytes(content))

    def _no_reply(self, writes: bool, what: str, error: Exception) -> PlatformError:
        """The error to give if trying again does not help. Raises where it cannot."""
        cause = getattr(error.args[0], "reason", None) if error.args else None
        if isinstance(error, requests.exceptions.SSLError):
            message = f"{what}: TLS with {self.url} failed: {self.quoted(cause or error)}."
            if writes and "CERTIFICATE_VERIFY_FAILED" not in message:
                return MaybeWrittenError(message, may_resend=True, reason="connection")
            message += " For a private authority, set REQUESTS_CA_BUNDLE."
            raise UnreachableError(message, reason="connection") from None
        if isinstance(error, ValueError) or type(error) is OSError:
            message = f"{what}: the request cannot be made ({type(error).__name__})."
            hint = "Check the address, and the proxy and CA variables."
            raise UnreachableError(f"{message} {hint}", reason="connection") from None
        way = " through the proxy" if isinstance(cause, urllib3.exceptions.ProxyError) else ""
        # urllib3 also blames the proxy for a hang-up after sending, so only its own cause can tell.
        cause = getattr(cause, "original_error", cause)
        no_tunnel = "Tunnel connection failed" in str(cause)
        if no_tunnel or isinstance(cause, urllib3.exceptions.ConnectTimeoutError):
            proxy_refuses = "Tunnel connection failed: 4" in str(cause)
            return UnreachableError(
                f"{what}: cannot connect to {self.url}{way}. Check the address and the network.",
                reason="connection" if proxy_refuses else "unavailable",
            )
        late = isinstance(error, requests.Timeout | urllib3.exceptions.TimeoutError | TimeoutError)
        problem = f"no reply in {REPLY_SECONDS:g} seconds" if late else "the connection broke"
        message = f"{what}: {problem}."
        return MaybeWrittenError(message, may_resend=not late) if writes else UnreachableError(message)

    def _refusal(self, writes: bool, what: str, reply: Reply) -> PlatformError:
        """Like `_no_reply`, for a status that is not 2xx."""
        data = reply.json() if isinstance(reply.json(), dict) else {}
        said = "; ".join(
            self.quoted(data[key]) for key in ("error", "message", "msg", "detail", "errors") if data.get(key)
        )
        message = f"{what}: the server answered {reply.status}" + (f" ({said})." if said else ".")
        if reply.status < 400:
            message += " Redirects are not followed, so that the token stays put. Use the final address."
            raise _failure(writes, message, "connection")
        if reply.status >= 500 or reply.status == 408:
            try:
                if "Retry-After" in reply.headers:
                    self._wait(what, reply, 1, 0)
            except UnreachableError as error:
                raise error if not writes else MaybeWrittenError(str(error), may_resend=False) from None
            return _failure(writes, message, reason_for(reply.status), may_resend=True)
        if reply.status == 401:
            raise UnreachableError(f"{message} The token is wrong or has expired.", reason="token")
        if reply.throttled:
            raise UnreachableError(f"{message} Try again later.")
        if permission := data.get("required_permission") or data.get("permission"):
            message += f" The token needs the permission {self.quoted(permission)}."
        raise StatusError(message, reply.status, reply.body)

    def _wait(self, what: str, reply: Reply, attempt: int, backoff: float) -> None:
        seconds = seconds_to_wait(reply.headers, reply.body, attempt, backoff)
        if self._waited + seconds > MAX_WAIT_SECONDS:
            raise UnreachableError(
                f"{what}: the server answered {reply.status} and asks for a wait of {seconds:.0f} seconds. "
                f"One run waits at most {MAX_WAIT_SECONDS} in all. Try again later."
            )
        # Before the hold, or another thread could meet it first and announce it as our own pacing.
        self.waiter.announce(seconds, f"The server answered {reply.status}.", min(seconds / 2, LONG_WAIT))
        self._waited += self._pacer.hold(seconds)


def _failure(writes: bool, text: str, reason: Reason = "unknown", may_resend: bool = False) -> PlatformError:
    """For a request that reached the server, so that a write may have been carried out."""
    if writes:
        return MaybeWrittenError(text, may_resend=may_resend, reason=reason)
    return PlatformError(text, reason=reason)
