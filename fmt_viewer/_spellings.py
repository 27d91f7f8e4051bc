"""How periods and angles are written as text, which is the same in a flag and in a control."""

import re

from fmt_core._system import remedies
from fmt_core._system.arguments import bad_value

# A name may have commas and equals signs of its own, so a pair ends at the first turn that follows.
_ANGLE = re.compile(r"(?is)\s*(?P<name>.+?)\s*=\s*(?P<turn>none|[-+.\de]+)\s*(?:,|$)")


def _refusal(name: str, text: str, wanted: str) -> ValueError:
    return ValueError(bad_value(name, f"{text!r:.80}", remedies.pass_instead(wanted)))


def read_periods(text: str) -> list[float | None]:
    """A length for each axis. One that has no period is written as 0, as none, or as nothing."""
    parts = [part.strip().lower() for part in (text.split(",") if "," in text else text.split())]
    try:
        periods = [None if part in ("", "none") else float(part) or None for part in parts]
    except ValueError:
        periods = []
    if len(periods) not in (2, 3):
        raise _refusal("period", text, "a length or 0 for each axis, as in 360, 0, 0")
    return periods


def read_angles(text: str) -> dict[str, float | None]:
    """Each field's whole turn, or None, from text such as "heading=360, phase=none"."""
    angles, start = dict[str, float | None](), 0
    try:
        while pair := _ANGLE.match(text, start):
            angles[pair["name"]] = None if pair["turn"].lower() == "none" else float(pair["turn"])
            start = pair.end()
    except ValueError:
        angles = {}
    if not angles or text[start:].strip():
        raise _refusal("angles", text, "NAME=TURN, as in heading=360 or phase=none")
    return angles
