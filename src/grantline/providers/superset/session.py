"""Keeps a run signed in: the access token, and for writes the CSRF token with its cookie."""

import re
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from grantline.model import PlatformError
from grantline.providers.credentials import Credentials
from grantline.providers.http import Client, Reply, StatusError
from grantline.providers.protocol import Progress, UnreachableError

API = "/api/v1/"
_API_KEY_HINT = " Check the API key, and that Superset has FAB_API_KEY_ENABLED = True."

# Several Set-Cookie headers arrive joined by commas, and an expiry date holds a comma too.
_COOKIE = re.compile(r"(?:^|,)\s*([^\s=;,]+)=([^\s;,]*)")


class Session:
    def __init__(self, credentials: Credentials, progress: Progress, per_minute: int) -> None:
        self.client, self._credentials = Client(credentials, {}, progress, per_minute), credentials
        self.by_password = not credentials.token
        self._access, self._refresh = credentials.token, ""
        self._csrf: dict[str, str] = {}
        #: Once the password is refused it is not sent again, as that can lock the account.
        self._refusal: UnreachableError | None = None
        self._signing_in = threading.Lock()

    def request(self, method: str, path: str, body: Any = None, query: str = "") -> Reply:
        """A request that is refused for its token or its CSRF token did nothing, so it is sent once more."""
        may_renew_token, may_renew_csrf = self.by_password, method != "GET"
        while True:
            headers = {} if method == "GET" else self.write_headers()
            token = self._access or self._renewed("")
            headers["Authorization"] = f"Bearer {token}"
            try:
                params = {"q": query} if query else None
                return self.client.request(method, API + path, body, params=params, headers=headers)
            except PlatformError as error:
                if _refuses_token(error):
                    if not may_renew_token:
                        hint = "" if self.by_password else _API_KEY_HINT
                        raise UnreachableError(f"{error}{hint}", reason="token") from None
                    may_renew_token = False
                    self._renewed(token)
                elif may_renew_csrf and _refuses_csrf(error):
                    may_renew_csrf, self._csrf = False, {}
                else:
                    raise

    def write_headers(self) -> dict[str, str]:
        if not self._csrf:
            try:
                reply = self.request("GET", "security/csrf_token/")
            except StatusError as error:
                hint = " Writing needs the permission 'can_read on SecurityRestApi'." * (error.status == 403)
                raise PlatformError(f"{error}{hint}", reason=error.reason) from None
            cookies = _COOKIE.findall(reply.headers.get("Set-Cookie", ""))
            # A proxy's short cookie, such as `node=1`, would blank out ordinary words.
            self.client.secrets.update(value for _, value in cookies if len(value) >= 16)
            self._csrf = {"X-CSRFToken": self._secret_in(reply, "result")}
            if cookies:
                self._csrf["Cookie"] = "; ".join(map("=".join, cookies))
        # Over HTTPS the CSRF check wants a Referer. Without the type, a refused DELETE becomes a redirect.
        return {**self._csrf, "Referer": f"{self.client.url}/", "Content-Type": "application/json"}

    def _renewed(self, stale: str) -> str:
        with self._signing_in:
            if self._access == stale:  # or another thread has just renewed it
                self._access = self._refreshed() or self._signed_in()
            return self._access

    def _refreshed(self) -> str:
        if self._refresh:
            headers, self._refresh, refresh = {"Authorization": f"Bearer {self._refresh}"}, "", self._refresh
            with suppress(PlatformError):
                access = self._secret_in(self._post("refresh", None, headers), "access_token")
                self._refresh = refresh
                return access
        return ""

    def _signed_in(self) -> str:
        if self._refusal:
            raise self._refusal
        body = {"username": self._credentials.username, "password": self._credentials.password}
        try:
            reply = self._post("login", {**body, "provider": "db", "refresh": True}, {})
        except PlatformError as error:
            if error.reason == "token":
                self._refusal = UnreachableError(
                    "Superset refused the user name and password. Check them, and that the account is "
                    "active. Where people sign in through LDAP or OAuth, use an API key instead.",
                    reason="token",
                )
                raise self._refusal from None
            if isinstance(error, StatusError):
                message = f"{error} Check that {self.client.url} is Superset's address."
                raise UnreachableError(message, reason="connection") from None
            raise
        self._refresh = self._secret_in(reply, "refresh_token")
        return self._secret_in(reply, "access_token")

    def _post(self, action: str, body: Any, headers: Mapping[str, str]) -> Reply:
        return self.client.request("POST", f"{API}security/{action}", body, headers=headers, harmless=True)

    def _secret_in(self, reply: Reply, field: str) -> str:
        data = reply.json()
        secret = data.get(field) if isinstance(data, dict) else None
        if not isinstance(secret, str) or not re.fullmatch(r"[!-~]+", secret):
            raise UnreachableError(
                f"Signing in gave no `{field}`. Check that {self.client.url} is Superset's address.",
                reason="connection",
            )
        self.client.secrets.add(secret)
        return secret


def _refuses_token(error: PlatformError) -> bool:
    """A token that cannot be decoded, as after a change of the server's key, gets 422 with `msg`."""
    if isinstance(error, StatusError):
        return error.status == 422 and re.match(rb'\s*\{\s*"msg"', error.body) is not None
    return error.reason == "token"


def _refuses_csrf(error: PlatformError) -> bool:
    return isinstance(error, StatusError) and error.status == 400 and b"CSRF" in error.body
