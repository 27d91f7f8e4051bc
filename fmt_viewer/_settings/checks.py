"""Checks for the settings that no parameter type describes. Each gives the one stored form."""

import math
import re
from numbers import Integral, Real
from typing import Any

import numpy as np

from fmt_core._system.arguments import checked_box, whole_number
from fmt_core._system.limits import MAX_DEPTH
from fmt_viewer._limits import MAX_ISOVALUES
from fmt_viewer._scene.colours import OFFERED_MAPS, is_map
from fmt_viewer._scene.description import VIEW_NAMES, Camera
from fmt_viewer._settings.declaring import finite_numbers, refusal
from fmt_viewer._sources.functions import FUNCTIONS

SYSTEMS = ("cartesian", "axisymmetric", "cylindrical", "spherical", "geographic")
UNITS = ("km", "m", "cm", "mm", "um", "nm", "angstrom", "mi", "ft", "in", "mil")


def function(value: Any) -> Any:
    if callable(value):
        return next((name for name, known in FUNCTIONS.items() if known is value), value)
    if isinstance(value, str) and value in FUNCTIONS:
        return value
    raise refusal("function", value, f"a function of points, or one of {', '.join(FUNCTIONS)}")


def bounds(value: Any) -> tuple[float, ...]:
    return tuple(checked_box(value).T.ravel().tolist())


def isovalues(value: Any) -> tuple[float, ...]:
    most = MAX_ISOVALUES
    found = finite_numbers("isovalues", value, range(1, most + 1), f"1 to {most} finite numbers")
    return tuple(sorted(set(found)))


def exaggeration(value: Any) -> tuple[float, ...]:
    wanted = "three factors from 1e-9 to 1e9, one for each axis"
    factors = finite_numbers("exaggeration", value, range(3, 4), wanted)
    if not all(1e-9 <= factor <= 1e9 for factor in factors):
        raise refusal("exaggeration", value, wanted)
    return factors


def camera(value: Any) -> Camera:
    wanted = "(azimuth, elevation from -90 to 90), then optionally zoom (0.1 to 100) and x, y, z"
    camera = Camera(*finite_numbers("camera", value, range(2, 7), wanted))
    if abs(camera.elevation) > 90 or not 0.1 <= camera.zoom <= 100 or max(map(abs, camera[3:])) > 2:
        raise refusal("camera", value, wanted)
    return camera


def views(value: Any) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else value
    if not (isinstance(names, list | tuple) and names and all(n in VIEW_NAMES for n in names)):
        raise refusal("views", value, f"one or more of {', '.join(VIEW_NAMES)}")
    return tuple(name for name in VIEW_NAMES if name in names)


def depths(value: Any) -> tuple[int, ...]:
    found = finite_numbers("depths", value, range(1, MAX_DEPTH + 2), "a list of depths")
    return tuple(sorted({whole_number("a depth", depth, 0, MAX_DEPTH) for depth in found}))


def hidden_parts(value: Any) -> tuple[int, ...]:
    found = finite_numbers("hidden_parts", value, range(1, 10_001), "the numbers of parts, from 1")
    return tuple(sorted({whole_number("a hidden part", part, 1) for part in found}))


def coords(value: Any, name: str = "coords") -> tuple[str | int, ...]:
    enough = isinstance(value, list | tuple) and len(value) in (2, 3)
    if not (enough and all(isinstance(column, str | int) for column in value)):
        raise refusal(name, value, "the names of three columns, or of two for a plane")
    return tuple(value)


def time(value: Any) -> float | str:
    """The type is kept: 2 may be a position, but 2.0 is a time, perhaps between two steps."""
    if isinstance(value, str):
        return value
    if isinstance(value, Real) and math.isfinite(value):
        return int(value) if isinstance(value, Integral) else float(value)
    raise refusal("time", value, "one of the file's times, or a position among them")


def system(value: Any) -> str:
    if isinstance(value, str) and re.sub("(?<=al|ic)-(degrees|radians)$", "", value) in SYSTEMS:
        return value
    wanted = f"one of {', '.join(SYSTEMS)}, with -degrees or -radians if need be"
    raise refusal("system", value, wanted)


def conserve(value: Any) -> bool | str:
    """True and False may come as text."""
    choices: dict[str, bool | str] = {
        "false": False,
        "true": True,
        "sum": "sum",
        "integral": "integral",
    }
    if (text := str(value).lower()) in choices:
        return choices[text]
    raise refusal("conserve", value, "true, false, sum or integral")


def colour_map(value: Any) -> str:
    if isinstance(value, str) and is_map(value):
        return value
    raise refusal("colour_map", value, f"one of {', '.join(OFFERED_MAPS)}, or a matplotlib map")


def colour_range(value: Any) -> tuple[float, ...]:
    wanted = "a lower and a higher value"
    low, high = finite_numbers("colour_range", value, range(2, 3), wanted)
    if not 0 < high - low < math.inf:
        raise refusal("colour_range", value, wanted)
    return low, high


def slice_normal(value: Any) -> tuple[float, ...]:
    wanted = "three numbers that are not all 0"
    if not any(normal := finite_numbers("slice_normal", value, range(3, 4), wanted)):
        raise refusal("slice_normal", value, wanted)
    return normal


def probe(value: Any) -> tuple[float, ...]:
    return (*finite_numbers("probe", value, range(2, 4), "the x, y and z of a point"), 0.0)[:3]


def line(value: Any) -> tuple[float, ...]:
    wanted = "the x, y and z of its start, and then of a different end"
    nested = isinstance(value, list | tuple | np.ndarray) and all(map(np.iterable, value))
    flat = [part for end in value for part in end] if nested else value
    ends = finite_numbers("line", flat, range(4, 7, 2), wanted)
    start, end = ((*point, 0.0)[:3] for point in (ends[: len(ends) // 2], ends[len(ends) // 2 :]))
    if not 1e-150 < math.dist(start, end) < 1e150:
        raise refusal("line", value, wanted)
    return (*start, *end)


def sigma(value: Any) -> float | str:
    """A number, which may come as text; or else a field's name."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        if isinstance(value, str):
            return value
        number = math.nan
    if not 0 <= number < math.inf:
        raise refusal("sigma", value, "a number of at least 0, or a field's name")
    return number
