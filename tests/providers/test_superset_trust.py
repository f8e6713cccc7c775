"""What happens when a real Superset is edited meanwhile, or its replies do not add up."""

import pytest

from grantline.model import PlatformError, Step
from tests.support.superset_files import BO, connection, read

pytestmark = pytest.mark.integration

CY = "cy@example.com"


def step(action, kind, key, people=(), **values):
    return Step(action=action, kind=kind, key=key, values=values, people=people)


@pytest.fixture
def made(superset):
    superset.add_role("EMEA")
    superset.add_group("Europe", ["EMEA"])
    superset.add_user(BO, ["Gamma"], ["Europe"])
    superset.add_user(CY, ["Gamma"])
    superset.add_rule("EMEA only", "region = 'EMEA'", ["customers"], ["EMEA"])
    superset.add_role("Spare")
    with connection() as made:
        yield made


def refusal(made, refused, state):
    with pytest.raises(PlatformError) as raised:
        made.writer.write(refused, state)
    return raised.value.reason


def test_an_id_that_has_gone_to_something_else_is_not_written_to_or_given_out(superset, made):
    state = made.reader.read()
    superset.delete("role", "Spare")
    assert str(superset.add_role("Secret")) == state.roles["spare"].id
    superset.change("group", "Europe", name="Other")
    superset.change("user", CY, email="other@example.com")
    steps = [
        step("delete", "role", "spare"),
        step("update", "role", "spare", permissions=frozenset({"can_read on Chart"})),
        step("update", "member", BO, role="spare"),
        step("create", "group", "new", name="New", role="spare"),
        step("create", "role", "secret", name="Secret"),
        step("delete", "group", "europe", people=(BO,)),
        step("delete", "member", CY),
    ]
    assert [refusal(made, each, state) for each in steps] == ["edited"] * len(steps)
    assert superset.proxy.writes == []


def test_someone_elses_edit_is_not_overwritten_and_a_new_holder_is_not_unfiltered(superset, made):
    state = made.reader.read()
    emea, spare = superset.ids("role", ["EMEA", "Spare"])
    superset.change("user", CY, roles=[spare], groups=superset.ids("group", ["Europe"]))
    superset.change("rule", "EMEA only", roles=[emea, spare], tables=[1])
    chart = superset.ids("permission", ["can_read on Chart"])
    superset.call("POST", f"security/roles/{emea}/permissions", {"permission_view_menu_ids": chart})
    steps = [
        step("update", "member", CY, role="alpha"),
        step("update", "filter", "emea only", description="New"),
        step("delete", "filter", "emea only"),
        step("update", "role", "emea", permissions=frozenset({"can_read on Dashboard"})),
        step("delete", "role", "spare"),
        step("delete", "group", "europe", people=(BO,)),
    ]
    assert [refusal(made, each, state) for each in steps] == ["edited"] * len(steps)
    unknown = [
        step("update", "role", "spare", permissions=frozenset({"can_fly on Chart"})),
        step("update", "filter", "emea only", datasets=frozenset({"shop.main.nothing"})),
    ]
    assert [refusal(made, each, state) for each in unknown] == ["conflict"] * 2
    assert superset.proxy.writes == []


def test_refusals_that_superset_words_badly_are_explained(superset, made):
    state = made.reader.read()
    values = {"name": "EMEA only", "condition": "1 = 1", "datasets": frozenset({"shop.main.orders"})}
    with pytest.raises(PlatformError, match="another rule has the name"):
        made.writer.write(step("create", "filter", "emea only", **values), state)

    superset.proxy.before = lambda request: superset.delete("role", "Spare") if request.is_write else None
    with pytest.raises(PlatformError, match="deleted or renamed the role 'Spare'"):
        made.writer.write(step("update", "member", CY, role="spare"), state)


def test_joining_leaving_and_deleting_mind_inactive_users(superset, made):
    superset.add_user("gone@example.com", ["Spare"], ["Europe"], active=False)
    state = made.reader.read()

    def carry_out(each):
        made.writer.write(each, state)
        after = made.writer.read_back([each], state)
        assert after.shows(each)
        assert after.catalogue is state.catalogue
        return after

    state = carry_out(step("join", "group", "europe", people=(CY,)))
    state = carry_out(step("leave", "group", "europe", people=(BO,)))
    assert {user["username"] for user in superset.all("group")["Europe"]["users"]} == {CY, "gone@example.com"}
    state = carry_out(step("delete", "group", "europe", people=(CY,)))
    state = carry_out(step("delete", "role", "spare"))
    state = carry_out(step("delete", "role", "emea"))
    assert state.members[CY].groups == set()
    assert not any(state.differing(made.reader.read(), kind) for kind in ("member", "filter"))


def test_namesakes_are_in_doubt_and_removal_deactivates_every_account(superset, made):
    superset.add_role("emea")
    superset.add_user(BO.upper(), ["Gamma", "Spare"])
    state, removal = made.reader.read(), step("delete", "member", BO)
    assert len(state.doubts) == 2
    made.writer.write(removal, state)
    assert made.writer.read_back([removal], state).shows(removal)
    assert {name for name, user in superset.all("user").items() if user["active"]} == {"admin", CY}


def test_a_run_of_new_members_is_read_back_in_one_request(superset, made):
    state = made.reader.read()
    names = {"a@example.com": "Ada King Lovelace", "b@example.com": ""}
    steps = [step("create", "member", a, name=a, role="gamma", full_name=name) for a, name in names.items()]
    for each in steps:
        made.writer.write(each, state)
    superset.proxy.requests.clear()
    assert all(map(made.writer.read_back(steps, state).shows, steps))
    assert len(superset.proxy.requests) == 1
    users = superset.all("user")
    shown = [(users[address]["first_name"], users[address]["last_name"]) for address in names]
    assert shown == [("Ada King", "Lovelace"), ("b", "example.com")]


def test_a_list_that_is_short_or_a_rule_without_roles_is_an_error(superset):
    superset.add_rule("Everyone", "id > 0", ["orders"], base=True)
    for path, spoil, message in [
        ("security/users/", lambda data: data | {"count": 2}, "the pages hold 1 entries of 2"),
        ("security/users/", lambda data: {"count": 2, "result": data["result"] * 2}, "hold 1 entries of 2"),
        ("rowlevelsecurity/", lambda data: data["result"][0].pop("roles") or data, "`roles` is missing"),
    ]:
        superset.proxy.rewrite = lambda request, data, path=path, spoil=spoil: (
            spoil(data) if request.path == path else None
        )
        with pytest.raises(PlatformError, match=message):
            read()
