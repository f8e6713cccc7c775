"""What every provider must do. To put another through it, add a driver to `DRIVERS`."""

import random
import re
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import MappingProxyType

import pytest

from grantline.providers.registry import Platforms
from tests.support.cli import OWNER, cli, data, policy, put
from tests.support.scim import open_scim
from tests.support.scim_stand_in import VENDORS, open_stand_in
from tests.support.site import open_site

ODD_PEOPLE = ["a+b@example.com", "o'neil@example.com", "zo\u00eb@example.com", "Mixed.Case@Example.com"]
ODD_GROUPS = ['R&D / "EU"', "../x", "Zo\u00eb", "no", "a,b] #c"]


class Driver:
    flags = import_flags = ()
    #: What the policy needs beyond the usual: settings, and the first owner.
    settings = fixed = MappingProxyType({})

    def __init__(self, writes, follow_up=lambda steps: None):
        #: Everything written so far, and what people do after an apply, such as accepting invitations.
        self.writes, self.follow_up = writes, follow_up


@contextmanager
def zeotap(monkeypatch):
    with open_site(monkeypatch) as site:
        yield Driver(lambda: site.writes, lambda steps: site.store.accept())


@contextmanager
def scim(monkeypatch):
    with open_scim(monkeypatch) as server:
        yield Driver(lambda: server.writes)


@contextmanager
def zenovay(monkeypatch):
    team = {OWNER: "owner"}

    def follow_the_checklist(steps):
        for step in steps:
            person = re.search(r"\S+@\S+", step)[0]
            team.pop(next((key for key in team if key.lower() == person.lower()), None), None)
            team.update({} if step.startswith("remove") else {person: step.split()[-1]})
        put("roster.json", [{"email": person, "role": role} for person, role in team.items()])

    follow_the_checklist([])
    driver = Driver(lambda: Path("roster.json").read_text(), follow_the_checklist)
    driver.flags = "--roster", "roster.json"
    yield driver


@contextmanager
def profile(name, monkeypatch):
    vendor = VENDORS[name]
    with open_stand_in(monkeypatch, vendor) as service:
        driver = Driver(lambda: service.writes)
        driver.import_flags = "--service", name
        driver.settings = {"service": name} | ({} if vendor.owner_role else {"owner_group": "Admins"})
        driver.fixed = {
            "members": {OWNER: vendor.owner_role or "none"},
            "groups": {"Admins": {"members": [OWNER]}},
        }
        yield driver


@contextmanager
def superset(server):
    server.change("user", "admin", email=OWNER)
    driver = Driver(lambda: server.proxy.writes)
    driver.fixed = {"members": {OWNER: "Admin"}}
    yield driver


DRIVERS = {"zeotap": zeotap, "scim": scim, "zenovay": zenovay, "superset": superset}
DRIVERS |= {f"scim {name}": partial(profile, name) for name in VENDORS}
ON_REAL_SERVERS = ("scim", "superset")
#: The fixture that a driver is given, if not `monkeypatch`.
FIXTURES = {"superset": "superset"}


def test_every_installed_provider_and_profile_has_a_driver():
    profiles = {
        f"{name} {service}" for name, platform in Platforms().items() for service in platform.services
    }
    assert DRIVERS.keys() == Platforms().keys() | profiles


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.integration] * (name in ON_REAL_SERVERS)) for name in DRIVERS],
)
@pytest.mark.slow
def test_it_converges_planning_never_writes_and_import_then_plan_is_empty(name, request):
    provider, _, service = name.partition(" ")
    platform, rng = Platforms()[provider].for_service(service or None), random.Random(1)
    roles = sorted(platform.roles.keys() - {platform.owner_role})
    with DRIVERS[name](request.getfixturevalue(FIXTURES.get(name, "monkeypatch"))) as driver:
        for number, size in enumerate([4, 2, 3, 0]):
            people = rng.sample(ODD_PEOPLE, size)
            files = {"members": {person: rng.choice(roles) for person in people}}
            if "group" in platform.kinds:
                names = rng.sample(ODD_GROUPS, size + 1)
                files["groups"] = {
                    group: {"members": rng.sample(people, rng.randint(0, size))} for group in names
                }
            files = {section: entries | driver.fixed.get(section, {}) for section, entries in files.items()}
            policy(files, provider=provider, **driver.settings)
            flags = *driver.flags, "--allow-removals", 99

            before = driver.writes()
            assert data("plan", *flags).exits(0).changes
            cli("drift", *driver.flags).exits(2)
            cli("doctor", *driver.flags).exits(0)
            assert driver.writes() == before

            for _ in range(2):
                driver.follow_up(data("apply", "--yes", *flags).workspace["steps"])
            assert data("plan", *flags).exits(0).changes == []
            cli(
                "import",
                "--provider",
                provider,
                "--id",
                "w1",
                "-p",
                f"copy{number}",
                *driver.flags,
                *driver.import_flags,
            ).exits(0)
            assert data("plan", "-p", f"copy{number}", *driver.flags).exits(0).changes == []
