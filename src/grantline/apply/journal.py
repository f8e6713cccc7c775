"""An append-only record of applies, one JSON object a line.

A step is logged as `started` before it is sent and again with its outcome. So after a crash,
a `started` with no outcome is exactly what may or may not have happened.
"""

import json
import os
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from grantline.model import GrantlineError, Step
from grantline.plan.order.steps import as_data

FORMAT_VERSION = 1


class Journal:
    def __init__(
        self,
        path: Path,
        workspace: str,
        target: str,
        commit: str | None,
        note_parking: Callable[[str], None] | None = None,
    ) -> None:
        """`note_parking` keeps a second record of someone who is about to be parked."""
        self.path, self._heading = path, {"workspace": workspace, "target": target, "commit": commit}
        self._opened, self._note_parking = False, note_parking

    def record(self, step: Step, summary: str, outcome: str, detail: str = "") -> None:
        if self._note_parking and step.parks and outcome == "started":
            self._note_parking(step.key)
        entry = {
            "format_version": FORMAT_VERSION,
            "time": datetime.now(UTC).isoformat(timespec="milliseconds"),
        }
        entry |= {
            **self._heading,
            "step": as_data(step),
            "summary": summary,
            "outcome": outcome,
            "detail": detail,
        }
        try:
            if not self._opened:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as stream:
                if not self._opened and stream.seek(0, os.SEEK_END):
                    stream.seek(-1, os.SEEK_END)
                    stream.write(b"" if stream.read(1) == b"\n" else b"\n")  # a full disk may have cut a line
                stream.write(json.dumps(entry).encode() + b"\n")
            self._opened = True
        except OSError as error:
            raise GrantlineError(f"The journal {self.path} cannot be written: {error.strerror}.") from None

    def entries(self) -> Iterator[dict[str, Any]]:
        """This workspace's entries, oldest first."""
        try:
            lines = self.path.read_bytes().splitlines()
        except OSError:
            return
        for line in lines:
            try:
                entry = json.loads(line)
            except ValueError:
                continue
            ours = isinstance(entry, dict) and isinstance(entry.get("step"), dict)
            if ours and all(entry.get(name) == self._heading[name] for name in ("workspace", "target")):
                yield entry
