"""How numbers are spelled and rounded for people."""

import math
from collections.abc import Sequence

import numpy as np

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def spell(value: float, digits: int = 3) -> str:
    """`value` to `digits` significant figures: 0.25, 1500, 3.8e-7."""
    if not math.isfinite(value):
        return "—"
    rounded = float(f"{value:.{digits}g}") + 0.0
    if rounded == 0 or 1e-3 <= abs(rounded) < 10 ** max(digits + 1, 5):
        return np.format_float_positional(rounded, trim="-")
    return np.format_float_scientific(rounded, trim="-", exp_digits=1).replace("+", "")


def digits_apart(values: Sequence[float]) -> int:
    """The fewest significant figures that keep each of `values` true to the gaps between them."""
    gaps = np.diff(np.unique(values))
    if not len(gaps):
        return 7
    for digits in range(3, 17):
        if all(abs(float(f"{value:.{digits}g}") - value) <= gaps.min() / 50 for value in values):
            return digits
    return 17


def spell_apart(values: Sequence[float]) -> list[str]:
    digits = digits_apart(values)
    return [spell(value, digits) for value in values]


def spell_power_of_eight(count: int) -> str:
    """8⁶ = 262,144, or just the count if it is no power of eight."""
    power = round(math.log(count, 8))
    return f"8{str(power).translate(_SUPERSCRIPTS)} = " * (8**power == count) + f"{count:,}"


def spell_share(share: float) -> str:
    """A percentage that only reads 0% or 100% when it is exactly that."""
    return f"{share if share in (0, 1) else min(max(share, 0.01), 0.99):.0%}"


def equispaced(low: float, high: float, count: int, logarithmic: bool = False) -> tuple[float, ...]:
    """`count` values from `low` to `high`, without digits that do not matter at their spacing."""
    if count == 1 or not high > low:
        return (float(high),)
    if logarithmic and low > 0:
        step = (math.log(high) - math.log(low)) / (count - 1)
        digits = min(max(2 - math.floor(math.log10(step or 1e-17)), 2), 17)
        return tuple(float(f"{value:.{digits}g}") for value in np.geomspace(low, high, count))
    decimals = 2 - math.floor(math.log10((high - low) / (count - 1)))
    shares = (step / (count - 1) for step in range(count))
    return tuple(round(float(low + share * (high - low)), decimals) + 0.0 for share in shares)


def _decimals(box: np.ndarray) -> list[int]:
    """Along each axis, those that resolve a ten-thousandth of the box."""
    sides = box[1] - box[0]
    return [4 - math.floor(math.log10(side or sides.max() or 1)) for side in sides]


def rounded_place(point: np.ndarray, box: np.ndarray) -> np.ndarray:
    """`point`, in `box`, without the digits that no pointer can mean."""
    return np.clip([*map(round, point.tolist(), _decimals(box))], *box)


def spell_place(point: np.ndarray, box: np.ndarray) -> str:
    return ", ".join(spell(x, 12) for x in map(round, point.tolist(), _decimals(box)))
