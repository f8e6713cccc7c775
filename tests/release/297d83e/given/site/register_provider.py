"""Two providers: one with a `QuickReader` and a write test, and one whose workspace has a doubt.

Each process starts from the same workspace. What became of it is written to $REGISTER_LOG.
"""

import json
from dataclasses import replace
from pathlib import Path

from grantline.model import Doubt
from grantline.providers import (
    Catalogue,
    Check,
    Connection,
    DataAccess,
    Dataset,
    Group,
    Member,
    Platform,
    PlatformError,
    Provider,
    QuickReader,
    Workspace,
    WriteTest,
)

READ, WRITE = frozenset({"pages.read"}), frozenset({"pages.write"})
PLATFORM = Platform(
    title="Register",
    roles={"owner": READ | WRITE, "reader": READ, "writer": WRITE},
    permissions=READ | WRITE,
    kinds=frozenset({"group", "member"}),
    several_roles=True,
    id_is_label=True,
)

# These only have to be accepted.
PAGES = Dataset(permissions=("pages.read",), reads=frozenset(), inverts=False, owners=frozenset())
WITH_DATASETS = replace(
    PLATFORM,
    role_filters=True,
    catalogue=Catalogue(permissions=READ, roles={"reader": READ}, datasets={"pages": PAGES}),
    data_access=DataAccess(query=READ, everything=(), patterns=(), guess=lambda name: None, example="pages"),
)
BUSY = PlatformError("The register is busy.", reason="unavailable")


class Register:
    def __init__(self):
        people = [
            Member(name="ana@example.com", role="owner"),
            Member(
                name="bo@example.com", roles=frozenset({"reader", "writer"}), groups=frozenset({"office"})
            ),
            Member(name="cy@example.com", role="reader"),
            Member(name="eve@example.com", role="reader"),
        ]
        members = {member.name: member for member in people}
        groups = {"office": Group(name="Office")}
        self.now = Workspace(roles=PLATFORM.builtin_roles(), groups=groups, members=members)
        self.log = {"read whole": False, "roles written": {}}

    def read(self):
        self.log["read whole"] = True
        return self.now

    def write(self, step, state):
        if (step.action, step.kind) == ("update", "member"):
            self.log["roles written"][step.key] = sorted(step.roles)
        self.now = self.now.after(step)

    def read_back(self, steps, state):
        return replace(state, members=self.now.members)


class Quick(Register, QuickReader):
    def read_people(self):
        members = {key: replace(member, groups=frozenset()) for key, member in self.now.members.items()}
        return Workspace(roles=self.now.roles, members=members)

    def group_sizes(self):
        return {key: len(self.people_in(key)) for key in self.now.groups}

    def people_in(self, group):
        return frozenset(self.now.members_of(group))


class Doubting(Register):
    def read(self):
        doubt = Doubt(
            message="Two groups are named Office.",
            hint="Rename one.",
            things=frozenset({("group", "office")}),
            people=frozenset(),
        )
        return replace(super().read(), doubts=(doubt,))


def connecting(kind):
    def connect(settings, context):
        register = kind()

        def close():
            people = {key: sorted(one.roles | one.groups) for key, one in register.now.members.items()}
            log = register.log | {"people": sorted(people.items())}
            Path(context.environ["REGISTER_LOG"]).write_text(json.dumps(log) + "\n")

        return Connection(
            target=kind.__name__,
            reader=register,
            writer=register,
            checks=lambda: iter([Check("ok", "The register opens")]),
            close=close,
            token_digest=settings.id,
        )

    return connect


WRITE_TEST = WriteTest(
    makes="a blank page",
    run=lambda connection, checks: [*checks, Check("ok", "A page can be added", connection.target)],
    public_part=lambda detail: detail,
)
quick = Provider(platform=PLATFORM, connect=connecting(Quick), write_test=WRITE_TEST)
doubting = Provider(platform=PLATFORM, connect=connecting(Doubting))
