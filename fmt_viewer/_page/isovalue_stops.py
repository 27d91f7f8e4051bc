"""The sliders for evenly spaced isovalues. Each stop spells out the whole list."""

from functools import lru_cache, partial
from typing import Any, NamedTuple

from fmt_viewer._limits import MAX_ISOVALUES
from fmt_viewer._numerals import digits_apart, equispaced, spell
from fmt_viewer._settings.text import encode


class Slider(NamedTuple):
    label: str
    help: str
    options: list[tuple[str, str]]


@lru_cache(maxsize=16)
def isovalue_sliders(
    now: tuple[float, ...], is_default: bool, ends: tuple[float, float], logarithmic: bool
) -> tuple[Slider, ...]:
    """For the count and the two ends of `now`, which can move between the field's `ends`."""
    spaced = partial(equispaced, logarithmic=logarithmic)
    low, high, count = now[0], now[-1], len(now)
    stops = spaced(*ends, 51)
    digits = digits_apart([*stops[:3], *stops[-3:]])

    def slider(label: str, help: str, present: float, lists: dict[Any, Any]) -> Slider:
        in_order = sorted((lists | {present: None if is_default else now}).items())
        options = [(encode("isovalues", values), spell(key, digits)) for key, values in in_order]
        return Slider(label, help, options)

    span = (low, high) if count > 1 else (stops[len(stops) // 10], stops[-1 - len(stops) // 10])
    counts = {n: spaced(*span, n) for n in range(2, MAX_ISOVALUES + 1)}
    counts[1] = (now[count // 2],)
    number = slider("Number of surfaces", "Evenly spaced between the ends.", count, counts)
    if count == 1:
        return number, slider("Isovalue", "Its value.", low, {s: (s,) for s in stops})

    def moving(held: float) -> dict[float, tuple[float, ...]]:
        """For each stop of one end, as it is rounded, the list up to the `held` end."""
        lists = {s: spaced(min(s, held), max(s, held), count) for s in stops if s != held}
        return {values[0 if s < held else -1]: values for s, values in lists.items()}

    return (
        number,
        slider("Lowest isovalue", "The value of the first surface.", low, moving(high)),
        slider("Highest isovalue", "The value of the last surface.", high, moving(low)),
    )
