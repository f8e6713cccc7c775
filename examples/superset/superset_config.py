"""Settings for a throwaway Superset on loopback. They are not safe for any other."""

import json
import os

SECRET_KEY = "for-a-throwaway-server-on-loopback-and-no-other"
# Lets a SQLite file be a data source.
PREVENT_UNSAFE_DB_CONNECTIONS = False
# The default hash takes 0.4 s for each sign-in and each new user.
FAB_PASSWORD_HASH_METHOD = "pbkdf2:sha256:1"
WTF_CSRF_ENABLED = True

globals().update(json.loads(os.environ.get("THROWAWAY_SETTINGS", "{}")))
