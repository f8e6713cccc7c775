import json
import signal
import subprocess
from pathlib import Path

import pytest
import requests
import urllib3

from grantline.providers import http
from tests.support import faults
from tests.support.cli import COMMAND, OWNER, cli, commit, data, policy, put
from tests.support.oracle import Watch
from tests.support.samples import BO, CY, DI, crowd, regional, row_filter

ONE_GROUP = {"groups": {"G": {"members": []}}}


def outcomes(code=1):
    return {
        outcome["step"]: outcome["status"]
        for outcome in data("apply", "--yes").exits(code).workspace["outcomes"]
    }


def ten_steps(site):
    files = regional()
    files["members"][DI] = "admin"
    site.reset()
    site.settle(files)
    del files["members"][DI], files["filters"]["EMEA"], files["groups"]["Europe"]
    files["filters"]["APAC"] = row_filter("region = 'APAC'")
    files["groups"]["Asia"] = {"filters": ["APAC"], "members": [BO]}
    files["roles"]["Lead"] = {"permissions": ["syncs.read"]}
    files["members"] |= {CY: "Lead", "new@example.com": "Holding"}
    policy(files)
    return Watch(site)


def test_after_a_failure_independent_steps_run_and_dependants_are_skipped(site):
    watch = ten_steps(site)
    site.faults = [faults.on("POST subsets", faults.answer(422))]
    found = outcomes()
    assert {step: status for step, status in found.items() if status != "done"} == {
        "create filter APAC": "failed",
        "set the filters of group Asia": "skipped",
        "delete group Europe": "skipped",
        "delete filter EMEA": "skipped",
    }
    assert len(found) == 10
    assert "did not finish: 0 done; 1 failed; 3 skipped" in cli("apply", "--yes").exits(1).text
    site.faults = []
    assert len(outcomes(0)) == 4
    assert (site.is_clean(), watch.too_much()) == (True, set())


@pytest.mark.parametrize("loss", [faults.hang_up, faults.answer(504), faults.answer(200, b"<html>")])
def test_a_reply_lost_after_the_commit_makes_exactly_one_object(site, loss):
    policy(ONE_GROUP | {"members": {BO: "member"}})
    site.faults = [faults.stale_reads(site, 3), faults.on("POST .*", faults.commit_then(loss))]
    cli("apply", "--yes").exits(0)
    assert site.writes == ["POST groups", "POST members/invite"]


def test_a_write_that_never_arrived_is_sent_again_but_not_for_ever(site):
    policy(ONE_GROUP)
    site.faults = [faults.on("POST .*", faults.answer(503), times=4)]
    assert (outcomes(), len(site.writes)) == ({"create group G": "unconfirmed"}, 3)
    assert (outcomes(0), site.names("groups")) == ({"create group G": "done"}, ["G"])


def test_a_write_that_timed_out_may_still_land_and_so_is_not_sent_again(site, monkeypatch):
    monkeypatch.setattr(http, "REPLY_SECONDS", 0.5)
    policy(ONE_GROUP)
    site.faults = [faults.on("POST .*", faults.stall(1))]
    assert (outcomes(), site.writes) == ({"create group G": "unconfirmed"}, ["POST groups"])


def test_a_new_object_is_awaited_by_its_id_within_a_limit(site):
    policy(ONE_GROUP)
    site.faults = [faults.stale_reads(site, 3)]
    cli("apply", "--yes").exits(0)
    assert [r.target.rpartition("/")[2] for r in site.requests[-4:]] == [site.id("groups", "G")] * 4
    policy({"groups": {"G": {"members": []}, "H": {"members": [OWNER]}}})
    site.faults = [faults.stale_reads(site, 99)]
    text = cli("apply", "--yes").exits(1).text
    assert "written, not confirmed: create group H" in text
    assert f"skipped: add {OWNER} to group H" in text


def test_an_ignored_field_is_caught_and_what_relied_on_it_is_skipped(site):
    watch = ten_steps(site)
    site.faults = [faults.on("PUT .*", faults.ignore_field("subset_ids"))]
    found = outcomes()
    assert (found["set the filters of group Asia"], found["delete group Europe"]) == (
        "unconfirmed",
        "skipped",
    )
    assert watch.states[-1][BO][1] == watch.states[0][BO][1]


def test_a_put_carries_the_whole_object_with_fields_unknown_to_us(site):
    files = regional()
    files["groups"]["Europe"]["role"] = "Analyst"
    site.settle(files)
    before = site.group("Europe")
    files["groups"]["Europe"]["description"] = "New"
    policy(files)
    site.faults = [
        faults.put_replaces,
        faults.on("GET groups/[^/]*", faults.edit_reply(lambda g: g | {"colour": "red"})),
    ]
    cli("apply", "--yes").exits(0)
    assert site.group("Europe") == before | {"description": "New"}
    assert [json.loads(r.body)["colour"] for r in site.requests if r.method == "PUT"] == ["red"]


def test_a_put_that_clears_another_field_is_reported_and_not_repeated(site):
    site.settle(files := regional())
    for group in files["groups"].values():
        group["description"] = "New"
    policy(files)
    site.faults = [faults.on("PUT .*", faults.edit_body(lambda body: body | {"subset_ids": []}))]
    assert "its filters changed too" in cli("apply", "--yes").exits(1).text
    assert len(site.writes) == 1


@pytest.mark.parametrize(
    ("edit", "status"), [({"description": "Theirs"}, "done"), ({"subset_ids": []}, "failed")]
)
def test_an_edit_between_our_read_and_our_put_survives(site, edit, status):
    site.settle(files := regional())
    files["groups"]["Europe"]["role"] = "Analyst"
    policy(files)
    path = f"groups/{site.id('groups', 'Europe')}"
    site.faults = [
        faults.on(f"GET {path}", faults.meanwhile(lambda: site.by_hand("PUT", path, edit)), 1, after=1)
    ]
    assert list(outcomes(status == "failed").values()) == [status]
    assert site.group("Europe").items() >= edit.items()


def test_permissions_edited_meanwhile_are_not_overwritten(site):
    site.settle(ONE_GROUP)
    policy({"groups": {"G": {"members": [], "permissions": ["syncs.read"]}}})
    path = f"groups/{site.id('groups', 'G')}/permissions"
    edit = faults.meanwhile(lambda: site.by_hand("PUT", path, {"permissions": ["models.read"]}))
    site.faults = [faults.on(f"GET {path}", edit, 1, after=1)]
    assert (list(outcomes().values()), site.writes) == (["failed"], [])


def test_a_role_or_filter_taken_up_meanwhile_is_not_deleted(site):
    site.settle(
        {
            "roles": {"R": {"permissions": []}},
            "filters": {"F": row_filter("a = 1")},
            "members": {BO: "member"},
        }
        | ONE_GROUP
    )
    policy({"members": {BO: "member"}} | ONE_GROUP)

    def take_them_up():
        site.set_role(BO, "R")
        site.by_hand("PUT", f"groups/{site.id('groups', 'G')}", {"subset_ids": [site.id("subsets", "F")]})

    site.faults = [faults.on("GET groups", faults.meanwhile(take_them_up), 1, after=1)]
    assert (outcomes(), site.writes) == ({"delete filter F": "failed", "delete role R": "failed"}, [])


def test_someone_who_accepts_just_before_the_cancellation_is_not_reported_gone(site):
    policy({"members": {BO: "admin"}})
    cli("apply", "--yes").exits(0)
    policy({"members": {BO: "member"}})
    site.faults = [faults.on("DELETE .*", faults.meanwhile(site.store.accept))]
    assert list(outcomes().values()) == ["failed", "skipped"]
    site.settle()
    assert site.role_of(BO) == "member"


def test_the_last_owner_is_kept_while_the_new_one_is_in_doubt(site):
    site.settle({"members": {BO: "member"}})
    policy({"members": {BO: "owner", OWNER: "member"}})
    site.faults = [faults.on("PUT .*", faults.answer(200, {}), times=1)]
    assert (list(outcomes().values()), site.role_of(OWNER)) == (["unconfirmed", "skipped"], "owner")


def test_a_batch_goes_on_for_those_whom_it_is_safe_for(site):
    files = regional()
    files["groups"]["Power"] = {"permissions": ["syncs.delete"], "members": [BO]}
    site.settle(files)
    files["groups"]["Power"] = {"permissions": ["syncs.read"], "members": [BO, CY, OWNER]}
    policy(files)
    site.faults = [faults.on("PUT .*/permissions", faults.answer(422))]
    found = outcomes()
    assert (found[f"add {OWNER} to group Power"], found[f"add {CY} to group Power"]) == ("done", "skipped")


def test_the_run_ends_when_the_platform_is_out_of_reach(site):
    policy({"members": crowd(10)})
    site.faults = [faults.on("POST .*", faults.answer(401))]
    assert list(outcomes().values()) == ["failed"] * 3 + ["left"] * 7


def test_the_journal_has_the_time_commit_step_and_outcome(site):
    policy(ONE_GROUP)
    head = commit()
    put(".grantline/journal.jsonl", '{"cut": ')
    cli("apply", "--yes").exits(0)
    started, done = map(json.loads, Path(".grantline/journal.jsonl").read_text().splitlines()[1:])
    assert (started["outcome"], done["outcome"], done["summary"]) == ("started", "done", "create group G")
    assert (done["format_version"], done["commit"], done["step"]["key"], done["time"][-6:]) == (
        1,
        head,
        "g",
        "+00:00",
    )


def test_nothing_is_written_when_the_journal_cannot_be(site):
    policy({"members": crowd(2)})
    Path(".grantline/journal.jsonl").mkdir(parents=True)
    assert ("journal" in cli("apply", "--yes").exits(1).text, site.writes) == (True, [])


def _interrupted(site, number, after):
    """Signal a real process while the server has its write in hand."""
    running = []

    def strike(request, proceed):
        response = proceed(request)
        running[0].send_signal(number)
        return response

    site.faults = [faults.on(faults.WRITE, strike, 1, after)]
    with subprocess.Popen(
        [*COMMAND, "apply", "--yes"], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as job:
        running.append(job)
        output = job.communicate(timeout=60)[0]
    site.faults = []
    return job.returncode, output


@pytest.mark.parametrize("write", range(10))
@pytest.mark.integration
def test_a_job_killed_after_any_write_can_be_run_again(site, write):
    watch = ten_steps(site)
    assert _interrupted(site, signal.SIGKILL, write)[0] == -signal.SIGKILL
    assert (len(site.writes), site.journal()[-1]["outcome"]) == (write + 1, "started")
    cli("apply", "--yes").exits(0)
    assert (site.is_clean(), len(site.writes), watch.too_much()) == (True, 10, set())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_lets_the_write_in_hand_finish_and_reports_the_rest(site, number):
    ten_steps(site)
    code, output = _interrupted(site, number, 2)
    assert (code, len(site.writes), "Traceback" in output) == (1, 3, False)
    assert "3 done; 7 left" in output


def test_a_504_with_a_long_wait_is_still_read_back(site):
    policy(ONE_GROUP)
    site.faults = [faults.on("POST .*", faults.commit_then(faults.answer(504, Retry_After="3600")))]
    assert outcomes(0) == {"create group G": "done"}


def test_a_hang_up_that_is_blamed_on_a_proxy_is_not_sent_again_blindly(site, monkeypatch):
    send = requests.adapters.HTTPAdapter.send

    def through_a_proxy(adapter, request, **options):
        response = send(adapter, request, **options)
        if request.method == "GET":
            return response
        response.close()
        blamed = urllib3.exceptions.ProxyError("Unable to connect to proxy", ConnectionResetError())
        raise requests.exceptions.ProxyError(urllib3.exceptions.MaxRetryError(None, request.url, blamed))

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", through_a_proxy)
    policy(ONE_GROUP)
    assert (outcomes(0), site.writes) == ({"create group G": "done"}, ["POST groups"])
