"""With no profile, the SCIM client believes only what it has seen."""

from contextlib import ExitStack

import pytest

from tests.support import faults
from tests.support.cli import OWNER, cli, data, policy, put
from tests.support.samples import BO, CY, FUTURE
from tests.support.scim_stand_in import Vendor, open_stand_in

IMPORT = "import", "--provider", "scim", "--id", "w"
HIDING = {
    "on request": Vendor(members="attributes", filters=()),
    "singly": Vendor(members="single", filters=()),
    "by a search for users": Vendor(members="never", filters=("groups.value",)),
    "by a search for groups": Vendor(members="never", filters=("members.value",)),
    "by one search, ignoring the other": Vendor(
        members="never", filters=("members.value",), other_filters="ignored"
    ),
}


@pytest.fixture
def start(monkeypatch):
    with ExitStack() as stack:
        yield lambda vendor=None, **quirks: stack.enter_context(
            open_stand_in(monkeypatch, vendor or Vendor(**quirks))
        )


def write(members, admins=(), more=None, **settings):
    groups = {"Admins": {"members": [OWNER, *admins]}, **(more or {}).get("groups", {})}
    policy({**(more or {}), "members": members, "groups": groups}, provider="scim", **settings)


@pytest.mark.parametrize("way", HIDING)
def test_members_are_found_however_they_show_and_someone_who_returns_is_in_no_old_group(start, way):
    service = start(HIDING[way])
    service.group("Admins")["members"].append({"value": service.add_user(BO, "member")})
    service.add_user(CY, "member")
    write({BO: "member", CY: "member"})
    assert data("drift").exits(2).changes == [("update", "group", "Admins")]
    for members in ({CY: "member"}, {BO: "member", CY: "member"}):
        write(members, [CY])
        cli("apply", "--yes").exits(0)
    assert (service.access()[BO], service.access()[CY]) == ({"member"}, {"member", "Admins"})


@pytest.mark.parametrize("way", HIDING)
def test_the_first_member_of_the_first_group_is_confirmed(start, way):
    service = start(HIDING[way])
    service.groups.clear()
    write({BO: "member"})
    cli("apply", "--yes").exits(0)
    assert service.access()[OWNER] == {"owner", "Admins"}


@pytest.mark.parametrize("other_filters", ["refused", "ignored"])
def test_where_members_cannot_be_read_only_a_leaver_goes(start, other_filters):
    service = start(members="never", filters=(), other_filters=other_filters)
    service.add_user(BO, "member")
    write({CY: "member"})
    assert data("drift").exits(2).codes == ["workspace-in-doubt"]
    cli("apply", "--yes").exits(2)
    assert service.access().keys() == {OWNER}


def test_nobody_returns_while_they_may_still_be_in_a_group_that_hides_its_members(start):
    service = start(members="never", filters=())
    service.group("Admins")["members"].append({"value": service.add_user(BO, "member", active=False)})
    policy({"members": {BO: "member"}, "unmanaged": {"groups": ["*"]}}, provider="scim")
    assert "still in the group 'Admins', so they stay inactive" in cli("apply", "--yes").exits(1).text
    assert BO not in service.access()


def test_a_newcomer_does_not_get_an_old_account_that_has_their_address_as_its_external_id(start):
    service = start()
    old = service.add_user("old@example.com", "member", active=False, externalId=BO)
    write({BO: "member"})
    cli("apply", "--yes").exits(0)
    assert service.users[old]["active"] is False


def test_roles_that_only_a_single_user_shows_are_read(start):
    service = start()
    service.add_user(BO, "owner")
    without = faults.edit_reply(
        lambda page: page | {"Resources": [_without(u, "roles") for u in page["Resources"]]}
    )
    service.faults = [faults.on("GET Users", without)]
    write({BO: "member"})
    assert data("drift").exits(2).changes == [("update", "member", BO)]


def test_they_are_read_even_if_the_first_user_has_none(start):
    service = start()
    service.add_user(BO, "owner")
    hidden = faults.edit_reply(
        lambda page: page | {"Resources": [_without(u, "roles") for u in page["Resources"]]}
    )
    first = faults.edit_reply(lambda user: _without(user, "roles") if user["userName"] == OWNER else user)
    service.faults = [faults.on("GET Users", hidden), faults.on("GET Users/.+", first)]
    write({OWNER: "none", BO: "none"}, owner_group="Admins", roles=["none", "owner"])
    assert data("drift").exits(2).changes == [("update", "member", BO)]


def _without(item, field):
    return {name: value for name, value in item.items() if name != field}


@pytest.mark.parametrize("patch", [True, False])
def test_a_single_group_that_shows_fewer_members_confirms_no_leave_and_is_not_put_back(start, patch):
    service = start(patch=patch)
    service.group("Admins")["members"] += [{"value": service.add_user(p, "member")} for p in (CY, BO)]
    first = faults.edit_reply(lambda group: group | {"members": group["members"][:1]})
    service.faults = [faults.on("GET Groups/.*", first), *[faults.on("PATCH .*", faults.answer(200))] * patch]
    write({BO: "member", CY: "member"}, [CY])
    cli("apply", "--yes").exits(1)
    assert len(service.group("Admins")["members"]) == 3


@pytest.mark.parametrize(("asked", "status"), [("Users/bot", 400), ("Groups/.*", 403), ("search", 500)])
def test_a_failed_question_about_an_unmanaged_group_holds_up_no_leaver(start, asked, status):
    service = start()
    service.add_user(BO, "member")
    service.add_group("idp-bots", "bot")
    service.add_group("idp-empty")

    def search(request, proceed):
        return faults.answer(status)(request, proceed) if "filter=" in request.target else proceed(request)

    service.faults = [search if asked == "search" else faults.on(f"GET {asked}", faults.answer(status))]
    write({}, more={"unmanaged": {"groups": ["idp-*"]}})
    cli("apply", "--yes").exits(0)
    assert BO not in service.access()


def test_a_service_that_offers_patch_but_not_for_users_is_sent_a_put(start):
    service = start()
    service.add_user(BO, "member")
    service.faults = [faults.on("PATCH Users/.*", faults.answer(405))]
    write({})
    cli("apply", "--yes").exits(0)
    assert BO not in service.access()


@pytest.mark.parametrize("shown", [[], [OWNER]])
def test_a_group_is_not_believed_against_a_users_own_word(start, shown):
    service = start(filters=())
    large = service.add_group("Large", *(service.user(person)["id"] for person in shown))
    service.add_user(BO, "member", groups=[{"value": large}])
    write({BO: "member"}, more={"groups": {"Large": {"members": shown}}})
    assert "does not show who is in the group 'Large'" in cli("drift").exits(2).text


@pytest.mark.parametrize(
    ("quirks", "people", "whole"),
    [
        ({"paging": "cursor"}, 25, True),
        ({"paging": "cursor", "config": False}, 5, True),
        ({"paging": "index-only-total-is-page"}, 25, True),
        ({"paging": "index-only-total-is-page", "claims": 20}, 25, True),
        ({"paging": "index", "strict_page": True}, 25, True),
        ({"paging": "index", "strict_page": True, "config": False, "page": 100}, 25, True),
        ({"paging": "none"}, 5, True),
        ({"paging": "none"}, 25, False),
        ({"paging": "none", "config": False}, 25, False),
    ],
)
def test_a_list_is_read_to_its_end_or_refused(start, quirks, people, whole):
    service = start(**{"page": 10} | quirks)
    for number in range(people - 1):
        service.add_user(f"p{number}@example.com", "member")
    assert (f"Imported {people} members" if whole else "there may be more") in cli(*IMPORT).exits(
        not whole
    ).text


def test_a_user_whom_only_a_group_reveals_shows_the_list_to_be_short(start):
    service = start()
    service.group("Admins")["members"].append({"value": service.add_user(BO, "member")})
    first = faults.edit_reply(lambda page: {"totalResults": 1, "Resources": page["Resources"][:1]})
    service.faults = [faults.on("GET Users", first)]
    write({})
    assert f"it leaves out {BO}" in cli("drift").exits(2).text


def test_a_group_is_not_put_back_with_members_that_were_not_shown(start):
    service = start(members="attributes", patch=False)
    service.add_user(BO, "member")
    write({BO: "member"}, [BO])
    assert "PUT is not safe" in cli("apply", "--yes").exits(1).text
    assert service.access()[OWNER] == {"owner", "Admins"}


def test_nor_is_a_user(start):
    service = start(patch=False)
    service.add_user(BO, "member", protected=True)
    write({})
    cli("apply", "--yes").exits(1)
    assert "PUT Users" not in service.writes


def test_a_large_join_is_sent_in_parts_and_a_failed_part_is_not_called_unwritten(start):
    service = start(most_changes=100)
    people = {f"p{number}@example.com": "member" for number in range(101)}
    for person in people:
        service.add_user(person, "member")
    write(people, people)
    service.faults = [faults.on("PATCH .*", faults.answer(403), after=1, times=1)]
    assert [o["status"] for o in data("apply", "--yes").exits(1).workspace["outcomes"]] == ["unconfirmed"]
    cli("apply", "--yes").exits(0)
    assert len(service.group("Admins")["members"]) == 102


def test_what_a_create_lacks_is_made_from_the_address_once_the_service_asks(start):
    service = start(user_needs=("displayName", "name", "externalId"), group_needs=("externalId",))
    write({BO: "member", CY: "member"}, more={"groups": {"Team": {"members": [BO]}}})
    cli("apply", "--yes").exits(0)
    assert (service.user(CY)["displayName"], service.writes.count("POST Users")) == ("Cy", 3)


def test_a_service_principal_in_a_listed_group_is_drift_until_it_is_said_to_be_meant(start):
    service = start()
    service.group("Admins")["members"].append(
        {"value": "77", "display": "etl", "$ref": "ServicePrincipals/77"}
    )
    service.add_user(BO, "member")
    write({})
    assert data("apply", "--yes").exits(2).codes == ["unlisted-member"]
    assert BO not in service.access()
    assert "the service principal 'etl' (id 77)" in cli("drift").exits(2).text
    write({}, more={"unmanaged": {"members": ["service principal 77 in Admins"]}})
    assert data("drift").exits(0).codes == ["not-managed"]


@pytest.mark.parametrize("field", ["members", "roles"])
def test_what_import_accepts_in_one_group_is_drift_in_another(start, field):
    service = start()
    entry = {"value": service.add_group("Interns", service.add_user(BO, "member"))}
    service.add_group("Readers")
    service.group("Readers")[field] = [entry]
    cli(*IMPORT).exits(0)
    cli("drift").exits(0)
    service.group("Admins").setdefault(field, []).append(entry)
    assert "unlisted-member" in data("drift").exits(2).codes


def test_entitlements_and_roles_elsewhere_are_reported_and_do_not_return_with_a_leaver(start):
    service = start()
    service.add_user(BO, "member", entitlements=[{"value": "clusters"}], **{"urn:x:User": {"accessLevel": 9}})
    write({BO: "member"})
    said = cli("drift").exits(0).text
    assert all(what in said for what in ("the entitlement clusters", "accesslevel = 9"))
    for members in ({}, {BO: "member"}):
        write(members)
        cli("apply", "--yes").exits(0)
    assert (service.user(BO)["active"], service.user(BO)["entitlements"]) == (True, [])


def test_a_role_in_an_unknown_extension_is_not_written_to_roles(start):
    service = start()
    service.add_user(BO, **{"urn:x:User": {"role": "admin"}})
    write({BO: "member"})
    assert "This service keeps them in urn:x:user:role" in cli("apply", "--yes").exits(1).text
    assert service.writes == []


def test_a_group_inside_a_group_gives_what_the_outer_one_does(start):
    service = start()
    inner = service.add_group("idp-eng", service.add_user(BO, "member"))
    outer = service.add_group("idp-all", inner)
    service.group("idp-eng")["members"].append({"value": outer})  # a circle
    unmanaged = {"unmanaged": {"groups": ["idp-*"]}}
    write({BO: "member"}, more=unmanaged)
    assert data("drift").exits(0).codes == []
    service.group("Admins")["members"].append({"value": outer, "type": "Group"})
    assert list(data("who-can", "group:admins", "--live").workspace["permissions"]["group:admins"]) == [
        OWNER,
        BO,
    ]
    write({BO: "member"}, more=unmanaged | {"rules": {"Few": {"for": {"group": "Admins"}, "at_most": 1}}})
    assert "rule" in data("plan").codes


def test_someone_who_stays_in_by_an_inner_group_is_not_said_to_lose_the_outer_one(start):
    service = start()
    bo = service.add_user(BO, "member")
    service.group("Admins")["members"] += [{"value": bo}, {"value": service.add_group("Team", bo)}]
    cli(*IMPORT).exits(0)
    cli("drift").exits(0)
    put("policies/groups.yaml", {"groups": {"Admins": {"members": [OWNER]}, "Team": {"members": [BO]}}})
    ran = data("apply", "--yes").exits(0)
    assert (ran.changes, ran.access) == ([("update", "group", "Admins")], {})
    put("policies/groups.yaml", {"groups": {"Team": {"members": [BO]}}})
    assert data("plan").access[BO]["lost"] == ["group:admins"]


@pytest.fixture
def no_roles(start):
    service = start(owner_role=None)
    service.add_user(BO, roles=[{"primary": False}])
    return service


def admins(*people, members=(OWNER, BO)):
    put("policies/members.yaml", {"members": dict.fromkeys(members, "none")})
    put("policies/groups.yaml", {"groups": {"Admins": {"members": list(people)}}})


def test_with_no_roles_import_finds_the_owner_group_and_the_last_owner_stays(no_roles):
    assert "`workspace.owner_group` is a guess: 'Admins'" in cli(*IMPORT).exits(0).text
    assert data("plan").exits(0).changes == []
    for people in ((), [{"email": OWNER, "until": FUTURE}]):
        admins(*people)
        assert data("plan").exits(3).codes == ["last-owner"]


@pytest.mark.parametrize("members", [(OWNER, BO), (BO,)])
def test_the_old_owner_goes_only_once_the_new_one_is_in(no_roles, members):
    cli(*IMPORT).exits(0)
    admins(BO, members=members)
    no_roles.faults = [faults.on("PATCH Groups/.*", faults.answer(403), times=1)]
    cli("apply", "--yes").exits(1)
    assert no_roles.access()[OWNER] == {"Admins"}
    assert data("apply", "--yes").exits(0).access[BO]["ownership"] == "gained"
    assert [person for person, held in no_roles.access().items() if held] == [BO]


def test_with_no_likely_group_the_import_still_plans_and_warns(no_roles):
    no_roles.groups.clear()
    cli(*IMPORT).exits(0)
    ran = data("plan").exits(0)
    assert (ran.changes, ran.codes) == ([], ["no-owners"])


def test_a_member_whose_id_cannot_go_in_a_path_is_reported_and_never_asked_for(start):
    service = start()
    service.group("Admins")["members"] += [{"value": "../Groups"}, {"value": ".."}]
    write({})
    assert data("drift").exits(0).codes == ["not-managed"] * 2
    assert not any(request.target.startswith("/Users/") for request in service.requests)


def test_an_error_with_status_200_is_not_an_empty_last_page(start):
    service = start(paging="cursor", page=10)
    for number in range(15):
        service.add_user(f"p{number}@example.com", "member")
    error = {"schemas": ["urn:ietf:params:scim:api:messages:2.0:Error"], "status": "500"}
    spoil = faults.edit_reply(lambda page: page | {"totalResults": None} if page.get("nextCursor") else error)
    service.faults = [faults.on("GET Users", spoil)]
    assert "has no `Resources`" in cli(*IMPORT).exits(1).text
