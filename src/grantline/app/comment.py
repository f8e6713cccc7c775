"""Posts the one grantline comment on a pull request, or updates it."""

from collections.abc import Mapping
from contextlib import closing

from grantline.gitops.forge.client import Forge, in_merge_queue
from grantline.model import GrantlineError
from grantline.policy.read.encoding import decode
from grantline.providers.protocol import Progress


def comment(content: bytes, environ: Mapping[str, str], progress: Progress) -> str:
    """Returns what became of it: `posted`, `updated`, or why it is not posted."""
    try:
        text = decode(content)
    except UnicodeDecodeError:
        text = ""
    if not text.strip():
        raise GrantlineError("The file is empty, or is not text. Write it with `--write markdown=FILE`.")
    if in_merge_queue(environ):  # a failure here would throw the pull request out of the queue
        return "not posted, as a job in a merge queue has no pull request"
    if environ.get("CI_MERGE_REQUEST_EVENT_TYPE") == "merge_train":
        return "not posted, as a merge train also holds the merge requests ahead of this one"
    forge = Forge(environ, progress)
    with closing(forge.client):
        return forge.comment(text)
