"""Apache Superset. `docs/superset.md` says how its users, roles and row rules map to ours."""

from dataclasses import replace
from functools import partial

from grantline.model import Settings
from grantline.providers.credentials import sign_in_for
from grantline.providers.protocol import Connection, Context, Provider
from grantline.providers.superset.platform import PLATFORM


def connect(settings: Settings, context: Context) -> Connection:
    # requests and pydantic are slow to import, and offline commands need only the platform.
    from grantline.providers.superset import doctor, endpoints, reader, session, writer

    credentials = sign_in_for(settings.name, context.environ)
    credentials = replace(credentials, url=credentials.url.removesuffix("/api/v1"))
    signed_in = session.Session(credentials, context.progress, settings.requests_per_minute or 0)
    reading = reader.SupersetReader(endpoints.Endpoints(signed_in))
    return Connection(
        target=credentials.url,
        reader=reading,
        writer=writer.SupersetWriter(reading),
        checks=partial(doctor.checks, reading),
        close=signed_in.client.close,
        token_digest=credentials.token_digest,
    )


provider = Provider(platform=PLATFORM, connect=connect)
