"""Each command in docs/recipes.md runs as written, and does what the page says."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support.cli import OWNER, ROOT, cli, git, policy, put
from tests.support.past import commit_on
from tests.support.samples import BO, CY, regional

SECTIONS = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", (ROOT / "docs/recipes.md").read_text(), re.M))


def follow(title, *between):
    """Runs the recipe's blocks, with one of `between` after each. Returns all that was printed."""
    blocks, said = re.findall(r"^```sh\n(.*?)^```", SECTIONS[title], re.S | re.M), ""
    for block, then in zip(blocks, [*between, lambda: None], strict=True):
        for line in block.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            if program == "git":
                git(*arguments)
            else:
                confirmed = ["--yes"] * (arguments[0] == "apply")  # as there is no terminal to ask on
                said += cli(*arguments, *confirmed).exits(2 if "exits 2" in line else 0).text
        then()
    return said


@pytest.fixture
def settled(site):
    site.settle(regional(), invite_as="Holding")
    commit_on(200)
    return site


def test_every_recipe_has_a_test():
    assert all(f'"{title}"' in Path(__file__).read_text() for title in SECTIONS)


def test_onboarding(settled):
    follow("Onboard someone", settled.store.accept)
    assert "zoe@example.com" in settled.members_of("Europe")
    assert (settled.role_of("zoe@example.com"), settled.is_clean()) == ("Analyst", True)


def test_offboarding(settled):
    follow("Offboard someone")
    assert (settled.names("members"), settled.is_clean()) == ([OWNER, CY], True)


def test_an_incident(settled):
    said = follow("Give admin access during an incident", lambda: None)
    assert (settled.role_of(CY), "then Analyst; reason: INC-204" in said) == ("admin", True)


def test_an_emergency_removal(settled):
    settled.by_hand("DELETE", f"members/{settled.id('members', BO)}")
    settled.by_hand("POST", "members/invite", {"email": "accomplice@else.example", "role": "admin"})
    assert "accomplice@else.example" in follow("An emergency removal by hand")
    assert (settled.names("members"), settled.names("invites")) == ([OWNER, CY], [])
    assert (BO in git("show", "HEAD:policies/policy.yaml"), settled.is_clean()) == (False, True)


def test_a_bad_merge(settled):
    settled.settle(regional() | {"members": regional()["members"] | {BO: "admin"}}, invite_as="Holding")
    commit_on(1)
    assert f"{BO} + role admin" in follow("Undo a bad merge")
    assert settled.role_of(BO) == "Analyst"


def test_a_quarterly_review(settled):
    def decide():
        header, *rows = Path("reviews/2026-q4.csv").read_text().splitlines()
        marked = (row + ("revoke" if f",{CY}," in row else "keep") for row in rows)
        put("reviews/2026-q4.csv", "\n".join([header, *marked]))

    follow("Run a quarterly review", decide)
    assert (CY in git("show", "HEAD:policies/policy.yaml"), git("status", "-s")) == (False, "?? review.html")


def test_staging_beside_production(site, monkeypatch):
    site.store.found("w2", "staging", {OWNER: "owner"})
    put("policies/common/roles.yaml", {"roles": {"Viewer": {"permissions": ["models.read"]}}})
    for name, key in (("production", "w1"), ("staging", "w2")):
        policy({}, f"policies/{name}", name=name, id=key, include=["../common"])
        monkeypatch.setenv(f"GRANTLINE_URL_{name.upper()}", site.url)
        monkeypatch.setenv(f"GRANTLINE_TOKEN_{name.upper()}", "sandbox")
    follow("Keep staging beside production")
    assert len(site.store.rows("SELECT 1 FROM roles WHERE name = 'Viewer'")) == 2
    mixed_up = cli("apply", "-w", "staging", "--plan", ".grantline/plan.json").exits(3)
    assert "is for production, and not for staging" in mixed_up.text
