"""The steps of a result, of which there is one unless a whole series is carried."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fmt_core._system.limits import require_memory
from fmt_core._transfer.components import spread_over


@dataclass(frozen=True)
class Step:
    time: float | str
    fields: dict[str, np.ndarray]


def stacked(steps: Iterable[Step]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The times, and each field with the steps' rows end to end; missing where a step lacks it."""
    held: list[Step] = []
    for step in steps:
        held.append(step)
        require_memory(
            2 * len(held) * sum(array.nbytes for array in step.fields.values()),
            f"a series of {len(held):,} steps",
            "write it as .pvd, which takes one step at a time",
        )
    fields = {}
    for name in dict.fromkeys(name for step in held for name in step.fields):
        parts = [step.fields[name] for step in held if name in step.fields]
        join = np.ma.concatenate if any(map(np.ma.isMaskedArray, parts)) else np.concatenate
        has = np.repeat([name in step.fields for step in held], len(parts[0]))
        fields[name] = spread_over(has, join(parts))
    return times_of([step.time for step in held]), fields


def times_of(labels: list[float | str]) -> np.ndarray:
    """Numbers, dates, or else text."""
    times = np.array(labels)
    if times.dtype.kind == "U" and all(text[:4].isdigit() and text[4:5] == "-" for text in times):
        with suppress(ValueError):
            # Nanoseconds, which all of pandas and xarray take, wrap round outside these years.
            fits = all("1678" <= text[:4] <= "2261" for text in times)
            return times.astype("datetime64[ns]" if fits else "datetime64[us]")
    return times
