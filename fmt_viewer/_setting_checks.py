"""Checks for the settings that no parameter type describes. Each gives the one stored form."""

from typing import Any

from fmt_core._system.arguments import checked_box, whole_number
from fmt_core._system.limits import MAX_DEPTH
from fmt_viewer._declaring import finite_numbers, refusal
from fmt_viewer._functions import FUNCTIONS
from fmt_viewer._limits import MAX_ISOVALUES
from fmt_viewer._scene.description import VIEW_NAMES, Camera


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


def coords(value: Any) -> tuple[str | int, ...]:
    enough = isinstance(value, list | tuple) and len(value) in (2, 3)
    if not (enough and all(isinstance(column, str | int) for column in value)):
        raise refusal("coords", value, "the names of three columns, or of two for a plane")
    return tuple(value)
