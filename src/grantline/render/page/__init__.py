"""The access review as one HTML page that makes no request.

Names reach the page in two ways only: escaped by Jinja, or as JSON that the script sets as `textContent`.
"""

from base64 import b64encode
from hashlib import sha256
from pathlib import Path

import jinja2

from grantline.access.review import EXPIRING_SOON
from grantline.app.audit.report import Review
from grantline.render.applied import excess_in_words, mark_of
from grantline.render.escape import inert
from grantline.render.page.data import page_data
from grantline.version import __version__

_HERE = Path(__file__).parent


def as_html(review: Review) -> str:
    style, script = ((_HERE / name).read_text(encoding="utf-8") for name in ("review.css", "review.js"))
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["inert"] = inert
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string((_HERE / "review.html").read_text(encoding="utf-8")).render(
        review=review,
        summary=review.summary,
        platform=review.profiles.policy.platform,
        policy=review.profiles.policy,
        still_in_force=[
            (review.profiles.side_of(key)[key].person, mark_of(own), excess_in_words(own))
            for key, own in review.profiles.excess.items()
        ],
        data=page_data(review),
        style=style,
        script=script,
        hashes=[b64encode(sha256(text.encode()).digest()).decode() for text in (style, script)],
        soon=EXPIRING_SOON.days,
        version=__version__,
    )
