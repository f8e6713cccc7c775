"""What became of each step."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal, TypeAlias

from grantline.model import Step
from grantline.model.finding import Reason

#: `unconfirmed` was sent and may have taken effect. `left` was not reached. `manual` is for a person to do.
Status: TypeAlias = Literal["done", "failed", "unconfirmed", "skipped", "left", "manual"]


@dataclass(frozen=True)
class Outcome:
    step: Step
    #: The step in words.
    summary: str
    status: Status
    detail: str = ""
    #: Why it is `failed`, `unconfirmed` or `left`.
    reason: Reason | None = None
    time: datetime = field(default_factory=lambda: datetime.now(UTC), compare=False, repr=False)
