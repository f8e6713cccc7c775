"""A SCIM 2.0 service (RFC 7643 and 7644): users with their roles, and groups."""

from dataclasses import replace

from grantline.model import Platform, Settings
from grantline.providers.credentials import credentials_for
from grantline.providers.protocol import Connection, Context, Provider
from grantline.providers.scim.profiles import GENERIC, PROFILES, ranked

_ROLES = ranked("owner", "admin", "member")

PLATFORM = Platform(
    title="SCIM",
    roles=_ROLES,
    permissions=_ROLES["owner"],
    kinds=frozenset({"member", "group"}),
    admin_permission="role:admin",
    named_roles=True,
    several_roles=True,
    services={name: profile.service for name, profile in PROFILES.items()},
    full_names=True,
    renames_members=True,
    opaque_grants=True,
    id_is_label=True,
)


def connect(settings: Settings, context: Context) -> Connection:
    # requests and pydantic are slow to import, and offline commands need only the platform.
    from grantline.providers.scim import doctor, reader, roles, service, writer

    credentials = credentials_for(settings.name, context.environ)
    profile = PROFILES[settings.service] if settings.service else GENERIC
    pace = (
        profile.requests_per_minute if settings.requests_per_minute is None else settings.requests_per_minute
    )
    api = service.Service(credentials, profile, context.progress, pace)
    platform = replace(PLATFORM, single_roles=settings.single_roles)
    platform = platform.for_service(settings.service).with_roles(settings.roles)
    reading = reader.ScimReader(api, roles.Roles(profile, platform, settings), settings)
    return Connection(
        target=credentials.url,
        reader=reading,
        writer=writer.ScimWriter(reading),
        checks=lambda: doctor.checks(reading),
        suggested_service=lambda: reading.suggestion,
        close=api.client.close,
        token_digest=credentials.token_digest,
    )


provider = Provider(platform=PLATFORM, connect=connect)
