"""Ways for the sandbox to misbehave. Each is a function of the request and the next handler."""

import json
import re
import time
from dataclasses import replace
from itertools import count
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

from grantline.sandbox.routes import handle
from grantline.sandbox.server import Response
from grantline.sandbox.store import Store
from tests.support.site import path_of

WRITE = r"(POST|PUT|DELETE) .*"


def on(pattern, fault, times=None, after=0):
    """The fault, for requests that match `METHOD path`: `times` of them, once `after` have passed."""
    seen = count()

    def maybe(request, proceed):
        if re.fullmatch(pattern, f"{request.method} {path_of(request)}"):
            number = next(seen)
            if number >= after and (times is None or number < after + times):
                return fault(request, proceed)
        return proceed(request)

    return maybe


def answer(status, body=None, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return lambda request, proceed: Response(status, {"error": "injected"} if body is None else body, headers)


def hang_up(request, proceed):
    raise ConnectionResetError


def commit_then(fault):
    def lose_the_reply(request, proceed):
        proceed(request)
        return fault(request, None)

    return lose_the_reply


def stall(seconds):
    def wait(request, proceed):
        time.sleep(seconds)
        raise ConnectionResetError

    return wait


def meanwhile(action):
    """Someone else does something just before the request arrives."""

    def interfere(request, proceed):
        action()
        return proceed(request)

    return interfere


def edit_reply(change):
    def edit(request, proceed):
        response = proceed(request)
        return replace(response, body=change(response.body)) if response.status < 300 else response

    return edit


def edit_lists(change):
    return edit_reply(lambda body: change(body) if isinstance(body, dict) and "pagination" in body else body)


def edit_body(change):
    return lambda request, proceed: proceed(
        replace(request, body=json.dumps(change(json.loads(request.body))).encode())
    )


def ignore_field(name):
    return edit_body(lambda body: {key: value for key, value in body.items() if key != name})


def with_query(**values):
    def rewrite(request, proceed):
        url = urlsplit(request.target)
        return proceed(
            replace(request, target=f"{url.path}?{urlencode(dict(parse_qsl(url.query)) | values)}")
        )

    return rewrite


def shuffled(rng):
    return edit_lists(lambda body: body | {"data": rng.sample(body["data"], len(body["data"]))})


bare_lists = edit_lists(lambda body: body["data"])
#: A PUT that clears whatever it is not sent.
put_replaces = on(
    r"PUT (groups|roles|subsets)/[^/]+",
    edit_body(lambda body: {"description": "", "role_id": None, "subset_ids": [], "permissions": [], **body}),
)


def stale_reads(site, reads, when=lambda: True):
    """After a write, the next reads still see the state from before it."""
    past = {"left": 0}

    def lag(request, proceed):
        with site._lock:
            if request.method != "GET":
                past.update(left=reads if when() else 0, data=site.store._db.serialize())
            elif past["left"] > 0:
                past["left"] -= 1
                store = Store(Path(":memory:"))
                store._db.deserialize(past["data"])
                try:
                    return handle(store, request)
                finally:
                    store.close()
        return proceed(request)

    return lag
