"""A random command on a random policy, in a random style, does just what a model of the command does."""

from copy import deepcopy
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random

import pytest

from grantline.app.loading import load_policies
from grantline.policy.read.encoding import decode, encoding_of
from tests.support import edit_model as model
from tests.support.cli import cases, cli, put
from tests.support.styles import Styled


def random_command(random, policy):
    """Its arguments, and the function that does the same to the data and may give an exit code."""
    anyone, member = random.choice(model.PEOPLE), random.choice(list(policy["members"])[1:])
    role, group = random.choice(model.ROLES), random.choice(model.GROUPS)
    until = random.choice([model.FOR_GOOD, model.FOR_GOOD, model.SOON, model.LATER])
    ending = [] if until == model.FOR_GOOD else ["--until", until]
    yesterday = (datetime.now(UTC) - timedelta(days=1)).date().isoformat()
    old, new = random.choice(
        [(member, "zed" + member[member.index("@") :]), (role, "Lead"), (group, "North: A"), ("EMEA", "007")]
    )
    return random.choice(
        [
            (
                ["grant", anyone, "--role", role.lower(), *ending],
                lambda p: model.grant_role(p, anyone, role, until),
            ),
            (
                ["grant", anyone, "--group", group, *ending],
                lambda p: model.grant_group(p, anyone, group, until),
            ),
            (["revoke", member.upper()], lambda p: model.revoke(p, member, yesterday)),
            (["revoke", member, "--group", group], lambda p: model.revoke_group(p, member, group)),
            (["revoke", "--ended"], model.revoke_ended),
            (["rename", old, new], lambda p: model.rename(p, old, new)),
        ]
    )


def write_in_style(random, policy):
    parts = {"workspace.yaml": {}, "people.yaml": {}, "teams/more.yml": {}}
    for section, value in policy.items():
        if section in ("members", "groups") and random.random() < 0.5:
            for name, entry in value.items():
                random.choice(list(parts.values())).setdefault(section, {})[name] = entry
        else:
            parts["workspace.yaml" if section == "workspace" else random.choice(list(parts))][section] = value
    styled = Styled(random)
    for name, part in parts.items():
        if part:
            put(f"policies/{name}", styled.file(part))
    return styled.comments


def on_disk():
    return {path: path.read_bytes() for path in Path("policies").rglob("*.y*ml")}


@pytest.mark.parametrize("seed", cases(100))
@pytest.mark.slow
def test_an_edit_gives_the_intended_policy_keeps_comments_and_changes_nothing_the_second_time(seed):
    random = Random(seed)
    policy = model.random_policy(random)
    comments, before = write_in_style(random, policy), on_disk()
    (arguments, predict), expected = random_command(random, policy), deepcopy(policy)
    try:
        code = predict(expected) or 0
    except model.CannotError:
        code, expected = 1, policy
    put("expected/workspace.yaml", expected)

    cli(*arguments).exits(code)

    after = on_disk()
    assert load_policies(Path("policies")) == load_policies(Path("expected")), arguments
    assert after == before or expected != policy
    text = "".join(map(decode, after.values()))
    for path in (path for comment, path in comments.items() if text.count(comment) != 1):
        assert path is not None
        assert arguments[0] != "rename"
        assert not model.has_entry(expected, path), path
    for path, data in after.items():
        assert encoding_of(data) == encoding_of(before[path])
        assert "\n" not in decode(data).replace("\r\n", "") or "\r\n" not in decode(before[path])

    cli(*arguments).exits(code)
    assert on_disk() == after
