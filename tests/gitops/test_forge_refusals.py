"""Rate limits, missing permissions and the merge queue, as `comment` meets them."""

import time
from email.utils import formatdate

import pytest

from grantline.providers import waiting
from grantline.sandbox.server import Response, serving
from tests.support.cli import cli, put
from tests.support.forge import Forge, open_forge

NOW = 1_800_000_000
DATE = {"Date": formatdate(NOW, usegmt=True)}
SECONDARY = "You have exceeded a secondary rate limit."


def quota(remaining, reset, prefix="x-ratelimit"):
    return DATE | {f"{prefix}-remaining": remaining, f"{prefix}-reset": reset}


@pytest.fixture
def comment(monkeypatch):
    """Comments on a forge that refuses the first two posts. Gives the run and its waits, without waiting."""
    waits = []
    monkeypatch.setattr(waiting.Pacer, "hold", lambda self, seconds: waits.append(round(seconds)) or seconds)

    def comment(status, message, headers):
        forge, refusals = Forge("github"), [Response(status, {"message": message}, headers)] * 2
        with serving(lambda r: refusals.pop() if refusals and r.body else forge.answer(r)) as url:
            settings = {"API_URL": url, "REPOSITORY": "acme/access", "REF": "refs/pull/7/merge"}
            for name, value in (settings | {"TOKEN": "forge-token"}).items():
                monkeypatch.setenv(f"GITHUB_{name}", value)
            put("preview.md", "text")
            ran = cli("comment", "preview.md")
        assert len(forge.comments) == (ran.code == 0)
        return ran, waits

    return comment


@pytest.mark.parametrize(
    ("status", "message", "headers", "expected"),
    [
        (403, "", quota(0, NOW + 40), [40, 40]),
        (429, "", quota(0, NOW + 40, "RateLimit"), [40, 40]),
        (429, "", quota(0, 40, "RateLimit"), [40, 40]),
        (429, "", quota(0, (NOW + 40) * 1000), [40, 40]),
        (403, "", quota(0, NOW + 40) | {"Retry-After": 5}, [5, 5]),
        (403, "", quota(0, NOW - 40), [0, 0]),
        (403, "API rate limit exceeded", quota(0, "soon"), [0, 0]),
        (403, SECONDARY, quota(900, NOW + 3000), [60, 120]),
        (429, SECONDARY, {}, [60, 120]),
    ],
)
def test_a_rate_limit_is_waited_out(comment, status, message, headers, expected):
    ran, waits = comment(status, message, headers)
    assert (ran.code, waits) == (0, expected)


def test_without_a_date_from_the_server_our_clock_is_used(comment):
    ran, waits = comment(403, "", {"x-ratelimit-reset": int(time.time()) + 40})
    assert (ran.code, 30 < waits[0] <= 40) == (0, True)


@pytest.mark.parametrize(
    ("headers", "words"),
    [
        (quota(0, NOW + 3000), "a wait of 3000 seconds"),
        (quota(900, NOW + 40), "needs `pull-requests: write`"),
    ],
)
def test_a_distant_reset_and_a_missing_permission_fail_at_once(comment, headers, words):
    ran, waits = comment(403, "Refused", headers)
    assert (words in ran.exits(1).text, waits) == (True, [])


def test_in_a_merge_queue_nothing_is_posted_and_the_job_passes(monkeypatch):
    put("preview.md", "text")
    with open_forge(monkeypatch, "github") as forge:
        monkeypatch.setenv("GITHUB_REF", "refs/heads/gh-readonly-queue/main/pr-7-0123abc")
        assert "not posted" in cli("comment", "preview.md").exits(0).text
    assert forge.calls == []
