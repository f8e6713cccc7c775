import csv
import io
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from tests.support.cli import OWNER, cli, commit, data, example, policy
from tests.support.past import commit_on, day
from tests.support.samples import BO, CY, DI, FUTURE, HOSTILE, crowd, regional, row_filter


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "google-chrome", "chromium-browser"))), None)
    if found is None:
        pytest.skip("Chromium is not on the PATH; .ci/run installs it")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture
def open_review(browser):
    """Opens the page, and at the end checks that it made no request and logged no error."""
    page, noise = browser.new_page(), []
    page.on("request", lambda request: request.url.endswith("review.html") or noise.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: noise.append(str(what)))

    def open_it(*flags):
        cli("report", "--out", "review.html", *flags).exits(0)
        page.goto(Path("review.html").absolute().as_uri())
        return page

    yield open_it
    page.close()
    assert noise == []


def people_on(page):
    return page.locator("#matrix .person").all_inner_texts()


def test_the_summary_has_what_a_reviewer_looks_for(site):
    files, soon = regional(), (datetime.now(UTC) + timedelta(days=5)).date().isoformat()
    files["members"] |= {DI: {"role": "admin", "until": soon}, CY: {"role": "Analyst", "until": FUTURE}}
    files["filters"]["Spare"] = row_filter("a = 1")
    files["groups"]["Europe"] |= {"role": "Analyst", "permissions": ["audiences.read"]}
    files["groups"]["Extra"] = {"role": "Analyst", "members": [BO]}
    site.settle(files)
    head = commit()
    review = data("report").exits(0).workspace
    assert review["summary"] == {
        "owners": [OWNER],
        "admins": [DI],
        "see_every_row": [OWNER, DI],
        "ending_soon": [f"{DI} leaves the workspace after {soon}"],
        "ending_later": [f"{CY} leaves the workspace after {FUTURE}"],
        "unused_roles": ["Holding"],
        "unused_filters": ["Spare"],
        "redundant_grants": [
            "Group Europe has audiences.read both directly and through its role",
            f"Group Extra adds no permission for {BO}",
        ],
    }
    assert (review["commit"], review["source"]) == (head, "files")
    site.leave("America", CY)
    policy(files | {"rules": {"R": {"for": {"email": CY}, "rows_within": "region = 'NA'"}}})
    live = data("report", "--live").workspace
    assert (CY in live["summary"]["see_every_row"], live["findings"][0]["code"], live["commit"]) == (
        True,
        "rule",
        f"{head}-dirty",
    )


def test_csv_has_a_line_for_each_permission_and_no_formula():
    names = ["=cmd()", "+1", "-1", "@x", "a;=1", 'Zo\u00eb, "the"\nsecond']
    people = {f"{mark}1@example.com": name for mark, name in zip("=+-abc", names, strict=True)}
    files = {"roles": {name: {"permissions": ["syncs.read"]} for name in names}, "members": people}
    policy(
        files
        | {
            "filters": {"F": row_filter("-1 < a")},
            "groups": {"G": {"filters": ["F"], "members": list(people)}},
        },
        name="=w",
    )
    text = cli("report", "--format", "csv").exits(0).out
    rows = list(csv.reader(io.StringIO(text.removeprefix("\ufeff"))))
    assert (text[0], rows[0][:2], len(rows)) == ("\ufeff", ["email", "permission"], 1 + 46 + 6)
    assert ["'=1@example.com", "syncs.read", "role =cmd()", "'-1 < a", "active", "'=w"] in rows
    assert not any(
        part.startswith(tuple("=+-@\t\r")) for row in rows for cell in row for part in cell.split(";")
    )


@pytest.mark.integration
def test_the_page_works_by_keyboard(open_review):
    example()
    page = open_review()
    assert "production" in page.title()
    page.keyboard.press("/")
    page.keyboard.type("emea analyst")
    assert people_on(page) == ["bo@larkspur.example", "chloe@larkspur.example"]
    for key in ["Tab"] * 6 + ["ArrowDown", "Enter"]:
        page.keyboard.press(key)
    assert page.inner_text("#who") == "chloe@larkspur.example"
    assert {"EMEA Team", "EMEA customers", "audiences"} <= set(page.locator("svg text").all_text_contents())
    assert "region = 'EMEA'" in page.inner_text("#routes")
    page.keyboard.press("Escape")
    assert page.locator(":focus").inner_text() == "chloe@larkspur.example"


@pytest.mark.integration
def test_filters_and_shading(open_review):
    policy(regional() | {"members": regional()["members"] | {DI: "member"}})
    page = open_review()
    levels = [
        page.locator(f"tr:has-text('{person}') td[title^=audiences]").inner_text() for person in (BO, DI)
    ]
    assert levels == ["R", "F"]
    page.check("#unfiltered")
    assert people_on(page) == [OWNER, DI]
    page.select_option("#permission", label="settings.manage")
    assert (people_on(page), page.inner_text("#count")) == ([OWNER], "1 of 4 people")


@pytest.mark.integration
def test_hostile_names_stay_text(open_review):
    files = {
        "roles": {name: {"permissions": ["syncs.read"]} for name in HOSTILE},
        "members": {BO: HOSTILE[0]},
    }
    files["filters"] = {name: row_filter("a = '</script><b>'", name) for name in HOSTILE}
    files["groups"] = {name: {"filters": [name], "members": [BO]} for name in HOSTILE}
    policy(files | {"rules": {HOSTILE[0]: {"at_most": 0}}}, name=HOSTILE[0], id=HOSTILE[7])
    page = open_review()
    page.click(f"#matrix button:text-is('{BO}')")
    assert (HOSTILE[0] in page.inner_text("h1"), HOSTILE[0] in page.inner_text("#routes")) == (True, True)
    assert (page.locator("img, a").count(), page.locator("script").count()) == (0, 2)


@pytest.mark.integration
def test_dark_mode_and_print(open_review):
    policy({"members": crowd(250)})
    page, colours = open_review(), []
    for media, scheme in (("screen", "light"), ("screen", "dark"), ("print", "dark")):
        page.emulate_media(media=media, color_scheme=scheme)
        colours.append(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    assert colours[0] == colours[2] != colours[1]
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert (len(people_on(page)), page.locator("details:not([open])").count()) == (251, 0)


@pytest.mark.integration
def test_ten_thousand_people_are_searched_without_all_being_drawn(open_review):
    policy({"members": crowd(10_000)})
    page = open_review()
    assert (page.inner_text("#count"), len(people_on(page))) == ("10,001 people", 200)
    page.click("#more")
    assert len(people_on(page)) == 400
    page.fill("#search", "p9999")
    assert people_on(page) == ["p9999@example.com"]


@pytest.mark.integration
def test_the_page_shows_several_roles_and_the_rows_of_each_dataset(open_review):
    example("examples/superset/policies")
    deny = "{condition: tier = 'gold', datasets: [shop.main.orders], except_roles: [Admin]}"
    Path("policies/more.yaml").write_text(f"filters: {{Gold: {deny}}}")
    page = open_review()
    page.select_option("#role", label="EMEA")
    assert people_on(page) == [BO]
    assert page.locator("#matrix td.role").inner_text() == "Gamma + Shop data\nvia groups: EMEA"
    page.click("#matrix .person")
    routes = " ".join(page.locator("#routes").inner_text().split())
    assert (
        "shop.main.orders: (region = 'EMEA') AND (tier = 'gold') group Europe, a filter for everyone"
        in routes
    )
    assert "datasource_access on [shop].[orders] role Shop data" in routes


def an_incident():
    policy({"members": {BO: "member", CY: "member"}})
    first = commit_on(60)
    incident = {"role": "admin", "until": day(21), "then": "member", "reason": HOSTILE[0]}
    groups = {"Ops": {"members": [CY], "reviewers": [BO]}}
    policy({"members": {BO: incident, CY: "member"}, "groups": groups})
    commit_on(30, "Handle the outage (#4)")
    return first


def test_a_review_of_a_period_has_its_events_and_a_past_one_names_its_commit():
    first = an_incident()
    events = data("report", "--since", day(40)).exits(0).workspace["log"]["events"]
    assert [(e["cause"], e["person"]) for e in events] == [("expiry", BO), ("commit", BO), ("commit", CY)]
    earlier = data("report", "--since", day(40), "--at", day(25)).exits(0).workspace["log"]["events"]
    assert earlier == events[1:]
    for command in (["report"], ["report", "--format", "csv"], ["explain", BO], ["who-can", "*"]):
        text = cli(*command, "--at", day(45)).exits(0).text
        assert first[:7] in text
        assert "not what the platform was seen to hold" in text


@pytest.mark.integration
def test_the_page_filters_by_reviewer_and_has_a_timeline_for_each_person(open_review):
    an_incident()
    page = open_review("--since", day(40))
    assert page.locator("#events > li").count() == 2
    page.select_option("#reviewer", label=BO)
    assert people_on(page) == [CY]
    page.select_option("#reviewer", label="Any")
    page.click(f"#matrix button:text-is('{BO}')")
    timeline = page.inner_text("#timeline")
    assert (page.locator("#timeline > ol > li").count(), page.locator("img, a").count()) == (2, 0)
    assert ("#4" in timeline, HOSTILE[0] in timeline, CY in timeline) == (True, True, False)
