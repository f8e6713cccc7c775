"""Waiting, limits, and where the token may go."""

import gzip
import ssl
import subprocess
import time
from email.utils import formatdate
from pathlib import Path

import pytest

from grantline.providers import http, waiting
from grantline.sandbox import server
from grantline.sandbox.server import Response, serving
from tests.support import faults
from tests.support.cli import cli, policy, put
from tests.support.samples import regional

TOKEN = "sandbox:ana@example.com"


@pytest.fixture
def holds(monkeypatch):
    """The waits that were asked for, without the waiting."""
    asked = []
    monkeypatch.setattr(waiting.Pacer, "hold", lambda self, seconds: asked.append(seconds) or seconds)
    return asked


@pytest.fixture
def stranger():
    """Another server on loopback, which must never see the token."""
    seen = []
    with serving(lambda request: seen.append(request) or Response(200, [])) as url:
        yield url, seen


@pytest.mark.parametrize("header", ["7", "a date", None, "soon"])
def test_a_429_is_waited_out_and_announced(site, holds, header):
    policy({"groups": {"G": {"members": []}}})
    value = formatdate(time.time() + 8, usegmt=True) if header == "a date" else header
    site.faults = [
        faults.on("POST .*", faults.answer(429, **({"Retry_After": value} if value else {})), times=2)
    ]
    assert "The server answered 429. Waiting" in cli("apply", "--yes").exits(0).err
    assert site.names("groups") == ["G"]
    assert 1 < holds[0] <= 8 if header in ("7", "a date") else holds[1] == 2 * holds[0]


@pytest.mark.parametrize(("seconds", "waits"), [("3600", 0), ("250", 2), ("0", 9)])
def test_waiting_is_capped_in_total(site, holds, seconds, waits):
    policy({})
    site.faults = [faults.answer(429, Retry_After=seconds)]
    assert "Try again later" in cli("plan").exits(1).text
    assert len(holds) == waits


def test_pacing_keeps_within_a_limit_that_the_server_enforces(site):
    site.settle({"groups": {f"G{n}": {"members": []} for n in range(25)}}, requests_per_minute=0)
    policy({"groups": {f"G{n}": {"members": []} for n in range(25)}}, requests_per_minute=100)
    arrivals = []
    site.faults = [faults.meanwhile(lambda: arrivals.append(time.monotonic()))]
    assert site.is_clean()
    arrivals.sort()
    assert len(arrivals) == 30
    assert all(late - early >= 1 for early, late in zip(arrivals, arrivals[20:], strict=False))


def test_the_time_left_counts_whole_minutes(monkeypatch):
    monkeypatch.setattr(waiting.time, "monotonic", lambda: 1000.0)
    pacer = waiting.Pacer(100)
    assert [pacer.seconds_until(n) for n in (20, 21, 100, 101, 250)] == [0, 1, 4, 60, 120]
    assert (pacer.hold(5), pacer.hold(7), pacer.seconds_until(1)) == (5, 2, 7)


def test_a_stalled_read_times_out_and_is_tried_again(site, monkeypatch):
    monkeypatch.setattr(http, "REPLY_SECONDS", 0.2)
    policy({})
    site.faults = [faults.on("GET roles", faults.stall(1))]
    assert "no reply in 0.2 seconds" in cli("plan").exits(1).text
    assert len(site.requests) == 5


def test_a_body_cut_short_is_not_taken_for_the_whole(site):
    policy({})
    site.faults = [
        faults.on("GET groups", faults.answer(200, b"[]", Content_Length="99", Connection="close"))
    ]
    assert "the connection broke" in cli("plan").exits(1).text


def test_a_reply_is_limited_in_size_after_it_is_unpacked(site):
    policy({})
    site.faults = [
        faults.answer(200, gzip.compress(b" " * (http.MAX_REPLY_BYTES + 1), 1), Content_Encoding="gzip")
    ]
    assert "over the limit of 64 MiB" in cli("plan").exits(1).text


def test_a_closed_port_is_a_clear_error(site, monkeypatch):
    with serving(site.answer) as url:
        monkeypatch.setenv("GRANTLINE_URL", url)
    policy({})
    assert f"cannot connect to {url}" in cli("plan").exits(1).text


def test_the_token_is_trimmed_and_never_shown(site, monkeypatch):
    monkeypatch.setenv("GRANTLINE_TOKEN", f"{TOKEN}\n")
    monkeypatch.setenv("GRANTLINE_URL", f"{site.url}/api/v1/")
    policy(regional())
    shown = cli("plan", "--out", "plan.json", "--write", "markdown=plan.md").exits(0).text
    site.faults = [faults.on("POST .*", faults.answer(401, {"error": f"bad token {TOKEN}"}))]
    shown += cli("apply", "--plan", "plan.json").exits(1).text
    assert "bad token [token]" in shown
    monkeypatch.setenv("GRANTLINE_TOKEN", f"{TOKEN}\nmore")
    shown += cli("plan").exits(1).text
    monkeypatch.setenv("GRANTLINE_URL", TOKEN)
    monkeypatch.setenv("GRANTLINE_TOKEN", site.url)
    shown += cli("plan").exits(1).text
    assert TOKEN not in shown + "".join(path.read_text() for path in Path().rglob("*") if path.is_file())


def test_the_token_follows_no_redirect_or_paging_link(site, stranger):
    url, seen = stranger
    policy({})
    site.faults = [
        faults.edit_lists(lambda body: body | {"next": url, "pagination": body["pagination"] | {"next": url}})
    ]
    cli("plan").exits(0)
    site.faults = [faults.answer(307, Location=url)]
    assert "Redirects are not followed" in cli("plan").exits(1).text
    assert seen == []


def test_netrc_and_proxies_do_not_touch_a_loopback_request(site, stranger, monkeypatch):
    put("netrc", "machine 127.0.0.1 login other password secret")
    monkeypatch.setenv("NETRC", "netrc")
    monkeypatch.setenv("http_proxy", stranger[0])
    policy({})
    cli("plan").exits(0)
    assert ({r.headers["authorization"] for r in site.requests}, stranger[1]) == ({"Bearer sandbox"}, [])


def test_the_proxy_variables_are_used_and_the_proxy_sees_no_token(stranger, monkeypatch):
    monkeypatch.setattr(server._Handler, "do_CONNECT", server._Handler.do_GET, raising=False)
    seen = []
    with serving(lambda request: seen.append(request) or Response(403)) as proxy:
        for name, value in {
            "https_proxy": proxy,
            "no_proxy": "",
            "NO_PROXY": "",
            "GRANTLINE_TOKEN": TOKEN,
        }.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setenv("GRANTLINE_URL", "https://tenant.invalid")
        policy({})
        assert "through the proxy" in cli("plan").exits(1).text
    assert {(r.method, r.target, r.headers.get("authorization")) for r in seen} == {
        ("CONNECT", "tenant.invalid:443", None)
    }


@pytest.mark.parametrize("identifier", ["../../other", "..", "a\\..\\b"])
def test_an_id_cannot_climb_out_of_its_path(site, identifier):
    site.by_hand("POST", "groups", {"name": "G"})
    site.store.rows("UPDATE groups SET id = ?", identifier)
    policy({})
    assert "cannot safely be put in a path" in cli("apply", "--yes").exits(1).text
    policy({}, id=identifier)
    cli("plan").exits(1)
    assert not any(".." in request.target for request in site.requests)


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("http://tenant.invalid", "Use https"),
        ("https://a:b@tenant.invalid", "user name"),
        ("tenant.invalid", "not an address"),
        ("", "is not set"),
    ],
)
def test_an_unsafe_address_is_refused(site, monkeypatch, url, words):
    policy({})
    monkeypatch.setenv("GRANTLINE_URL", url)
    assert words in cli("plan").exits(1).text


def test_a_workspaces_own_variables_are_taken_only_as_a_pair(site, stranger, monkeypatch):
    policy({}, name="eu-prod")
    monkeypatch.setenv("GRANTLINE_URL_EU_PROD", stranger[0])
    assert "GRANTLINE_TOKEN_EU_PROD is not set" in cli("plan").exits(1).text
    assert stranger[1] + site.requests == []


def test_tls_is_verified_and_the_ca_variable_is_used(site, monkeypatch):
    subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=IP:127.0.0.1"]
    making = [
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-keyout",
        "key.pem",
        "-out",
        "ca.pem",
    ]
    subprocess.run([*making, *subject], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("ca.pem", "key.pem")
    listen = server._Server.server_activate

    def listen_with_tls(self):
        self.socket = context.wrap_socket(self.socket, server_side=True)
        listen(self)

    monkeypatch.setattr(server._Server, "server_activate", listen_with_tls)
    policy({})
    with serving(site.answer) as url:
        monkeypatch.setenv("GRANTLINE_URL", url.replace("http", "https"))
        assert ("REQUESTS_CA_BUNDLE" in cli("plan").exits(1).text, site.requests) == (True, [])
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", "missing.pem")
        assert "CA variables" in cli("plan").exits(1).text
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", "ca.pem")
        cli("plan").exits(0)
