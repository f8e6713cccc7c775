"""What a refusal says: why the request failed, or how long to wait. The headers ignore letter case."""

import re
import time
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime

import urllib3

from grantline.model.finding import Reason

_REASONS: dict[int, Reason] = {
    401: "token",
    403: "permission",
    404: "conflict",
    407: "connection",
    408: "unavailable",
    409: "conflict",
    410: "conflict",
    412: "edited",
    429: "unavailable",
    501: "refused",  # how SCIM says that it does not support an operation
}
_LONGEST_BACKOFF = 60.0
#: GitHub asks for a minute after a secondary limit that names no time, and for more if it recurs.
_SECONDARY_SECONDS = 60.0
_SECONDARY = re.compile(rb"secondary rate limit|abuse detection", re.I)
_PRIMARY = re.compile(rb"rate limit exceeded", re.I)
#: A reset below this is a number of seconds from now. From here on it is a Unix time.
_UNIX_TIME = 10**9


def reason_for(status: int) -> Reason:
    return _REASONS.get(status, "unavailable" if status >= 500 else "refused")


def is_throttled(status: int, headers: Mapping[str, str], body: bytes) -> bool:
    """GitHub answers 403 both for a rate limit and for a missing permission, with a reset time on each."""
    if status != 403:
        return status == 429
    says_so = _SECONDARY.search(body) or _PRIMARY.search(body)
    return "Retry-After" in headers or _seconds_to_reset(headers) is not None or bool(says_so)


def seconds_to_wait(headers: Mapping[str, str], body: bytes, attempt: int, backoff: float) -> float:
    """`backoff` is for a reply that names no time, or a reset that has passed."""
    with suppress(KeyError, ValueError, OverflowError, urllib3.exceptions.InvalidHeader):
        return urllib3.Retry().parse_retry_after(headers["Retry-After"])
    to_reset = _seconds_to_reset(headers)
    if to_reset is None and _SECONDARY.search(body):
        return _SECONDARY_SECONDS * 2.0 ** (attempt - 1)
    return max(to_reset or 0, min(backoff, _LONGEST_BACKOFF))


def _seconds_to_reset(headers: Mapping[str, str]) -> float | None:
    """None unless the quota is used up: while some is left, its reset says nothing of this refusal."""
    for prefix in ("X-RateLimit", "RateLimit"):  # GitHub's, and GitLab's
        text, remaining = headers.get(f"{prefix}-Reset", ""), headers.get(f"{prefix}-Remaining", "0")
        if remaining.strip() == "0" and re.fullmatch(r"[0-9]{1,13}(\.[0-9]+)?", text.strip()):
            reset = float(text)
            if reset < _UNIX_TIME:
                return reset
            in_milliseconds = reset >= _UNIX_TIME * 1000
            return (reset / 1000 if in_milliseconds else reset) - _server_time(headers)
    return None


def _server_time(headers: Mapping[str, str]) -> float:
    """The reset is by the server's clock, which ours may not agree with."""
    with suppress(KeyError, ValueError, OverflowError):
        if (date := parsedate_to_datetime(headers["Date"])).tzinfo:
            return date.timestamp()
    return time.time()
