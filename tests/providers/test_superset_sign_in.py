"""Passwords, API keys, CSRF and what an account may see."""

from pathlib import Path

import pytest

from grantline.model import GrantlineError, PlatformError, Step
from grantline.providers.credentials import sign_in_for
from grantline.providers.protocol import MaybeWrittenError
from grantline.providers.superset import PLATFORM
from tests.support.cli import cli, data
from tests.support.superset import PASSWORD, connected, open_superset
from tests.support.superset_files import BO, IMPORT, apply, connection, declare, europe, read
from tests.support.superset_proxy import open_proxy

SHARED = {"URL": "https://bi.example.com", "USERNAME": "kim", "PASSWORD": " two words \n", "TOKEN": "sst_key"}
NEW_ROLE = Step(action="create", kind="role", key="new", values={"name": "New"})


def credentials(**variables):
    return sign_in_for("eu-prod", {f"GRANTLINE_{name}": value for name, value in variables.items()})


def test_a_password_comes_before_a_token_and_keeps_its_spaces():
    found = credentials(**SHARED)
    assert (found.username, found.password, found.token) == ("kim", " two words ", "")
    assert "words" not in repr(found)
    assert credentials(**SHARED | {"USERNAME": "", "PASSWORD": ""}).token == "sst_key"


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"PASSWORD": ""}, "GRANTLINE_PASSWORD is not set"),
        ({"URL_EU_PROD": "https://eu.example.com"}, "GRANTLINE_PASSWORD_EU_PROD are not set"),
        ({"URL_EU_PROD": "https://eu.example.com", "USERNAME_EU_PROD": "kim"}, "PASSWORD_EU_PROD is not set"),
        ({"TOKEN_EU_PROD": "sst_own"}, "GRANTLINE_URL_EU_PROD is not set"),
        ({"URL": "http://bi.example.com"}, "would expose the password"),
    ],
)
def test_credentials_are_complete_and_either_all_shared_or_all_the_workspaces_own(changed, message):
    with pytest.raises(GrantlineError, match=message):
        credentials(**SHARED | changed)


@pytest.mark.parametrize(("status", "attempts"), [(401, 1), (404, 2), (503, 10)])
def test_a_failed_sign_in_is_no_write_in_doubt_and_a_wrong_password_is_sent_once(
    status, attempts, monkeypatch
):
    with open_proxy("") as proxy:
        proxy.before = lambda request: (status, {"message": {"echo": request.body}})
        for name, value in {
            "URL": f"{proxy.url}/api/v1/",
            "USERNAME": "kim",
            "PASSWORD": "it\\s-secret",
        }.items():
            monkeypatch.setenv(f"GRANTLINE_{name}", value)
        with connection() as made:
            assert proxy.requests == []
            for _ in range(2):
                with pytest.raises(PlatformError) as raised:
                    made.writer.write(NEW_ROLE, None)
                assert not isinstance(raised.value, MaybeWrittenError)
                assert "s-secret" not in str(raised.value)
    assert [request.path for request in proxy.requests] == ["security/login"] * attempts


@pytest.mark.integration
@pytest.mark.parametrize("can_refresh", [True, False])
def test_a_token_and_a_csrf_token_that_lapse_during_an_apply_are_renewed(superset, can_refresh):
    proxy, lapsed = superset.proxy, set()

    def lapse(request):
        if len(proxy.writes) == 1:
            lapsed.update(request.headers[name] for name in ("Authorization", "Cookie"))

    def drop_what_has_lapsed(request):
        request.headers = {name: value for name, value in request.headers.items() if value not in lapsed}
        if request.path == "security/refresh" and not can_refresh:
            del request.headers["Authorization"]

    declare(europe())
    proxy.before, proxy.after_write = drop_what_has_lapsed, lapse
    cli("apply", "--yes").exits(0)
    paths = [request.path.removeprefix("security/") for request in proxy.requests]
    assert [paths.count(path) for path in ("login", "refresh", "csrf_token/")] == [2 - can_refresh, 1, 2]
    assert superset.rows(BO, "customers") == {1, 2, 3}


@pytest.mark.integration
def test_no_secret_is_shown_or_kept_even_if_the_server_echoes_it(superset):
    def echo(request):
        if request.is_write:
            said.extend(
                [*(request.headers[name] for name in ("Authorization", "Cookie", "X-CSRFToken")), PASSWORD]
            )
            said.append(request.body["password"])
            return 400, {"message": f"Echo {said}"}
        return None

    said, superset.proxy.before = [], echo
    declare({"members": {BO: "Gamma"}})
    shown = cli("apply", "--yes").exits(1).text
    assert "Echo ['Bearer [token]', 'session=[token]', '[token]', '[token]', '[token]']" in shown
    shown += "".join(path.read_text() for path in Path().rglob("*") if path.is_file())
    assert not [secret for secret in said if secret[-16:] in shown]


@pytest.mark.integration
def test_an_api_key_reads_and_writes_and_hidden_users_put_the_workspace_in_doubt(monkeypatch):
    with (
        open_superset(api_keys=True, EXCLUDE_USERS_FROM_LISTS=["robot"]) as server,
        connected(server, monkeypatch),
    ):
        monkeypatch.delenv("GRANTLINE_USERNAME")
        monkeypatch.delenv("GRANTLINE_PASSWORD")
        declare({**europe(), "members": {}, "groups": {}})
        monkeypatch.setenv("GRANTLINE_TOKEN", "sst_not_a_key")
        assert "Check the API key" in cli("plan").exits(1).text
        key = server.call("POST", "security/api_keys/", {"name": "grantline"})["result"]["key"]
        monkeypatch.setenv("GRANTLINE_TOKEN", key)
        apply(server)
        assert list(server.all("rule")) == ["EMEA only"]

        server.add_user("robot@example.com", ["Alpha"], username="robot")
        assert "EXCLUDE_USERS_FROM_LISTS" in cli("plan").text


@pytest.mark.integration
def test_an_api_key_where_they_are_off_says_so(superset, monkeypatch):
    monkeypatch.delenv("GRANTLINE_USERNAME")
    monkeypatch.delenv("GRANTLINE_PASSWORD")
    monkeypatch.setenv("GRANTLINE_TOKEN", "sst_a_key")
    assert "FAB_API_KEY_ENABLED" in cli(*IMPORT).exits(1).text


@pytest.mark.integration
def test_an_auditor_who_sees_no_dataset_gets_the_admins_plan(superset, monkeypatch):
    superset.add_role("Auditor", PLATFORM.read_permissions)
    superset.add_user("audit@example.com", ["Auditor"])
    superset.add_role("Data", ["can_read on Chart"], ["customers", "orders"])
    superset.add_user(BO, ["Data"])
    superset.add_rule("EMEA only", "region = 'EMEA'", ["customers"], ["Data"])
    cli(*IMPORT).exits(0)
    filters = Path("policies/filters.yaml")
    filters.write_text(filters.read_text().replace("shop.main.customers", "shop.main.orders"))
    admins = data("plan").exits(0)
    assert BO in admins.access

    monkeypatch.setenv("GRANTLINE_USERNAME", "audit@example.com")
    assert read().catalogue.hides_datasets
    auditors = data("plan").exits(0)
    assert (auditors.changes, auditors.access) == (admins.changes, admins.access)
    assert "can_read on SecurityRestApi" in cli("apply", "--yes").exits(1).text

    superset.add_namesake("orders", "archive")
    assert "cannot see which dataset" in cli("plan").text


@pytest.mark.integration
def test_a_missing_permission_or_a_missing_api_says_what_to_do(superset, monkeypatch):
    superset.proxy.before = lambda request: (404, "") if request.path == "security/groups/" else None
    assert "Set FAB_ADD_SECURITY_API = True" in cli(*IMPORT).exits(1).text

    superset.proxy.before = lambda request: None
    superset.add_user(BO, ["Alpha"])
    monkeypatch.setenv("GRANTLINE_USERNAME", BO)
    assert "the permission 'can_get on Group'" in cli(*IMPORT).exits(1).text
