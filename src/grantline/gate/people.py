"""How a listed person's access may widen although their diff for today shows nothing of it."""

from collections.abc import Iterable, Iterator

from grantline.access.bounds import no_more_than
from grantline.access.diff import AccessChange, access_changes, maybe_changed
from grantline.access.effective import AccessTable
from grantline.access.sentences import gains, grant_of
from grantline.gate.invitees import Invitees
from grantline.gate.unlisted import Unlisted
from grantline.gate.versions import Versions
from grantline.model import Expiry, Finding
from grantline.model.finding import warning
from grantline.model.names import key_of, listing


class People:
    def __init__(self, versions: Versions, unlisted: Unlisted, shown: Iterable[AccessChange]) -> None:
        self.versions, self._unlisted, self._invitees = versions, unlisted, Invitees(versions)
        #: Those who trip the gate by their diff, and of whom no more need be said today.
        self._shown = {key_of(person) for change in shown if change.widens for person in change.people}

    def keep_more(self) -> Iterator[Finding]:
        """A live plan shows nothing for access that was given by hand or has run out, and is now declared."""
        versions = self.versions
        for change in access_changes(versions.before, versions.after) if versions.live else ():
            for name in change.people if change.widens else ():
                if key_of(name) not in self._shown:
                    message = f"Compared with the base, {name} {gains(change)}."
                    hint = "They have that today. The base would take it away, and this change keeps it."
                    yield warning(
                        "widens-unseen", message, hint, versions.policy.place("member", key_of(name))
                    )

    def widen_unseen(self) -> Iterator[Finding]:
        before, after = self.versions.before, self.versions.after
        everyone = self._invitees.wait_differently or self._unlisted.matters
        people = set(after.workspace.members) if everyone else maybe_changed(before, after)
        if "member" in self.versions.policy.unmanaged:
            people |= {
                person for person in after.workspace.members if self.versions.lets_go("member", person)
            }
        affected: dict[str, list[str]] = {}
        for person in sorted(people - self._shown):
            if effect := self._unseen_effect(person, before, after):
                affected.setdefault(effect, []).append(person)
        for effect, own in affected.items():
            names = listing(after.workspace.name("member", person) for person in own)
            hint = "" if self.versions.live else "The files cannot tell. `grantline plan` can."
            yield warning(
                "widens-unseen", f"{names} {effect}.", hint, self.versions.policy.place("member", own[0])
            )

    def widen_later(self) -> Iterator[Finding]:
        """Putting off an `until`, or giving the same by another route, alters nothing today."""
        versions = self.versions
        said: dict[str, set[str | None]] = {}
        for expiry, before, after in versions.later():
            person = expiry.person
            # What is left of a widening that the diff shows, once a part of it has ended, is no news.
            is_shown = person in self._shown and before[person] == versions.before[person]
            if is_shown and after[person].known and no_more_than(after[person], versions.after[person]):
                continue
            if not (effect := self._effect(person, before, after)):
                continue
            if person not in said:
                said[person] = {self._effect(person, versions.before, versions.after)}
            if effect not in said[person]:
                said[person].add(effect)
                name = after.workspace.name("member", person)
                message = f"{self._what_ends(expiry)} From then on, this change means that {name} {effect}."
                yield warning("widens-later", message, place=versions.policy.place("member", person))

    def _effect(self, person: str, before: AccessTable, after: AccessTable) -> str | None:
        widening = [change for change in access_changes(before, after, [person]) if change.widens]
        return gains(widening[0]) if widening else self._unseen_effect(person, before, after)

    def _unseen_effect(self, person: str, before: AccessTable, after: AccessTable) -> str | None:
        if effect := self._unlisted.effect_on(person, before, after):
            return effect
        gaining = self._invitees.may_gain(person, before, after)
        return "may get more if they have yet to accept their invitation" if gaining else None

    def _what_ends(self, expiry: Expiry) -> str:
        if old := self.versions.base_expiries.get(expiry):
            return f"{grant_of(self.versions.base, old.grant)} was to end after {old.until}."
        return f"{grant_of(self.versions.policy, expiry.grant)} ends after {expiry.until}."
