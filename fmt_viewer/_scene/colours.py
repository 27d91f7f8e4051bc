"""Colour scales. Every map here stays in order for colour-blind readers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps

from fmt_viewer._numerals import spell, spell_apart
from fmt_viewer._scene.description import ColourBar, Tick
from fmt_viewer._scene.frame import round_numbers


def _table(name: str, start: float, stop: float) -> np.ndarray:
    return colormaps[name](np.linspace(start, stop, 256), bytes=True)[:, :3]


# The ends that would vanish on a white or a dark page are cut off.
VALUES = _table("RdYlBu", 0.99, 0.03)
CELLS = _table("viridis", 0.1, 0.94)
ERRORS = _table("magma", 0.12, 0.97)

_MOST_TICKS = 6


def _pick(table: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    return table[np.rint(np.clip(np.nan_to_num(fractions), 0, 1) * (len(table) - 1)).astype(int)]


@dataclass(frozen=True, eq=False)
class Scale:
    """A continuous scale. If it is logarithmic, `low` and `high` are powers of ten's exponents."""

    table: np.ndarray
    low: float
    high: float
    logarithmic: bool = False

    @classmethod
    def of_decades(cls, table: np.ndarray, low: float, high: float) -> "Scale":
        """The whole decades that hold `low` and `high`."""
        top = math.ceil(math.log10(high)) if 0 < high < math.inf else -15
        bottom = math.floor(math.log10(low)) if 0 < low < math.inf else top - 1
        return cls(table, min(bottom, top - 1), top, logarithmic=True)

    def _fraction(self, values: np.ndarray | float) -> np.ndarray:
        values = np.log10(np.maximum(values, 1e-300)) if self.logarithmic else np.asarray(values)
        if self.high == self.low:
            return np.full(values.shape, 0.5)
        return (values - self.low) / (self.high - self.low)

    def colours(self, values: np.ndarray) -> np.ndarray:
        return _pick(self.table, self._fraction(values))

    def bar(self, title: str, tau: float | None = None) -> ColourBar:
        if self.logarithmic:
            step = math.ceil((self.high - self.low + 1) / _MOST_TICKS)
            powers = range(int(self.low), int(self.high) + 1, step)
            values = [10.0**power for power in powers]
            plain = self.low >= -3 and self.high <= 4
            labels = [spell(10.0**power) if plain else f"1e{power}" for power in powers]
        else:
            values = round_numbers(self.low, self.high, _MOST_TICKS - 1)
            labels = spell_apart(values)
        ticks = tuple(map(Tick, self._fraction(np.array(values)).tolist(), labels))
        marks: tuple[Tick, ...] = ()
        if tau is not None:
            at = float(self._fraction(tau))
            label = "τ" if 0 <= at <= 1 else f"τ < {labels[0]}" if at < 0 else f"τ > {labels[-1]}"
            marks = (Tick(min(max(at, 0.0), 1.0), label),)
        return ColourBar(title, self.table[::4], ticks, marks)


def banded_bar(title: str, table: np.ndarray, values: Sequence[float]) -> ColourBar:
    """One band for each of `values`: `colours[i]` is the colour of the i-th."""
    count = len(values)
    colours = _pick(table, np.linspace(0, 1, count) if count > 1 else np.array([0.8]))
    positions = ((np.arange(count) + 0.5) / count).tolist()
    return ColourBar(title, colours, tuple(map(Tick, positions, spell_apart(values))))
