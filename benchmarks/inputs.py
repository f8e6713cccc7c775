"""The generated inputs: the standard workspace, and the peer's zone."""

import json
import random
import subprocess
from contextlib import closing
from pathlib import Path

from grantline.sandbox.catalogue import MEMBER
from grantline.sandbox.store import Store

FILTERS = 20
GROUP_SIZE = 60
PERMISSIONS = ["sources.create", "destinations.test", "events.manage", "loaders.manage", "journeys.manage"]


class Workspace:
    """10,000 people, 500 groups of 60 and 20 filters, times `scale`. A fifth of the groups have a filter."""

    def __init__(self, scale: float = 1, parts: int = 1) -> None:
        #: The members are split over so many files, and so are the groups.
        self.parts = parts
        self.rng = rng = random.Random(1)
        self.members = {f"person{n:06}@example.com": "member" for n in range(int(10_000 * scale))}
        people = list(self.members)
        self.members[people[0]] = "owner"
        self.filters = {f"Filter {n}": ("Region", f"region = 'R{n}'") for n in range(FILTERS // 2)}
        self.filters |= {f"Filter {n}": ("Tier", f"tier >= {n}") for n in range(FILTERS // 2, FILTERS)}
        self.groups = {
            f"Group {n}": {
                "permissions": rng.sample(PERMISSIONS, 1),
                "filters": [f"Filter {n // 5 % FILTERS}"] if n % 5 == 0 else [],
                "members": rng.sample(people[1:], GROUP_SIZE),
            }
            for n in range(int(500 * scale))
        }

    def change_one_percent(self) -> None:
        """Half of them get another role, and half move to another group."""
        groups, homes = list(self.groups.values()), {}
        for group in groups:
            homes |= dict.fromkeys(group["members"], group)
        for number, person in enumerate(self.rng.sample(sorted(homes), len(self.members) // 100)):
            if number % 2:
                self.members[person] = "admin"
            else:
                target = next(g for g in self.rng.sample(groups, 20) if person not in g["members"])
                homes[person]["members"].remove(person)
                target["members"].append(person)

    def share_one_filter(self, people: int) -> None:
        """Give `Filter 0` to groups until it binds so many people."""
        bound: set[str] = set()
        for group in self.groups.values():
            if len(bound) < people:
                group["filters"] = sorted({*group["filters"], "Filter 0"})
                bound.update(group["members"])

    def write(self, folder: Path, rate: int = 0) -> None:
        (policies := folder / "policies").mkdir(parents=True, exist_ok=True)
        for name, text in self.files(rate).items():
            (policies / name).write_text(text)

    def files(self, rate: int = 0) -> dict[str, str]:
        settings = f"name: bench, provider: zeotap, id: bench, requests_per_minute: {rate}"
        heading = f"version: 1\nworkspace: {{{settings}}}\n"
        filters = [
            f"  {name}:\n    category: {kind}\n    condition: {sql}\n"
            for name, (kind, sql) in self.filters.items()
        ]
        groups = [
            f"  {name}:\n    permissions: {json.dumps(group['permissions'])}\n"
            f"    filters: {json.dumps(group['filters'])}\n    members:\n"
            + "".join(f"      - {person}\n" for person in group["members"])
            for name, group in self.groups.items()
        ]
        members = [f"  {person}: {role}\n" for person, role in self.members.items()]
        files = {"workspace.yaml": heading + "safeguards: {max_removals: 1000000}\n"}
        files["filters.yaml"] = "".join(["filters:\n", *filters])
        for name, entries in (("groups", groups), ("members", members)):
            for part in range(self.parts):
                files[f"{name}{part}.yaml"] = "".join([f"{name}:\n", *entries[part :: self.parts]])
        return files

    def commit(self, folder: Path) -> None:
        self.write(folder)
        identity = ["-c", "user.name=bench", "-c", "user.email=bench@example.com"]
        for command in (["init", "-q"], ["add", "policies"], [*identity, "commit", "-qm", "Base"]):
            subprocess.run(["git", *command], cwd=folder, check=True)

    def commit_history(self, folder: Path, commits: int) -> None:
        """In each commit, a day after the last, someone moves from one group to another."""
        subprocess.run(["git", "init", "-q", "-b", "main", folder], check=True)
        groups, earlier = list(self.groups.values()), {}
        with subprocess.Popen(
            ["git", "fast-import", "--quiet"], cwd=folder, stdin=subprocess.PIPE, text=True
        ) as git:
            for number in range(commits):
                source, target = self.rng.sample(groups, 2)
                if movers := [person for person in source["members"] if person not in target["members"]]:
                    source["members"].remove(movers[0])
                    target["members"].append(movers[0])
                committer = f"bench <bench@example.com> {1_600_000_000 + number * 86_400} +0000"
                git.stdin.write(f"commit refs/heads/main\ncommitter {committer}\ndata 4\nMove\n")
                for name, text in sorted((files := self.files()).items() - earlier.items()):
                    git.stdin.write(f"M 644 inline policies/{name}\ndata {len(text)}\n{text}\n")
                earlier = files
        subprocess.run(["git", "reset", "-q", "--hard"], cwd=folder, check=True)

    def fill_sandbox(self, folder: Path) -> None:
        with closing(Store(folder / ".grantline/sandbox.db")) as store:
            store.found("bench", "bench", {next(iter(self.members)): "owner"})
            with store.transaction():
                ids = {
                    p: store.insert("members", "bench", email=p, role_id=MEMBER)
                    for p in list(self.members)[1:]
                }
                for name, (category, condition) in self.filters.items():
                    fields = {"description": "", "category": category, "condition": condition, "enabled": 1}
                    ids[name] = store.insert("subsets", "bench", name=name, **fields)
                for name, group in self.groups.items():
                    held = json.dumps(group["permissions"])
                    key = store.insert("groups", "bench", name=name, description="", permissions=held)
                    for table, field in (("group_members", "members"), ("group_subsets", "filters")):
                        for entry in group[field]:
                            store.rows(f"INSERT INTO {table} VALUES (?, ?)", key, ids[entry])

    def request_floor(self) -> int:
        """The list pages, and for each group its permissions, its members and its filters."""
        lists = 3 + -(-len(self.members) // 100) + -(-len(self.groups) // 100)
        return lists + sum(
            1 + -(-len(g["members"]) // 100) + bool(g["filters"]) for g in self.groups.values()
        )


def write_zones(folder: Path) -> None:
    """One zone of 10,000 records, and another that differs in 1%."""
    for side in ("source", "target"):
        (folder / side).mkdir(parents=True)
        records = (
            f"host{n:05}:\n  type: A\n"
            f"  value: 10.{int(side == 'target' and n % 100 == 0)}.{n // 256}.{n % 256}\n"
            for n in range(10_000)
        )
        (folder / side / "example.com.yaml").write_text("".join(["---\n", *records]))
    providers = {
        side: {"class": "octodns.provider.yaml.YamlProvider", "directory": side}
        for side in ("source", "target")
    }
    zones = {"example.com.": {"sources": ["source"], "targets": ["target"]}}
    (folder / "config.yaml").write_text(json.dumps({"providers": providers, "zones": zones}))
