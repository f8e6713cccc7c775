"""The parts that the answers of `explain` and `who-can` share."""

from collections.abc import Iterable, Mapping

from grantline.access.effective import via
from grantline.access.holdings import Holding
from grantline.access.profile import FilterUse
from grantline.model import Policy
from grantline.model.names import listing
from grantline.render.escape import inert
from grantline.render.wrap import cells

_WIDEST = 40


def columns(rows: Mapping[str, str]) -> list[str]:
    """One very long entry does not push all the others to the right."""
    width = max((size for size in map(cells, rows) if size <= _WIDEST), default=0)
    return [inert(f"  {left}{' ' * (width - cells(left))}  {right}".rstrip()) for left, right in rows.items()]


def answer(lines: Iterable[str], policy: Policy) -> str:
    """An answer from history ends by saying so."""
    past = policy.origin.past
    return "\n".join([*lines, *(["", str(past)] if past else []), ""])


def filter_in_words(use: FilterUse, paths: Mapping[str, tuple[str, ...]]) -> str:
    content = f"({use.category or 'no category'}): {use.condition}" if use.condition else "(unmanaged)"
    content += f", on {listing(use.datasets)}" if use.datasets else ""
    groups = listing(name + via(paths.get(name, ())) for name in use.groups)
    route = f"through {groups}" if use.groups else "as no role of theirs is excepted"
    if use.roles:
        route = f"through role {listing(use.roles)}" + f" (group {groups})" * bool(use.groups)
    return f"filter {use.name} {content}, {route}"


def terms_of(grants: Iterable[Holding]) -> str:
    """The ends and reasons in brackets, to follow the grants."""
    return "".join(f" [{grant.name}: {grant.terms}]" for grant in grants if grant.terms)
