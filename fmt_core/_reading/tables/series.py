"""Choosing one of a source's data sets, by its time or its position."""

import math
import re
from contextlib import suppress

import numpy as np

from fmt_core._reading.errors import ReadError
from fmt_core._reading.files.source import Series, Time, shown
from fmt_core._reading.tables.stacked import names_clock
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.phrases import quoted

#: The `time` that keeps all the rows of a table, whatever its column of times says.
TOGETHER = "together"

_ENDS = {"first": 0, "last": -1}
# Times are often stored in single precision, and typed in decimal.
_TOLERANCE = 2e-7
_LISTED = 8
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}")


def position_of(time: object, series: Series) -> int:
    """A label on offer wins. Failing that, a whole number is a position."""
    if time is None:
        return 0
    count, text = max(len(series.times), 1), str(time).strip()
    if text == TOGETHER and count == 1:
        return 0
    if (found := _by_label(text, series.times)) is not None:
        return found
    position = _ENDS.get(text.casefold())
    if re.fullmatch(r"#?-?[0-9]{1,18}", text):
        position = int(text.lstrip("#"))
    if position is not None and -count <= position < count:
        return position % count
    for index, label in enumerate(series.times):
        if re.fullmatch(rf"(?:[a-z]+ )?{re.escape(text)}(?:,.*)?", str(label), re.I):
            return index  # 14, or "tally 14", for "tally 14, Total".
    if not series.times:
        raise ReadError(
            Diagnostic(
                "only-one-data-set",
                "it has one data set, and none at {wanted}; choose no time",
                wanted=quoted(text),
            ),
            "time",
        )
    raise ReadError(
        Diagnostic(
            "no-such-data-set",
            "it has no {noun} {wanted}; {remedy}, or a position from 0 to {last}",
            noun=series.noun,
            wanted=quoted(text),
            last=count - 1,
            remedy=remedies.pass_one_of(_offer(series.times)),
        ),
        "time",
    )


def steps_around(time: object, series: Series) -> tuple[int, int, float] | None:
    """The positions before and after a time that is no step's, and the later one's share."""
    text = str(time).strip()
    if not (names_clock(series.noun.strip("'")) and series.times[1:]):
        return None
    with suppress(ValueError):
        if _DATE.match(text):
            dates = np.array(series.times, "datetime64[us]") - np.datetime64(text, "us")
            offsets = dates / np.timedelta64(1, "s")
        else:
            offsets = np.array(series.times, float) - float(text)
        if offsets.min() < 0 < offsets.max():
            before = int(np.where(offsets < 0, offsets, -np.inf).argmax())
            after = int(np.where(offsets > 0, offsets, np.inf).argmin())
            return before, after, float(offsets[before] / (offsets[before] - offsets[after]))
    return None


def _by_label(text: str, times: tuple[Time, ...]) -> int | None:
    labels = [str(time).casefold() for time in times]
    if text.casefold() in labels:
        return labels.index(text.casefold())
    with suppress(ValueError):
        if _DATE.match(text):
            return list(np.array(times, "datetime64[us]")).index(np.datetime64(text, "us"))
        value, numbers = float(text), np.array(times, float)
        nearest = int(np.abs(numbers - value).argmin())
        rounded = float(np.float32(numbers[nearest])) == numbers[nearest] and numbers[nearest] % 1
        if math.isclose(numbers[nearest], value, rel_tol=_TOLERANCE if rounded else 1e-11):
            return nearest
    return None


def _offer(times: tuple[Time, ...]) -> str:
    words = [quoted(time) if isinstance(time, str) else shown(time) for time in times]
    return ", ".join(words if len(words) <= _LISTED else [*words[: _LISTED - 2], "…", words[-1]])


def choice_note(series: Series, position: int) -> Diagnostic:
    taken = _offer(series.times[position : position + 1])
    return Diagnostic(
        "data-set-chosen",
        "Took {noun} {taken}, of {count}: {offer}; {remedy}.",
        noun=series.noun,
        taken=taken,
        count=f"{len(series.times):,}",
        offer=_offer(series.times),
        remedy=remedies.PASS_ANOTHER_TIME,
    )
