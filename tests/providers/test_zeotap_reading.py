from dataclasses import replace

import pytest

from grantline.providers import replies
from grantline.providers.zeotap import endpoints
from tests.support import faults
from tests.support.cli import cli, data, policy
from tests.support.samples import BO, crowd, regional
from tests.support.site import path_of

INTRUDER = "zz@evil.example"
SERVERS = {
    "pages with a total": [],
    "bare arrays": [faults.bare_lists],
    "a lowered page size": [faults.with_query(page_size=20)],
    "bare arrays of a lowered size": [faults.with_query(page_size=20), faults.bare_lists],
}


def each_item(pattern, change):
    return faults.on(
        pattern, faults.edit_lists(lambda body: body | {"data": list(map(change, body["data"]))})
    )


def without(*names):
    return lambda item: {key: value for key, value in item.items() if key not in names}


@pytest.mark.parametrize("size", [0, 20, 99, 100, 101, 1001])
def test_an_intruder_on_the_last_page_is_found(site, size):
    people = crowd(max(size - 2, 0))
    ids = [site.add_member(person) for person in (*people, INTRUDER)]
    group = site.by_hand("POST", "groups", {"name": "G"})
    site.by_hand(
        "POST",
        f"groups/{group['id']}/members",
        {"member_ids": [*ids, site.id("members", "ana@example.com")][:size]},
    )
    policy({"members": people, "groups": {"G": {"members": [*people, "ana@example.com"][:size]}}})
    for name, site.faults in SERVERS.items():
        ran = data("drift").exits(2)
        assert (list(ran.access), ran.changes[-1]) == ([INTRUDER], ("delete", "member", INTRUDER)), name


def test_a_server_that_ignores_paging_is_fine_unless_it_hides_people(site):
    for person in (people := crowd(99)):
        site.add_member(person)
    policy({"members": people})
    site.faults = [faults.with_query(page=1), faults.bare_lists]
    assert site.is_clean()
    site.add_member(INTRUDER)
    assert "the workspace has at least 101" in cli("drift").exits(1).text


@pytest.mark.parametrize(
    "page",
    [
        "roles",
        "members",
        "invites",
        "subsets",
        "groups",
        "groups/.*/members",
        "groups/.*/permissions",
        "groups/[^/]*",
    ],
)
@pytest.mark.parametrize(
    "fault",
    [
        faults.answer(500),
        faults.answer(403),
        faults.answer(200, b"<html>"),
        faults.answer(200, b'{"data": [{"id'),
        faults.answer(200, {}),
        faults.hang_up,
    ],
    ids=["500", "403", "html", "cut off", "{}", "hang-up"],
)
def test_a_bad_page_gives_no_plan(site, page, fault):
    site.settle(
        {
            "filters": regional()["filters"],
            "groups": {"G": {"filters": ["NA"], "members": ["ana@example.com"]}},
        }
    )
    site.faults = [faults.on(f"GET {page}", fault)]
    ran = data("drift").exits(1)
    assert (ran.out, f"/{page.split('/')[0]}" in ran.err) == ("", True)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (each_item("GET members", without("email")), "`email` is missing"),
        (each_item("GET members", without("role_id")), "neither the field"),
        (each_item("GET roles", without("permissions")), "`permissions` of 'Analyst' is missing"),
        (each_item("GET subsets", without("enabled")), "`enabled` is missing"),
        (each_item("GET groups", without("role_id")), "`role_id` is missing"),
        (each_item("GET groups", lambda item: item | {"name": "\ud800"}), "not complete JSON"),
        (faults.on("GET groups/[^/]*", faults.edit_reply(without("subset_ids"))), "`subset_ids` is missing"),
        (
            faults.on("GET groups/[^/]*", faults.edit_reply(lambda g: g | {"subset_ids": []})),
            "does not agree",
        ),
        (faults.on("GET roles", faults.answer(200, [])), "built-in role 'admin' is not listed"),
        (faults.on("GET members", faults.answer(200, [])), "has 0 members"),
        (faults.on("GET groups/.*/members", faults.answer(200, [])), "0 entries of 1"),
        (faults.on("GET subsets", faults.answer(404)), "No endpoint for access filters"),
    ],
)
def test_a_reply_that_does_not_fit_names_the_field(site, fault, words):
    site.settle(regional())
    site.faults = [fault]
    assert words in cli("plan").exits(1).text


def test_the_other_documented_shapes_are_accepted(site):
    site.settle(regional())
    roles = {row["id"]: row["name"] for row in site.store.rows("SELECT * FROM roles")}

    def older_names(request, proceed):
        if path_of(request) in ("invites", "subsets"):
            return faults.answer(404)(request, proceed)
        target = request.target.replace("invitations", "invites").replace("access-filters", "subsets")
        return proceed(replace(request, target=target))

    site.faults = [
        older_names,
        each_item(
            "GET .*members",
            lambda m: {"account_id": m["id"], "email": m["email"], "role": roles[m["role_id"]]},
        ),
        each_item("GET groups", without("member_count", "subset_count")),
        faults.on("GET .*/permissions", faults.edit_reply(lambda body: body["permissions"])),
    ]
    assert site.is_clean()
    assert "at /access-filters" in cli("doctor").exits(0).text
    site.settle({"members": {"new@example.com": "member"}})


def test_with_no_filter_endpoint_a_workspace_without_filters_still_works(site):
    policy({"groups": {"G": {"members": []}}})
    site.faults = [faults.on("GET subsets", faults.answer(404))]
    cli("apply", "--yes").exits(0)
    policy(regional())
    cli("plan").exits(1)


@pytest.mark.parametrize(
    "fault",
    [faults.with_query(page=1), faults.edit_lists(lambda body: body | {"data": body["data"][1:]})],
    ids=["repeats", "short"],
)
def test_pages_that_do_not_add_up_are_read_again_and_then_refused(site, fault):
    for person in (people := crowd(150)):
        site.add_member(person)
    policy({"members": people})
    site.faults = [faults.on("GET members", fault, times=2)]
    assert site.is_clean()
    site.faults = [faults.on("GET members", fault)]
    assert "entries of 151" in cli("plan").exits(1).text


def test_a_list_that_shifts_between_pages_hides_nobody(site):
    for person in (*crowd(99), INTRUDER, "last@example.com"):
        site.add_member(person)
    policy({"members": crowd(99)})
    first = f"members/{site.id('members', 'p0000@example.com')}"
    site.faults = [
        faults.on("GET members", faults.meanwhile(lambda: site.by_hand("DELETE", first)), 1, after=1)
    ]
    assert INTRUDER in data("drift").exits(2).access


def test_endless_lists_and_huge_replies_are_refused(site, monkeypatch):
    policy({})
    site.faults = [faults.edit_lists(lambda body: body | {"pagination": {"total": 10**12}})]
    assert f"limit of {replies.MAX_PAGES:,} pages" in cli("plan").exits(1).text
    monkeypatch.setattr(replies, "MAX_PAGES", 5)
    monkeypatch.setattr(endpoints, "MAX_PAGES", 5)
    site.faults = [
        lambda request, proceed: faults.answer(200, [{"id": request.target, "name": "x"}])(request, None)
    ]
    assert "limit of 5 pages" in cli("plan").exits(1).text


def test_two_live_groups_with_one_name_are_reported_with_both_ids(site):
    ids = [site.by_hand("POST", "groups", {"name": name})["id"] for name in ("Twin", "twin")]
    policy({})
    text = cli("apply", "--yes").exits(2).text
    assert (all(identifier in text for identifier in ids), site.writes) == (True, [])


def test_a_403_names_the_missing_permission(site, monkeypatch):
    site.settle({"members": {BO: "member"}})
    policy({"members": {BO: "member"}, "groups": {"G": {"members": []}}})
    monkeypatch.setenv("GRANTLINE_TOKEN", f"sandbox:{BO}")
    assert "needs the permission governance.manage" in cli("apply", "--yes").exits(1).text


def test_doctor_reports_each_assumption_and_fails_on_a_broken_one(site, monkeypatch):
    site.settle(regional(), acts_as="ana@example.com")
    outcomes = [check["outcome"] for check in data("doctor").exits(0).workspace["checks"]]
    assert (outcomes.count("ok"), outcomes.count("untested")) == (10, 6)
    site.faults = [faults.on("GET groups/[^/]*", faults.edit_reply(without("subset_ids")))]
    assert "failed A single group gives its `subset_ids`" in cli("doctor").exits(1).text
    site.faults = []
    policy(regional(), acts_as=BO)
    assert f"{BO} lacks governance.manage" in cli("doctor").exits(1).text
    monkeypatch.delenv("GRANTLINE_TOKEN")
    assert "GRANTLINE_TOKEN is not set" in cli("doctor").exits(1).text


def test_a_plan_makes_no_request_beyond_the_floor(site):
    files = regional()
    files["members"] |= crowd(120)
    files["groups"] |= {"Empty": {"members": []}, "Big": {"members": list(crowd(101))}}
    site.settle(files)
    assert site.is_clean()
    lists, permissions, members, filters = 4 + 2, 4, 2 + 2, 2
    assert len(site.requests) == lists + permissions + members + filters


def test_an_apply_reads_back_only_what_it_touched(site):
    files = regional()
    files["members"] |= crowd(250)
    site.settle(files)
    cli("plan")
    reads = len(site.requests)
    files["members"] |= dict.fromkeys(crowd(3), "admin")
    files["groups"]["Europe"]["members"] += list(crowd(40))[3:]
    policy(files)
    cli("apply", "--yes").exits(0)
    europe = f"groups/{site.id('groups', 'Europe')}/members"
    made = [
        (r.method, path_of(r).split("/")[0] if r.method == "PUT" else path_of(r))
        for r in site.requests[2 * reads :]
    ]
    check_and_change = [("GET", "members"), ("PUT", "members")]
    assert made == [*check_and_change * 3, ("GET", "members"), ("POST", europe), ("GET", europe)]
