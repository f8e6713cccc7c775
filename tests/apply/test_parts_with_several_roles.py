"""What `--only`, `--base`, `--expired-only` and a fault let through, where a person has several roles."""

import pytest

from tests.support.cli import commit, data
from tests.support.gate import changed
from tests.support.in_memory import FILES, InMemory, write
from tests.support.installs import DATA, DATASETS
from tests.support.samples import BO, CY, PAST

APPLY = "apply", "--yes"
BOS_ROLES = f"members/{BO}/roles"
UNKNOWN = "datasource_access on [a].[b]"
#: `Copy` and `Twin` give Bo nothing that he does not have by `Data`.
COPIES = changed(FILES, {"roles/Copy": {"permissions": DATA[:1]}, "roles/Twin": {"permissions": DATA[:1]}})


def with_roles(*more):
    return changed(COPIES, {BOS_ROLES: ["Data", "Gamma", *more]})


def hire(*bound_to):
    only_na = {"condition": "region = 'NA'", "datasets": DATASETS, "roles": list(bound_to)}
    edits = {"roles/NA": {"permissions": []}, "filters/NA only": only_na}
    return changed(FILES, edits | {f"members/{CY}": {"roles": ["Data", "Gamma", "NA"]}})


def test_only_makes_a_new_role_with_its_own_filter_and_no_other(monkeypatch):
    platform = InMemory(monkeypatch, FILES)
    gold = {"condition": "tier = 'gold'", "datasets": DATASETS}
    others = {"filters/Gold": gold | {"roles": ["EMEA"]}, "filters/Unbound": gold | {"roles": []}}
    write(changed(hire("NA"), others))
    data(*APPLY, "--only", CY).exits(0)
    assert (set(platform.state.filters), platform.too_much()) == ({"emea only", "na only"}, set())
    assert platform.state.members[CY].roles == {"data", "gamma", "na"}


def test_only_holds_back_a_hire_whose_filter_would_bind_others_too(monkeypatch):
    platform = InMemory(monkeypatch, FILES)
    write(hire("NA", "EMEA"))
    assert ("needs-full-apply" in data(*APPLY, "--only", CY).exits(2).codes, platform.steps) == (True, [])


@pytest.mark.parametrize(
    ("applied", "by_hand", "code", "left"),
    [
        (["Copy"], [], 2, []),
        (["EMEA"], [], 0, ["emea"]),
        (["Copy"], ["Twin"], 0, ["copy"]),
    ],
    ids=["a second route stays away", "a role that only filters comes back", "a swap is undone"],
)
def test_a_hand_edit_that_changes_nothing_today(monkeypatch, applied, by_hand, code, left):
    platform = InMemory(monkeypatch, with_roles(*by_hand))
    write(with_roles(*applied))
    data(*APPLY, "--base", commit()).exits(code)
    assert platform.state.members[BO].roles == {"data", "gamma", *left}


@pytest.mark.parametrize("wanted", [[], ["Twin"]])
def test_a_fault_lets_a_second_route_go_and_adds_none(monkeypatch, wanted):
    platform = InMemory(monkeypatch, with_roles("Copy"))
    write(changed(with_roles(*wanted), {"roles/New": {"permissions": [UNKNOWN]}}))
    assert "unknown-reference" in data(*APPLY).exits(2).codes
    assert platform.state.members[BO].roles == {"data", "gamma"}


@pytest.mark.parametrize("stranger", ["Other", "ext-other"])
def test_a_role_that_is_known_under_its_own_name_is_not_taken_for_the_ended_one(monkeypatch, stranger):
    """`Other` is undeclared, but the ended role is there too. `ext-other` is left alone by the files."""
    live = changed(with_roles(stranger), {f"roles/{stranger}": {"permissions": []}})
    InMemory(monkeypatch, live if stranger == "Other" else changed(live, {"roles/Copy": None}))
    write(changed(with_roles({"role": "Copy", "until": PAST}), {"unmanaged/roles": ["ext-*"]}))
    assert data(*APPLY, "--expired-only").exits(0).codes == []


def admins_by(group):
    groups = {"First": [BO], "Second": [CY]}
    edits = {
        f"groups/{name}": {"roles": ["Admin"] if name == group else [], "members": members}
        for name, members in groups.items()
    }
    return changed(FILES, edits | {f"members/{CY}": {"roles": ["Gamma"]}, "safeguards/min_owners": 2})


@pytest.mark.parametrize(("old", "new"), [("First", "Second"), ("Second", "First")])
@pytest.mark.parametrize("refused", [False, True])
def test_a_group_keeps_the_admin_role_until_the_next_group_has_it(monkeypatch, old, new, refused):
    platform = InMemory(monkeypatch, admins_by(old))
    platform.refuses = lambda step: refused and step.key == new.lower()
    write(admins_by(new))
    data(*APPLY).exits(1 if refused else 0)
    assert [step.key for step in platform.steps] == ([] if refused else [new.lower(), old.lower()])


@pytest.mark.parametrize(
    ("edits", "sent"),
    [
        ({"roles/Copy/permissions": [UNKNOWN]}, {"permissions": set()}),
        (
            {"filters/EMEA only/datasets": [*DATASETS, "a.b.c"], "filters/EMEA only/condition": "1 = 0"},
            {"condition": "1 = 0"},
        ),
    ],
    ids=["a permission", "a dataset"],
)
def test_a_revocation_is_sent_without_what_the_platform_lacks(monkeypatch, edits, sent):
    platform = InMemory(monkeypatch, with_roles("Copy"))
    write(changed(with_roles("Copy"), edits))
    assert "unknown-reference" in data(*APPLY).exits(2).codes
    assert [step.values for step in platform.steps] == [sent]


def test_a_persons_only_role_stays_while_the_next_is_held_back(monkeypatch):
    live = changed(FILES, {f"members/{CY}": {"roles": ["Data"]}})
    platform = InMemory(monkeypatch, live)
    write(changed(live, {f"members/{CY}/roles": ["Gamma"], "roles/New": {"permissions": [UNKNOWN]}}))
    assert ("unknown-reference" in data(*APPLY).exits(2).codes, platform.steps) == (True, [])


def in_a_spare_group(*members):
    return changed(COPIES, {"groups/Spare": {"roles": ["Copy"], "members": list(members)}})


def test_a_fault_lets_someone_leave_a_group_that_is_a_second_route(monkeypatch):
    platform = InMemory(monkeypatch, in_a_spare_group(BO))
    write(changed(in_a_spare_group(), {"roles/New": {"permissions": [UNKNOWN]}}))
    assert "unknown-reference" in data(*APPLY).exits(2).codes
    assert platform.state.members[BO].groups == {"europe"}


def test_someone_taken_out_of_such_a_group_by_hand_stays_out(monkeypatch):
    platform = InMemory(monkeypatch, in_a_spare_group())
    write(in_a_spare_group(BO))
    assert ("not-given-back" in data(*APPLY, "--base", commit()).exits(2).codes, platform.steps) == (True, [])


def test_an_undeclared_role_may_be_the_ended_one_under_another_name(monkeypatch):
    InMemory(monkeypatch, changed(with_roles("Twin"), {"roles/Copy": None}))
    write(changed(with_roles({"role": "Copy", "until": PAST}), {"roles/Twin": None}))
    (finding,) = data(*APPLY, "--expired-only").exits(2).workspace["findings"]
    assert "they have 'Twin', which may be that role" in finding["message"]
    assert (finding["code"], finding["hint"]) == ("ending-held-back", "Run `grantline drift`.")
