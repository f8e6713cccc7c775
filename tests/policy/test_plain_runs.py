"""Blanking out runs of plain lines changes nothing that is read, not even a position or an error."""

import random

import pytest

from grantline.model import PolicyError
from grantline.policy.read import yaml_nodes
from grantline.policy.read.plain_runs import without_runs
from grantline.policy.read.source import Source
from tests.support.cli import cases

WORDS = ["a@x.com", "b", "Data Engineer", "007", "no", "x ", "a  b", "a - b", "e-", "nullable"]
ODD = [
    "null",
    "NULL",
    "~",
    "",
    "'q'",
    "&a v",
    "*a",
    "a: b",
    "a #c",
    "[",
    "]",
    "\u00e9",
    "\U0001f600",
    "w" * 64,
    "|",
]
OPENINGS = ["k{}:"] * 12 + [
    "k{}: &a",
    "k{}: |",
    "k{}: >-",
    'k{}: "',
    "k{}: [",
    "k{}: {{",
    "k{}: text",
    "? k{}",
    "---",
]
BETWEEN = [
    '"',
    "]",
    "}",
    "  more",
    "   more",
    "# note",
    "",
    "  <<: *a",
    "\t",
    "  - - x",
    "  ? x",
    "...",
    "%YAML 1.2",
]


def some_text(rng):
    lines = []
    for number in range(rng.randrange(1, 4)):
        lines.append(rng.choice(OPENINGS).format(number))
        indent, is_list = " " * rng.choice([0, 2, 2, 4]), rng.random() < 0.5
        for _ in range(rng.randrange(3, 10)):
            value = rng.choice(ODD if rng.random() < 0.04 else WORDS)
            key = "null" if rng.random() < 0.03 else f"p{rng.randrange(150)}"
            lines.append(f"{indent}- {value}" if is_list else f"{indent}{key}: {value}")
            lines += [rng.choice(BETWEEN)] * (rng.random() < 0.04)
        lines += [rng.choice(BETWEEN)] * (rng.random() < 0.2)
    return rng.choice(["\n", "\n", "\r\n"]).join(lines) + rng.choice(["", "\n"])


def with_positions(value):
    if isinstance(value, yaml_nodes.Map):
        return [
            (k, value.key_at[k], value.value_at[k], with_positions(v)) for k, v in value.items()
        ], value.start
    if isinstance(value, yaml_nodes.Seq):
        return list(map(with_positions, value)), value.value_at, value.start
    return value


def read(text):
    try:
        documents, findings = yaml_nodes.read_documents(Source("f.yaml", text))
    except PolicyError as error:
        return error.findings
    return with_positions(documents), findings


@pytest.mark.parametrize("seed", cases(3))
def test_a_file_reads_the_same_with_and_without_the_shortcut(seed, monkeypatch):
    rng = random.Random(seed)
    texts = [some_text(rng) for _ in range(400)]
    monkeypatch.setattr(yaml_nodes, "MAX_VALUES", rng.choice([30, 1000]))
    quick = list(map(read, texts))
    assert sum(bool(without_runs(text)[1]) for text in texts) > 200
    monkeypatch.setattr(yaml_nodes, "without_runs", lambda text: (text, {}))
    for text, found in zip(texts, quick, strict=True):
        assert found == read(text), text
