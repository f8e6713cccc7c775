"""The vendor's permission table, written down a second time so that a slip in either copy shows."""

_EVERYONE = """
    sources.read destinations.read identity_graphs.read journeys.read events.read loaders.read
    governance.read insights.read settings.read agent.read roles.read
    models.read models.create models.update models.delete
    syncs.read syncs.create syncs.update syncs.delete syncs.trigger
    audiences.read audiences.create audiences.update audiences.delete
    traits.read traits.create traits.update traits.delete
"""
_ADMINS = """
    sources.create sources.update sources.delete sources.test
    destinations.create destinations.update destinations.delete destinations.test
    destinations.manage destinations.configure_sync
    identity_graphs.manage journeys.manage events.manage loaders.manage
    governance.manage settings.manage agent.manage roles.write
"""

OWNER, ADMIN, MEMBER = (f"00000000-0000-0000-0000-00000000000{number}" for number in (1, 2, 3))
BUILT_IN = {
    OWNER: ("owner", sorted((_EVERYONE + _ADMINS).split())),
    ADMIN: ("admin", sorted((_EVERYONE + _ADMINS).split())),
    MEMBER: ("member", sorted(_EVERYONE.split())),
}
