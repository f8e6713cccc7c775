"""Tries the write assumptions on throw-away things, through the same writer that an apply uses."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

from grantline.model import Kind, PlatformError, Step, Thing, Workspace
from grantline.model.finding import Reason
from grantline.model.names import count, listing
from grantline.providers.protocol import Check, MaybeWrittenError, UnreachableError
from grantline.providers.waiting import StoppedError
from grantline.providers.zeotap import doctor
from grantline.providers.zeotap.convert import thing_of
from grantline.providers.zeotap.platform import THROWAWAY
from grantline.providers.zeotap.shapes import GroupShape
from grantline.providers.zeotap.throwaways import DELETION_ORDER, Throwaways, looks
from grantline.providers.zeotap.write_assumptions import ASSUMPTIONS, LISTS, NEED_A_PERSON, Assumption
from grantline.providers.zeotap.writer import ZeotapWriter

#: Failures that say nothing about the assumption in hand.
_INCONCLUSIVE: frozenset[Reason] = frozenset(
    {"interrupted", "unavailable", "token", "permission", "connection", "edited"}
)
_API_NAMES = {"role": "role_id", "filters": "subset_ids"}
_EARLIER_FAILURE = "it relies on an assumption that did not pass"
_CLEAR_UP = "Run this again, or delete or rename it on the platform."


class _NothingToProveError(Exception):
    """After an earlier failure, the outcome would say nothing about this assumption."""


def run(writer: ZeotapWriter, read: Sequence[Check]) -> list[Check]:
    """The checks that reading gave, less any that writing has settled, and then the new ones."""
    written = _WriteTest(writer).run()
    settled = {doctor.PUTS, *NEED_A_PERSON}
    if Check("ok", LISTS.subject) in written:
        settled |= {doctor.FILTERS, doctor.GROUPS, doctor.GROUP_FILTERS}
    return [
        *(check for check in read if check.outcome != "untested" or check.subject not in settled),
        *written,
        *(Check("untested", subject, why) for subject, why in NEED_A_PERSON.items()),
    ]


class _WriteTest:
    def __init__(self, writer: ZeotapWriter) -> None:
        self.writer, self.api = writer, writer.api
        self.throwaways = Throwaways(self.api)
        #: The throw-away things alone, as last read.
        self.state = Workspace()
        #: How many of each kind may have been made.
        self.made = dict.fromkeys(DELETION_ORDER, 0)
        #: Kinds that get no further write: one could not be read back, or the group has a member.
        self.off_limits: set[Kind] = set()

    def run(self) -> list[Check]:
        subject = "No throw-away of an earlier run is in the way"
        try:
            removed = sum(map(self.throwaways.remove, DELETION_ORDER))
        except PlatformError as error:
            untested = (Check("untested", a.subject, "nothing was made") for a in ASSUMPTIONS)
            return [Check("failed", subject, f"{error} {_CLEAR_UP}"), *untested]
        checks = [Check("ok", subject, f"{count(removed, 'leftover')} deleted" if removed else "")]
        try:
            checks += self._try_all()
        finally:
            with self.api.client.waiter.uninterrupted():
                checks += map(self._clean_up, DELETION_ORDER)
        return checks

    def _try_all(self) -> Iterator[Check]:
        passed, obstacles = set[str](), list[PlatformError]()
        for assumption in ASSUMPTIONS:
            subject = assumption.subject
            if any(isinstance(error, StoppedError | UnreachableError) for error in obstacles):
                yield Check("untested", subject, "the test stopped before this")
                continue
            try:
                if not passed.issuperset(need.subject for need in assumption.needs):
                    raise _NothingToProveError
                self._try(assumption)
            except _NothingToProveError:
                yield Check("untested", subject, _EARLIER_FAILURE)
            except PlatformError as error:
                obstacles += [error] if error.reason in _INCONCLUSIVE else []
                yield Check("untested" if error in obstacles else "failed", subject, str(error))
            else:
                passed.add(subject)
                yield Check("ok", subject)
        if obstacles:
            yield Check("failed", "Nothing kept the write test from finishing", str(obstacles[0]))

    def _try(self, assumption: Assumption) -> None:
        if assumption is LISTS:
            problem = None
            for _ in looks(self.api):
                if not (problem := next(self._wrong_in_lists(), None)):
                    return
            raise PlatformError(problem)
        for step in assumption.steps:
            if step.kind in self.off_limits or self.state.shows(step):
                raise _NothingToProveError
            if step.kind == "group" and any(map(step.values.get, ("role", "filters", "permissions"))):
                self._require_empty_group("edited")
            self._write(step)
            if (step.action, step.kind) == ("create", "group"):
                self._require_empty_group("refused")

    def _require_empty_group(self, reason: Reason) -> None:
        if self.throwaways.has_members(self.state.groups[THROWAWAY].id):
            self.off_limits.add("group")
            raise PlatformError("The group has a member, so nothing more is written to it.", reason=reason)

    def _write(self, step: Step) -> None:
        wanted, doubt = self.state.after(step).all(step.kind)[step.key], None
        try:
            self.writer.write(step, self.state)
        except MaybeWrittenError as error:
            doubt = error
        self.made[step.kind] += step.action == "create"
        wrong: list[str] = []
        for _ in looks(self.api):
            self.off_limits.add(step.kind)
            self._read_back(step)
            self.off_limits.remove(step.kind)
            if not (wrong := _differences(wanted, self.state.all(step.kind).get(step.key))):
                return
        raise doubt or PlatformError(f"The write was accepted, but reading back differs: {listing(wrong)}.")

    def _read_back(self, step: Step) -> None:
        self.state = self.writer.read_back([step], self.state)
        # A group's permissions have an endpoint of their own, and a write to either half may clear the other.
        is_group = step.kind == "group" and step.key in self.state.groups
        if is_group and step.values.keys() & {"permissions", "name"}:
            other_half = {} if "permissions" in step.values else {"permissions": None}
            self.state = self.writer.read_back([replace(step, values=other_half)], self.state)

    def _wrong_in_lists(self) -> Iterator[str]:
        """A plan reads the lists, and does not ask for the filters of a group that counts none."""
        for kind in DELETION_ORDER:
            listed = {item.id: item for item in self.throwaways.listed(kind)}
            for thing in self.state.all(kind).values():
                item = listed.get(thing.id)
                if isinstance(item, GroupShape):
                    counted = item.subset_count in (None, len(self.state.groups[THROWAWAY].filters))
                    wrong = [] if counted else ["`subset_count`"]
                else:
                    wrong = _differences(thing, thing_of(item, self.state, THROWAWAY) if item else None)
                if wrong:
                    yield f"The list of {kind}s differs: {listing(wrong)}."

    def _clean_up(self, kind: Kind) -> Check:
        subject = f"A throw-away {kind} can be deleted, and none is left"
        try:
            removed = self.throwaways.remove(kind)
        except PlatformError as error:
            left = f"A {kind} named '{THROWAWAY}...' may remain."
            return Check("failed", subject, f"{error} {left} {_CLEAR_UP}")
        if removed < self.made[kind]:
            why = "one was asked for and never showed; if it does, the next run deletes it"
            return Check("untested", subject, why)
        return Check("ok", subject) if removed else Check("untested", subject, "none was made")


def _differences(wanted: Thing, found: Thing | None) -> list[str]:
    if found is None:
        return ["the object is missing"]
    names = (field.name for field in fields(wanted) if field.compare)
    return [f"`{_API_NAMES.get(n, n)}`" for n in names if getattr(wanted, n) != getattr(found, n)]
