"""Colour scales. Every map that is chosen here stays in order for colour-blind readers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps

from fmt_viewer._numerals import spell, spell_apart
from fmt_viewer._scene.description import ColourBar, Tick
from fmt_viewer._scene.frame import round_numbers

#: The maps that the page offers, and how they read there. Any of matplotlib's can be named.
OFFERED_MAPS = {
    "auto": "Automatic",
    "blue-red": "Blue to red, as in Figure 1",
    "coolwarm": "Cool to warm",
    "viridis": "Viridis",
    "plasma": "Plasma",
    "cividis": "Cividis",
    "turbo": "Turbo",
    "gray": "Grey",
}

_DIVERGING = ("coolwarm", "RdBu", "bwr", "seismic", "PiYG", "PRGn", "BrBG", "PuOr", "RdGy")
_MOST_TICKS = 6
_NO_VALUE = (150, 150, 150)


def _table(name: str, start: float = 0.0, stop: float = 1.0) -> np.ndarray:
    return colormaps[name](np.linspace(start, stop, 256), bytes=True)[:, :3]


# The ends that would vanish on a white or a dark page are cut off.
CELLS = _table("plasma", 0.04, 0.9)
ERRORS = _table("magma", 0.12, 0.97)
# Okabe and Ito's colours, and for more labels than that, paler ones.
_DISTINCT = bytes.fromhex("0072b2 e69f00 009e73 cc79a7 56b4e9 d55e00 f0e442")
_CATEGORIES = np.vstack(
    [
        np.frombuffer(_DISTINCT, np.uint8).reshape(-1, 3),
        colormaps["tab20"](np.arange(1, 20, 2), bytes=True)[:, :3],
    ]
)


def is_map(name: str) -> bool:
    return name in OFFERED_MAPS or name in colormaps


def table_of(name: str, low: float, high: float) -> np.ndarray:
    """A map's colours from `low` to `high`. A diverging map keeps its middle at zero."""
    if name == "blue-red":
        return _table("RdYlBu", 0.99, 0.03)
    if name.removesuffix("_r") in _DIVERGING and low < 0 < high:
        reach = max(-low, high)
        return _table(name, 0.5 + 0.5 * low / reach, 0.5 + 0.5 * high / reach)
    return _table(name)


def _pick(table: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    steps = np.rint(np.clip(np.nan_to_num(fractions), 0, 1) * (len(table) - 1))
    return table.take(steps.astype(int), axis=0)


def ink_on(colours: np.ndarray) -> np.ndarray:
    """Near black or near white, whichever shows on each of `colours` (..., 3)."""
    dark = colours @ (0.3, 0.59, 0.11) < 115
    return np.where(dark[..., None], (240, 242, 246), (32, 36, 44)).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Scale:
    """A continuous scale. `beyond` says whether there are values under `low`, and over `high`."""

    table: np.ndarray
    low: float
    high: float
    logarithmic: bool = False
    beyond: tuple[bool, bool] = (False, False)

    @classmethod
    def of_decades(cls, table: np.ndarray, low: float, high: float) -> "Scale":
        """The whole decades that hold `low` and `high`."""
        top = math.ceil(math.log10(high) - 1e-9) if 1e-280 < high < 1e300 else -15
        bottom = math.floor(math.log10(low) + 1e-9) if 1e-300 < low < math.inf else top - 1
        return cls(table, 10.0 ** min(bottom, top - 1), 10.0**top, True, (True, True))

    def _fraction(self, values: np.ndarray | float) -> np.ndarray:
        low, high, found = self.low, self.high, np.asarray(values)
        if self.logarithmic:
            low, high = math.log10(low), math.log10(high)
            found = np.log10(np.maximum(found, 1e-305))
        return np.full(found.shape, 0.5) if high == low else (found - low) / (high - low)

    def colours(self, values: np.ndarray) -> np.ndarray:
        """Grey stands for no value, and for a negative one on a logarithmic scale."""
        colours = _pick(self.table, self._fraction(values))
        colours[~(values >= 0) if self.logarithmic else np.isnan(values)] = _NO_VALUE
        return colours

    def round_values(self) -> list[float]:
        if self.logarithmic and self.high >= 300 * self.low:
            first = math.ceil(math.log10(self.low) - 1e-9)
            last = math.floor(math.log10(self.high) + 1e-9)
            step = math.ceil((last - first) / _MOST_TICKS) or 1
            return [float(f"1e{power}") for power in range(first, last + 1, step)]
        if self.logarithmic and self.high >= 5 * self.low:
            powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            digits = (1, 3) if self.high >= 30 * self.low else (1, 2, 5)
            steps = (float(f"{digit}e{power}") for power in powers for digit in digits)
            return [value for value in steps if self.low <= value <= self.high]
        return round_numbers(self.low, self.high, _MOST_TICKS + 1)

    def _labels(self, values: Sequence[float]) -> list[str]:
        if not (self.logarithmic and self.high >= 50 * self.low):
            return spell_apart(values)
        powers = [math.log10(value) for value in values]
        if all(power.is_integer() for power in powers) and not -3 <= powers[0] <= powers[-1] <= 4:
            return [f"1e{power:.0f}" if power else "1" for power in powers]
        return [spell(value) for value in values]

    def bar(self, title: str, at: Sequence[float] = (), tau: float | None = None) -> ColourBar:
        """With ticks `at` these values, if any are on the scale, or else at round ones."""
        values = [value for value in at if self.low <= value <= self.high] or self.round_values()
        labels = self._labels(values)
        ticks = tuple(map(Tick, self._fraction(np.array(values)).tolist(), labels))
        marks: tuple[Tick, ...] = ()
        if tau is not None:
            place = float(self._fraction(tau))
            off = f"τ < {spell(self.low)}" if place < 0 else f"τ > {spell(self.high)}"
            marks = (Tick(min(max(place, 0.0), 1.0), "τ" if -1e-9 <= place <= 1 + 1e-9 else off),)
        colours = _pick(self.table, (np.arange(128) + 0.5) / 128)
        return ColourBar(title, colours, ticks, marks, self.beyond)


@dataclass(frozen=True, eq=False)
class Palette:
    """A colour for each of a field's labels: `values`, in order, which read as `names`."""

    values: np.ndarray
    names: tuple[str, ...]

    def colours(self, values: np.ndarray) -> np.ndarray:
        return _CATEGORIES[np.searchsorted(self.values, values) % len(_CATEGORIES)]

    def bar(self, title: str, at: Sequence[float] = ()) -> ColourBar:
        return _bands(title, self.colours(self.values), [name[:16] for name in self.names])


def _bands(title: str, colours: np.ndarray, labels: Sequence[str]) -> ColourBar:
    positions = ((np.arange(len(labels)) + 0.5) / len(labels)).tolist()
    return ColourBar(title, colours, tuple(map(Tick, positions, labels)))


def banded_bar(title: str, table: np.ndarray, values: Sequence[float]) -> ColourBar:
    """One band for each of `values`: `colours[i]` is the colour of the i-th."""
    fractions = np.linspace(0, 1, len(values)) if len(values) > 1 else np.array([0.8])
    return _bands(title, _pick(table, fractions), spell_apart(values))
