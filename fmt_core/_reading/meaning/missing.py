"""Values that stand for "not measured"."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from fmt_core._system import remedies
from fmt_core._system.arguments import bad_value
from fmt_core._system.diagnostic import Diagnostic, Doubt, Remedy

MissingValues = float | str | Sequence[float | str]

_SENTINELS = {9.0, 99.0, 99.9, 99.99, 999.0, 999.25, 999.9, 999.99, 9999.0, 9999.9, 9999.99}
_SENTINELS |= {32767.0, 32768.0, 99999.0, 999999.0, 9999999.0}
_HUGE = 1e20
_NAMED = 5
#: Columns in which exports mark the rows that hold no sample, by the letters of their names.
BLANKING: dict[str, Callable[[Any], Any]] = {
    "iblank": lambda marks: marks == 0,
    "vtkvalidpointmask": lambda marks: marks == 0,
    "vtkghosttype": lambda marks: marks > 0,
}


@dataclass(frozen=True)
class Missing:
    """The numbers and the words that the caller said are missing values."""

    numbers: tuple[float, ...] = ()
    words: tuple[str, ...] = ()

    @classmethod
    def of(cls, missing: MissingValues | None) -> Self:
        given = [] if missing is None else np.ravel(np.array(missing, object)).tolist()
        values, words = [], []
        for each in given:
            if not isinstance(each, str | numbers.Real):
                remedy = remedies.pass_instead("a number, a word or a list of them")
                raise ValueError(bad_value("missing", repr(missing), remedy))
            try:
                values.append(float(each))
            except ValueError:
                words.append(str(each).strip())
        return cls(tuple(values), tuple(words))

    def found_in(self, values: np.ndarray) -> np.ndarray:
        """Where `values` holds one of the numbers, perhaps rounded to single precision."""
        found = np.zeros(values.shape, bool)
        for number in self.numbers:
            with np.errstate(over="ignore"):
                found |= (values == number) | (values == float(np.float32(number)))
        return found

    def in_coordinate(self, column: np.ndarray) -> "Missing":
        """Only the numbers far from the rest of `column`: −9 may well be a true coordinate."""
        rest = column[~self.found_in(column)] if self.numbers else column
        return Missing(tuple(number for number in self.numbers if _stands_apart(number, rest)))

    def blanked(self, values: np.ndarray) -> np.ndarray:
        """`values` with NaN for the numbers."""
        found = self.found_in(values)
        return np.where(found, np.nan, values) if found.any() else values


def _stands_apart(value: float, values: np.ndarray) -> bool:
    """Whether `value` is further from the rest of `values` than they are from each other."""
    rest = values[(values != value) & np.isfinite(values)]
    if not len(rest):
        return False
    low, high = float(rest.min()), float(rest.max())
    return max(low - value, value - high) > high - low


class Suspect(NamedTuple):
    """A value like −999, and how many of a column's values it is."""

    value: float
    n_marked: int
    size: int


def suspect_in(values: np.ndarray, *, signed: bool = False) -> Suspect | None:
    """In a `signed` column, a value's sign alone is no evidence."""
    if values.dtype.kind == "c":
        return None
    for extreme in (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)):
        value = float(f"{extreme:.7g}")
        if not (abs(value) >= _HUGE or (abs(value) in _SENTINELS and not 0 < value < 999)):
            continue
        count = int((values == extreme).sum())
        lone_negative = value < 0 and (values < 0).sum() == count
        repeated = value < 0 and count > 2 and count > 3 * (np.abs(values - extreme - 1) < 1).sum()
        if _stands_apart(float(extreme), values) or (not signed and (lone_negative or repeated)):
            return Suspect(float(extreme), count, values.size)
    return None


def sentinel_note(suspects: Mapping[str, Suspect], kind: type[Diagnostic] = Doubt) -> Diagnostic:
    """One sentence for all the columns, whose names are as they are to be shown.

    Its argument `mark` is the first column's suspect value, as a float.
    """
    (name, first), *others = suspects.items()
    marks = list(dict.fromkeys(f"{each.value:.12g}" for each in suspects.values()))
    shown = ", ".join(name for name, _ in others[:_NAMED])
    shown += f" and {len(others) - _NAMED} more" * (len(others) > _NAMED)
    remedy = Remedy(
        "set-missing-to", "set missing to {marks}", marks=" and ".join(marks), option="missing"
    )
    return kind(
        "missing-mark",
        "{name} is {value} in {count} of {total} values, which looks like a mark for missing "
        "data{others}; if it is, {remedy}.",
        name=name,
        mark=float(first.value),
        value=f"{first.value:.7g}",
        count=f"{first.n_marked:,}",
        total=f"{first.size:,}",
        others=f", as in {shown}" if others else "",
        remedy=remedy,
    )
