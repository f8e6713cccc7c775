"""What `grantline doctor` can tell about a Superset by reading."""

from collections.abc import Iterator

from grantline.model import PlatformError
from grantline.model.names import count, listing
from grantline.providers.protocol import Check
from grantline.providers.superset.platform import ALL_DATA, BUILTIN_ROLES
from grantline.providers.superset.reader import SupersetReader


def checks(reader: SupersetReader) -> Iterator[Check]:
    session, live = reader.api.session, reader.read()
    assert live.catalogue
    way = "a password" if session.by_password else "an API key"
    yield Check("ok", "Superset says who is signed in", f"{live.caller}, with {way}")

    inactive = sum(not user.active for user in reader.accounts.values())
    users, rules = count(len(live.members), "active user"), count(len(live.filters), "rule")
    yield Check("ok", "Each list is as long as Superset says", f"{users}, {inactive:,} inactive, {rules}")

    subject = "Every dataset is listed"
    if live.catalogue.hides_datasets:
        yield Check("untested", subject, f"without '{ALL_DATA[0]}', only some are")
    else:
        yield Check("ok", subject, count(len(live.catalogue.datasets), "dataset"))

    subject = "The built-in roles are there"
    if missing := [name for name in BUILTIN_ROLES if name not in live.catalogue.roles]:
        detail = f"no role is called {listing(missing)}"
        yield Check("failed" if "Admin" in missing else "untested", subject, detail)
    else:
        yield Check("ok", subject, listing(BUILTIN_ROLES))

    subject = "Superset hands out a CSRF token, which writes need"
    try:
        session.write_headers()
    except PlatformError as error:  # an account that only reads does without
        yield Check("untested", subject, str(error))
    else:
        yield Check("ok", subject)
    yield Check("untested", "SQL Lab applies row rules", "it does only with the feature flag RLS_IN_SQLLAB")
