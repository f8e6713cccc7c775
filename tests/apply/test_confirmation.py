"""What happens while `apply` waits at its prompt."""

import io
import json
import sys

import pytest

from tests.support.cli import OWNER, cli, policy
from tests.support.samples import BO, CY, regional


@pytest.fixture
def answer(monkeypatch):
    """Answers the prompt from a terminal, once someone else has done something."""

    def answer(text, meanwhile=lambda: None, flags=()):
        class Terminal(io.StringIO):
            def isatty(self):
                return True

            def readline(self, *size):
                meanwhile()
                return super().readline(*size)

        monkeypatch.setattr(sys, "stdin", Terminal(f"{text}\n"))
        return cli("apply", *flags)

    return answer


def test_two_changes_that_each_only_narrow_do_not_unfilter_someone(site, answer):
    files = regional()
    files["groups"]["America"]["members"].append(BO)
    site.settle(files)
    files["groups"]["Europe"]["members"] = []
    policy(files)
    ran = answer("y", lambda: site.leave("America", BO)).exits(3)
    assert ("The plan that you confirmed is stale" in ran.text, site.writes) == (True, [])


def test_two_demotions_do_not_leave_too_few_owners(site, answer):
    owners = dict.fromkeys([OWNER, BO, CY], "owner")
    site.settle({"members": owners})
    policy({"members": owners | {BO: "member"}, "safeguards": {"min_owners": 2}})
    answer("y", lambda: site.set_role(CY, "member")).exits(3)
    assert (site.writes, site.role_of(BO)) == ([], "owner")


def test_no_writes_nothing_and_yes_goes_on_past_an_unrelated_change(site, answer):
    policy({"members": {BO: "member"}, "unmanaged": {"members": ["sso-*"]}})
    assert ("Nothing was written" in answer("n").exits(1).text, site.writes) == (True, [])
    answer("y", lambda: site.add_member("sso-a@example.com")).exits(0)
    assert site.is_clean()


@pytest.mark.parametrize(
    ("answers", "code", "group"), [("y\ny", 0, "America"), ("y\nn", 1, "Europe"), ("y", 1, "Europe")]
)
def test_a_leaver_goes_first_and_is_reported_whatever_is_said_of_the_rest(site, answer, answers, code, group):
    site.settle(files := regional())
    del files["members"][CY]
    files["groups"]["Europe"]["members"], files["groups"]["America"]["members"] = [], [BO]
    policy(files)
    ran = answer(answers, flags=["--only", BO, "--only", CY, "--format", "json"]).exits(code)
    (workspace,) = json.loads(ran.out[ran.out.index("{") :])["workspaces"]
    assert (workspace["outcomes"][0]["step"], site.members_of(group)) == (f"remove {CY}", [BO])
