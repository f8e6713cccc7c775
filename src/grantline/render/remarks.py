"""What `revoke --csv` says of a worksheet's lines."""

from collections.abc import Iterator, Mapping, Sequence

from grantline.app.edit.certify import Remark, Status
from grantline.render.columns import bold
from grantline.render.text import signed

#: Each heading, with the sign of its entries. What needs a person comes last, where it is seen.
_HEADINGS: Mapping[Status, tuple[str, str]] = {
    "revoked": ("Revoked", "-"),
    "gone": ("No longer in the files", "~"),
    "changed": ("Changed since the worksheet was made", "~"),
    "unlisted": ("Not in the worksheet, so new since or left out", "+"),
    "undecided": ("Undecided", "~"),
    "left": ("Marked `revoke`, and left for a person", "!"),
}


def as_text(remarks: Sequence[Remark]) -> str:
    several = len({remark.workspace for remark in remarks}) > 1
    blocks = [
        "\n".join([bold(f"{heading} ({len(own):,}):"), *_lines(own, sign, several)])
        for status, (heading, sign) in _HEADINGS.items()
        if (own := [remark for remark in remarks if remark.status == status])
    ]
    return "\n\n".join(blocks) or "Every grant is marked `keep`, and none has changed."


def _lines(remarks: Sequence[Remark], sign: str, several: bool) -> Iterator[str]:
    """People of whom the same is said share an entry."""
    alike: dict[tuple[str, str], list[Remark]] = {}
    for remark in remarks:
        what = f"{remark.kind} {remark.name}".strip() + f" in {remark.workspace}" * several
        alike.setdefault((what, remark.detail), []).append(remark)
    for (what, detail), own in sorted(alike.items()):
        people = (remark.email + f" (line {remark.line})" * bool(detail and remark.line) for remark in own)
        yield signed(sign, f"{what}: {', '.join(people)}", 2)
        yield from [signed(" ", detail, 4)] * bool(detail)
