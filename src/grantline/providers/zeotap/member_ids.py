"""Which of a member's ids to put in a request.

The vendor's reference calls it `accountId`, and its guides `member_id`. A member may have both, and only
trying tells which one an endpoint takes. Trying is safe with an id that nobody else has in any field:
the request then reaches that member or nobody.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NoReturn

from grantline.model import Member, PlatformError, Step
from grantline.model.names import key_of, listing
from grantline.providers.http import StatusError
from grantline.providers.protocol import MaybeWrittenError
from grantline.providers.zeotap.shapes import PersonShape

#: How a server may answer an id that it does not know.
_UNKNOWN_ID = (400, 404, 422)
_BY_HAND = "Make this change on the platform, and run `grantline doctor`."


class MemberIds:
    def __init__(self) -> None:
        #: Each member's ids by field, under the id that `Member.id` holds.
        self._fields: dict[str, dict[str, str]] = {}
        self._addresses: dict[str, str] = {}
        #: For each id in any field, the `Member.id` of whoever has it, by their address.
        self._holders = defaultdict[str, dict[str, str]](dict)
        #: For each action, the field whose id was seen to work.
        self._working: dict[str, str] = {}

    def remember(self, members: Iterable[PersonShape]) -> None:
        for member in members:
            self._fields[member.id] = ids = member.ids
            self._addresses[member.id] = member.email
            for identifier in ids.values():
                self._holders[identifier][key_of(member.email)] = member.id

    def all(self) -> list[dict[str, str]]:
        return list(self._fields.values())

    def shared(self) -> list[str]:
        """The ids that could mean more than one person."""
        return sorted(filter(self._is_shared, self._holders))

    def identify(self, entry: PersonShape) -> str | None:
        """The `Member.id` of someone in a group's list. Their address and one of their ids must both fit."""
        if self._addresses.get(entry.id) == entry.email:  # the usual case
            return entry.id
        found = (self._holders.get(i, {}).get(key_of(entry.email)) for i in entry.ids.values())
        return next(filter(None, found), None)

    def write(
        self,
        step: Step,
        people: Sequence[Member],
        send: Callable[[list[str]], object],
        took_effect: Callable[[], bool],
    ) -> None:
        """Calls `send` with an id for each person, from one field after another until it works."""
        choices, withheld = self._choices(step, people)
        refusals, accepted = list[StatusError](), False
        try:
            for field, ids in choices.items():
                try:
                    send(ids)
                except StatusError as error:
                    if error.status not in _UNKNOWN_ID:
                        raise
                    refusals.append(error)
                    continue
                accepted = True
                if (len(choices) == 1 and not withheld) or self._working.get(step.action) == field:
                    return
                if took_effect():  # a server may also answer an unknown id with success
                    self._working[step.action] = field
                    return
        except PlatformError as error:
            if accepted and not isinstance(error, MaybeWrittenError):
                raise MaybeWrittenError(str(error), may_resend=False, reason=error.reason) from None
            raise
        _give_up(step, refusals, accepted, withheld)

    def _is_shared(self, identifier: str) -> bool:
        return len(self._holders.get(identifier, ())) > 1

    def _choices(self, step: Step, people: Sequence[Member]) -> tuple[dict[str, list[str]], str]:
        """The ids that are safe to send, by field and likeliest first; and why any other is withheld."""
        documented = "account_id" if step.kind == "member" else "member_id"
        choices, withheld = dict[str, list[str]](), ""
        fields = [self._working.get(step.action, documented), documented, "id", "account_id", "member_id"]
        for field in fields:
            ids = [self._fields.get(person.id, {}).get(field, person.id) for person in people]
            if shared := next((i for i in ids if self._is_shared(i)), None):
                names = listing(sorted(self._holders[shared]))
                withheld = f"The id {shared} was not sent, as it could mean any of {names}."
            elif ids not in choices.values():
                choices[field] = ids
        return choices, withheld


def _give_up(step: Step, refusals: list[StatusError], accepted: bool, withheld: str) -> NoReturn:
    refusal = next((error for error in refusals if error.status != 404), refusals[0] if refusals else None)
    not_found = step.action in ("delete", "leave") and any(error.status == 404 for error in refusals)
    said = " ".join(filter(None, [str(refusal or ""), withheld]))
    if accepted or not_found:
        # They may be gone already, or the id may be the wrong one. Only reading back can tell.
        message = f"{said} The platform may know them by another id. {_BY_HAND}".strip()
        raise MaybeWrittenError(message, may_resend=False, reason="refused")
    if refusal and not withheld:
        raise refusal
    raise PlatformError(f"{said} {_BY_HAND}", reason="refused")
