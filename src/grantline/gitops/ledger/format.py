"""The ledger's files, as JSON. docs/ledger.md describes them."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from grantline.model.facts import Edits, Fact, Facts, Value, edits_between, with_values
from grantline.model.memory import Author, Flight, Gain, Memory, Write

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class State:
    """One workspace's `state.json`."""

    memory: Memory
    #: The branch's tip when it was written.
    commit: str
    time: datetime
    #: It goes up with each change that another run must know of before it writes.
    serial: int
    #: The last run to set out to write. Any other must stop.
    writer: str = ""


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One line of a day's events."""

    time: datetime
    event: Literal["started", "write", "by-hand", "found", "given-back", "withheld", "alive"]
    #: Who wrote it, or else who saw it.
    author: Author
    summary: str = ""
    #: For a write: its status, or `landed` if only a later run saw that it took effect.
    outcome: str = ""
    #: Whether the write took access away ahead of a merge.
    emergency: bool = False
    edits: Edits = field(default_factory=dict)


def dump_state(state: State) -> str:
    """One fact a line, so that git shows what changed."""
    memory = state.memory
    heading = {"format_version": FORMAT_VERSION, "commit": state.commit, "time": _time(state.time)}
    heading |= {"serial": state.serial, "writer": state.writer, "basis": memory.basis}
    differences = {fact: now for fact, (_, now) in edits_between(memory.agreed, memory.seen).items()}
    lists: dict[str, Iterable[Any]] = {
        "agreed": _rows(memory.agreed.items()),
        "seen_otherwise": _rows(differences.items()),
        "passed": _rows(memory.passed),
        "unreported": map(_flight, memory.flights),
        "unmanaged_gains": (
            [f, g.before, g.after, _time(g.reported)] for f, g in sorted(memory.gains.items())
        ),
    }
    parts = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in heading.items()]
    for name, rows in lists.items():
        lines = ",".join(f"\n  {json.dumps(row)}" for row in rows)
        parts.append(f'"{name}": [{lines}\n ]' if lines else f'"{name}": []')
    return "{\n " + ",\n ".join(parts) + "\n}\n"


def load_state(text: str) -> State:
    """Raises ValueError, TypeError or LookupError if it is damaged."""
    data = json.loads(text)
    agreed = _facts(data["agreed"])
    bytes.fromhex(data["commit"])  # it is given to git
    flights = (
        Flight(
            Author(flight["run"], flight["by"], flight["commit"]),
            tuple(Write(w["summary"], _facts(w["values"]), w["gives"]) for w in flight["writes"]),
            flight["until"] and datetime.fromisoformat(flight["until"]),
        )
        for flight in data["unreported"]
    )
    memory = Memory(
        basis=data["basis"],
        agreed=agreed,
        seen=with_values(agreed, _facts(data["seen_otherwise"])),
        passed=frozenset((tuple(fact), _value(value)) for fact, value in data["passed"]),
        flights=tuple(flights),
        gains={
            tuple(fact): Gain(_value(before), _value(after), time and datetime.fromisoformat(time))
            for fact, before, after, time in data["unmanaged_gains"]
        },
    )
    time = datetime.fromisoformat(data["time"])
    return State(
        memory=memory, commit=data["commit"], time=time, serial=data["serial"], writer=data["writer"]
    )


def dump_entry(entry: Entry) -> str:
    line = {"format_version": FORMAT_VERSION, "time": _time(entry.time), "event": entry.event}
    changes = [{"fact": fact, "before": was, "after": now} for fact, (was, now) in entry.edits.items()]
    more = {
        "summary": entry.summary,
        "outcome": entry.outcome,
        "emergency": entry.emergency,
        "changes": changes,
    }
    return json.dumps(line | entry.author._asdict() | {name: v for name, v in more.items() if v}) + "\n"


def load_entry(line: str) -> Entry:
    """Raises as `load_state` does."""
    data = json.loads(line)
    return Entry(
        time=datetime.fromisoformat(data["time"]),
        event=data["event"],
        author=Author(data["run"], data["by"], data["commit"]),
        summary=data.get("summary", ""),
        outcome=data.get("outcome", ""),
        emergency=data.get("emergency") is True,
        edits={tuple(c["fact"]): (_value(c["before"]), _value(c["after"])) for c in data.get("changes", ())},
    )


def _flight(flight: Flight) -> dict[str, Any]:
    writes = [{**write._asdict(), "values": _rows(write.values.items())} for write in flight.writes]
    return {**flight.author._asdict(), "until": _time(flight.until), "writes": writes}


def _rows(pairs: Iterable[tuple[Fact, Value]]) -> list[tuple[Fact, Value]]:
    return sorted(pairs, key=lambda pair: (pair[0], str(pair[1])))


def _facts(rows: list[Any]) -> Facts:
    return {tuple(fact): _value(value) for fact, value in rows}


def _value(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _time(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z") if moment else None
