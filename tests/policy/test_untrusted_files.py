"""A policy from a pull request is only data: it reads nothing outside, and cannot exhaust the machine."""

import json
import os
import random
import resource
from pathlib import Path

import jsonschema
import jsonschema_rs
import pytest

from grantline.policy.read.schema import schema_text
from tests.support import fuzz
from tests.support.cli import cases, cli, commit, data, policy, process, put

SECRET = "groups: {Secret: {members: [], leaked: 1}}"


@pytest.fixture
def repository(tmp_path, monkeypatch):
    put("outside/secret.yaml", SECRET)
    Path("repo").mkdir()
    monkeypatch.chdir("repo")
    policy({})
    commit()
    return tmp_path


@pytest.mark.parametrize(
    "include", ["../../outside", "{top}/outside", "../link", "../link/../outside", "a\0b"]
)
def test_an_include_cannot_leave_the_repository(repository, include):
    Path("link").symlink_to(repository / "outside")
    policy({}, include=[include.format(top=repository)])
    ran = data("validate").exits(1)
    assert (ran.codes, "leaked" in ran.out) == (["unreadable"], False)
    commit()
    policy({})
    assert data("diff", "--base", "HEAD").codes == ["base-invalid"]


@pytest.mark.parametrize(("link", "target"), [("a.yaml", "outside/secret.yaml"), ("folder", "outside")])
def test_a_symbolic_link_is_refused_and_never_followed(repository, link, target):
    Path("policies", link).symlink_to(repository / target)
    assert data("validate").exits(1).codes == ["unreadable"]


def test_the_policies_folder_itself_cannot_be_a_link_out(repository):
    policy(SECRET, folder=repository / "outside")
    Path("linked").symlink_to(repository / "outside")
    assert "outside the repository" in cli("validate", "-p", "linked").exits(1).text
    Path("inside").symlink_to("policies")
    assert "symbolic link" in cli("validate", "-p", "inside").exits(1).text


def test_a_pipe_does_not_hang_it(repository):
    os.mkfifo("policies/pipe.yaml")
    assert data("validate").exits(1).codes == ["unreadable"]


def _laughs():
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 20)]
    return "\n".join(["a0: &a0 [x]", *levels])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (_laughs, "3,000,000 values"),
        (lambda: "a: " + "[" * 100_000, "32 levels"),
        (
            lambda: "\n".join(["a0: &a0 x", *(f"a{n}: &a{n} [*a{n - 1}]" for n in range(1, 2000))]),
            "32 levels",
        ),
        (lambda: "#" * (64 * 2**20 + 1), "64 MiB"),
        (
            lambda: json.dumps({"filters": {"F": {"category": "C", "condition": "a OR " * 30_000 + "a"}}}),
            "100,000 characters",
        ),
        (lambda: "roles: {R: {permissions: [" + "[], " * 50_000 + "]}}", "only 1,000 errors"),
    ],
    ids=["aliases", "nesting", "nesting through aliases", "size", "condition", "errors"],
)
@pytest.mark.integration
def test_past_a_limit_it_refuses_within_a_cap_on_memory_and_time(make, words):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    policy(make())
    ran = process("validate", preexec_fn=cap).exits(1)
    assert (words in ran.text, ran.err) == (True, "")


def test_any_mangled_file_gives_a_result_or_a_finding():
    for seed in cases(150):
        assert fuzz.validate_mangled(seed) in (0, 1, 3), seed


@pytest.mark.slow
def test_any_mangled_condition_can_be_compared():
    for seed in cases(300):
        assert fuzz.compare_mangled(seed) in ("same", "narrower", "wider", "mixed", "unknown"), seed


def test_the_fast_validator_agrees_with_the_one_that_explains():
    schema = json.loads(schema_text())
    fast, slow = jsonschema_rs.Draft202012Validator(schema), jsonschema.Draft202012Validator(schema)
    verdicts = []
    for seed in cases(500):
        document = fuzz.mangled_data(random.Random(seed))
        verdicts.append(slow.is_valid(document))
        assert fast.is_valid(document) == verdicts[-1], seed
    assert 0.05 < sum(verdicts) / len(verdicts) < 0.95
