"""Compares one person's access with what they have at other times."""

from grantline.access.effective import Access
from grantline.rows.sets import EVERY_ROW


def covered(access: Access, bounds: tuple[Access, ...]) -> bool:
    """Whether each permission and each row is in one of the bounds."""
    if access in bounds:
        return True
    if not access.permissions <= frozenset().union(*(bound.permissions for bound in bounds)):
        return False
    if not access.permissions:
        # They can look at nothing, but filters also cut what their syncs send.
        return access.filtered.within(access.warehouse, *(bound.filtered for bound in bounds))
    return access.rows.within(access.warehouse, *(b.rows for b in bounds)) and not newly_bypassed(
        access, bounds
    )


def newly_bypassed(access: Access, bounds: tuple[Access, ...]) -> list[str]:
    """The datasets that they can read whole, by a way that ignores filters, and in no bound can."""
    new = access.bypassed.difference(*(bound.bypassed for bound in bounds))
    return sorted(name for name in new if not any(bound.rows[name] == EVERY_ROW for bound in bounds))


def no_more_than(access: Access, *bounds: Access) -> bool:
    """`covered`, with ownership too."""
    return covered(access, bounds) and access.owner <= any(bound.owner for bound in bounds)


def regains(now: Access, then: Access, given: Access) -> bool:
    """Whether `then` has something of `given` that `now` lacks."""
    permissions = (then.permissions - now.permissions) & given.permissions
    ownership = then.owner and given.owner and not now.owner
    return bool(permissions) or ownership or not (then.rows & given.rows).within(now.warehouse, now.rows)


def keeps(access: Access, before: Access, after: Access, now: Access) -> bool:
    """Whether it has all that the other three have in common."""
    kept = before.permissions & after.permissions & now.permissions
    return kept <= access.permissions and (
        not kept or (before.rows & after.rows & now.rows).within(now.warehouse, access.rows)
    )
