"""The address of a workspace, and its token or password. They come from the environment alone."""

import hashlib
import ipaddress
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from grantline.model import GrantlineError
from grantline.model.names import listing, variable_suffix


@dataclass(frozen=True)
class Credentials:
    url: str
    #: Empty where a user name and a password take its place.
    token: str = field(repr=False)
    username: str = field(default="", repr=False)
    password: str = field(default="", repr=False)

    @property
    def token_digest(self) -> str:
        """Never of the password, which could be guessed from it."""
        return hashlib.sha256((self.token or f"user {self.username!a}").encode()).hexdigest()


def credentials_for(workspace: str, environ: Mapping[str, str]) -> Credentials:
    url, token = (f"GRANTLINE_{part}_{variable_suffix(workspace)}" for part in ("URL", "TOKEN"))
    # Only as a pair: otherwise the shared token could be sent to one workspace's address.
    if _is_set(environ, url) or _is_set(environ, token):
        _require(environ, [url, token], f"{url} and {token} are only taken as a pair.")
        return checked(environ, url, token)
    advice = f"Set the platform's address and an API token, or for '{workspace}' alone, {url} and {token}."
    _require(environ, ["GRANTLINE_URL", "GRANTLINE_TOKEN"], f"{advice} To try things out, add --sandbox.")
    return checked(environ, "GRANTLINE_URL", "GRANTLINE_TOKEN")


def sign_in_for(workspace: str, environ: Mapping[str, str]) -> Credentials:
    """For a platform that also takes a user name and a password. If either is set, the token is not used."""
    parts, suffix = ("URL", "USERNAME", "PASSWORD", "TOKEN"), f"_{variable_suffix(workspace)}"
    # All shared or all its own: otherwise a shared secret could be sent to one workspace's address.
    is_own = any(_is_set(environ, f"GRANTLINE_{part}{suffix}") for part in parts)
    url, username, password, token = (f"GRANTLINE_{part}{suffix * is_own}" for part in parts)
    by_token = _is_set(environ, token) and not (_is_set(environ, username) or _is_set(environ, password))
    what = f"Set the platform's address, and either a user name and a password or an API key in {token}."
    where = (
        f"Once one variable ends in {suffix}, the shared ones are not used for '{workspace}'."
        if is_own
        else f"For '{workspace}' alone, end each name in {suffix}."
    )
    _require(environ, [url, token] if by_token else [url, username, password], f"{what} {where}")
    if by_token:
        return checked(environ, url, token)
    # A password may start or end with a space, but a line end comes from the file that it was kept in.
    secret = environ[password].strip("\r\n")
    return Credentials(_address(environ, url, "password"), "", environ[username].strip(), secret)


def checked(environ: Mapping[str, str], url_name: str, token_name: str) -> Credentials:
    """Neither value is ever echoed, as people do put one in the other's place."""
    token = environ[token_name].strip()
    if not re.fullmatch(r"[!-~]+", token):
        raise GrantlineError(
            f"{token_name} holds a space or an unusual character. Set it to the token alone."
        )
    return Credentials(_address(environ, url_name, "token"), token)


def _is_set(environ: Mapping[str, str], name: str) -> bool:
    return bool(environ.get(name, "").strip())


def _require(environ: Mapping[str, str], names: list[str], advice: str) -> None:
    if missing := [name for name in names if not _is_set(environ, name)]:
        raise GrantlineError(f"{listing(missing)} {'is' if len(missing) == 1 else 'are'} not set. {advice}")


def _address(environ: Mapping[str, str], url_name: str, secret: str) -> str:
    url = environ[url_name].strip()
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not re.fullmatch(r"[!-~]+", url):
        raise GrantlineError(f"{url_name} is not an address such as https://acme.example.com.")
    if re.search(r"[@?#\\]", url):
        raise GrantlineError(f"{url_name} must not hold a user name, a password, a query or a fragment.")
    if parts.scheme == "http" and not is_loopback(url):
        raise GrantlineError(f"{url_name} uses plain http, which would expose the {secret}. Use https.")
    return f"{parts.scheme}://{parts.netloc.lower()}{parts.path.rstrip('/')}"


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
