"""Zeotap Composable CDP. `docs/platforms.md` says what is documented and what is assumed."""

from dataclasses import replace
from functools import partial

from grantline.model import Settings
from grantline.providers.credentials import credentials_for
from grantline.providers.protocol import Connection, Context, Provider
from grantline.providers.zeotap.platform import PLATFORM


def connect(settings: Settings, context: Context) -> Connection:
    # requests and pydantic are slow to import, and offline commands need only the platform.
    from grantline.providers.zeotap import doctor, endpoints, reader, writer

    credentials = credentials_for(settings.name, context.environ)
    credentials = replace(credentials, url=credentials.url.removesuffix("/api/v1"))
    rate = (
        PLATFORM.requests_per_minute if settings.requests_per_minute is None else settings.requests_per_minute
    )
    api = endpoints.Endpoints(credentials, settings.id, context.progress, rate)
    return Connection(
        target=credentials.url,
        reader=reader.ZeotapReader(api, settings),
        writer=writer.ZeotapWriter(api),
        checks=partial(doctor.checks, api),
        close=api.client.close,
    )


provider = Provider(platform=PLATFORM, connect=connect)
