"""Everything that a user can set, declared once. Each `doc` is also the control's help."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import param
from param.parameterized import instance_descriptor

from fmt_core._input.settings import METHODS, checked_box, whole_number
from fmt_core._system.limits import MAX_DEPTH, MAX_ORDER
from fmt_viewer import _limits
from fmt_viewer._functions import FUNCTIONS
from fmt_viewer._sampling import SAMPLINGS
from fmt_viewer._scene.description import VIEW_NAMES, Camera

_FINITE_FROM_ZERO: dict[str, Any] = {"bounds": (0, math.inf), "inclusive_bounds": (True, False)}


class Checked(param.Parameter):
    """A parameter whose `check` refuses a value, or returns it in its one stored form."""

    __slots__ = ["check"]

    def __init__(self, default: Any = None, *, check: Callable[[Any], Any], doc: str) -> None:
        super().__init__(default=default, doc=doc)
        self.check = check

    @instance_descriptor
    def __set__(self, owner: Any, value: Any) -> None:
        super().__set__(owner, None if value is None and self.allow_None else self.check(value))


def _refusal(name: str, value: Any, wanted: str) -> ValueError:
    return ValueError(f"{name} is {value!r:.80}; pass {wanted}")


def _numbers(name: str, value: Any, counts: range, wanted: str) -> tuple[float, ...]:
    try:
        array = np.atleast_1d(np.asarray(value, dtype=float))
    except (TypeError, ValueError, OverflowError):
        raise _refusal(name, value, wanted) from None
    if array.ndim != 1 or len(array) not in counts or not np.isfinite(array).all():
        raise _refusal(name, value, wanted)
    return tuple(array.tolist())


def _function(value: Any) -> Any:
    if callable(value):
        return next((name for name, known in FUNCTIONS.items() if known is value), value)
    if isinstance(value, str) and value in FUNCTIONS:
        return value
    raise _refusal("function", value, f"a function of points, or one of {', '.join(FUNCTIONS)}")


def _bounds(value: Any) -> tuple[float, ...]:
    return tuple(checked_box(value).T.ravel().tolist())


def _isovalues(value: Any) -> tuple[float, ...]:
    most = _limits.MAX_ISOVALUES
    found = _numbers("isovalues", value, range(1, most + 1), f"1 to {most} finite numbers")
    return tuple(sorted(set(found)))


def _exaggeration(value: Any) -> tuple[float, ...]:
    wanted = "three factors from 1e-9 to 1e9, one for each axis"
    factors = _numbers("exaggeration", value, range(3, 4), wanted)
    if not all(1e-9 <= factor <= 1e9 for factor in factors):
        raise _refusal("exaggeration", value, wanted)
    return factors


def _camera(value: Any) -> Camera:
    wanted = "(azimuth, elevation from -90 to 90), then optionally zoom (0.1 to 100) and x, y, z"
    camera = Camera(*_numbers("camera", value, range(2, 7), wanted))
    if abs(camera.elevation) > 90 or not 0.1 <= camera.zoom <= 100 or max(map(abs, camera[3:])) > 2:
        raise _refusal("camera", value, wanted)
    return camera


def _views(value: Any) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else value
    if not (isinstance(names, list | tuple) and names and all(n in VIEW_NAMES for n in names)):
        raise _refusal("views", value, f"one or more of {', '.join(VIEW_NAMES)}")
    return tuple(name for name in VIEW_NAMES if name in names)


def _depths(value: Any) -> tuple[int, ...]:
    found = _numbers("depths", value, range(1, MAX_DEPTH + 2), "a list of depths")
    return tuple(sorted({whole_number("a depth", depth, 0, MAX_DEPTH) for depth in found}))


def _coords(value: Any) -> tuple[str | int, ...]:
    enough = isinstance(value, list | tuple) and len(value) in (2, 3)
    if not (enough and all(isinstance(column, str | int) for column in value)):
        raise _refusal("coords", value, "the names of three columns, or of two for a plane")
    return tuple(value)


class Settings(param.Parameterized):
    """The state of one explorer."""

    function = Checked(
        "franke",
        check=_function,
        doc="What is interpolated: a test function, whose true error is known, or your samples.",
    )
    function.allow_None = True
    bounds = Checked(
        check=_bounds,
        doc="(xmin, xmax, ymin, ymax, zmin, zmax). By default the unit cube, or the samples' box.",
    )
    n_samples = param.Integer(
        default=8**6,
        bounds=(_limits.MIN_GRID_SIZE, _limits.MAX_GRID_SIZE),
        doc="The number of samples. A cell is only refined while it has enough of them.",
    )
    sampling: Any = param.Selector(
        default="random",
        objects=list(SAMPLINGS),
        doc="How the samples are spread. The paper's method assumes that they are random.",
    )
    noise = param.Number(
        default=0.0,
        **_FINITE_FROM_ZERO,
        doc="The standard deviation of Gaussian noise that is added to the samples.",
    )
    seed = param.Integer(
        default=0,
        bounds=(0, _limits.MAX_SEED),
        doc="Chooses the random samples, and the independent queries that errors are measured at.",
    )

    field = param.String(
        default=None,
        allow_None=True,
        doc="The field to interpolate. V[0] is a vector's first component, and |V| its magnitude.",
    )
    coords = Checked(check=_coords, doc="The three columns that hold the coordinates.")
    missing = param.Number(
        default=None,
        allow_None=True,
        bounds=(-math.inf, math.inf),
        inclusive_bounds=(False, False),
        doc="A number, such as -999, that marks a missing value. Those samples are left out.",
    )

    method: Any = param.Selector(
        default="paper",
        objects=list(METHODS),
        doc="The paper's method is faster, but jumps at cell faces and needs random samples. "
        "The blended one is smooth, and safe on real data.",
    )
    l_max = param.Integer(
        default=6,
        bounds=(0, MAX_ORDER),
        doc="The order of each cell's polynomial. Its rank is the number of terms, and so the "
        "fewest samples that a cell needs.",
    )
    tau = param.Number(
        default=1e-5,
        allow_None=True,
        **_FINITE_FROM_ZERO,
        doc="A cell is refined while its RMS residual is above this, in the units of the values.",
    )
    scoped = param.Boolean(
        default=True,
        doc="Refine an octree. Unscoped, a single polynomial spans the whole domain.",
    )
    level = param.Integer(
        default=None,
        allow_None=True,
        bounds=(0, MAX_DEPTH),
        doc="Replay the cascade: the root alone, then each level added. Every view follows.",
    )

    views = Checked(
        VIEW_NAMES[:3],
        check=_views,
        doc="The views to show. Error is |interpolant − native| as isosurfaces.",
    )
    resolution = param.Integer(
        default=64,
        bounds=(_limits.MIN_RESOLUTION, _limits.MAX_RESOLUTION),
        doc="Points along each side of the lattice that surfaces are drawn from. It never refits.",
    )
    isovalues = Checked(
        check=_isovalues,
        doc="The values at which surfaces are drawn. Left empty, they follow the data.",
    )
    opacity = param.Number(default=0.5, bounds=(0, 1), doc="How solid the surfaces are.")
    hide_uncovered = param.Boolean(
        default=True, doc="Hide surfaces where no samples are near enough to trust them."
    )
    exaggeration = Checked(
        check=_exaggeration,
        doc="Factors that stretch x, y and z in the picture only. Left empty, very thin sides are "
        "stretched; 1, 1, 1 is true scale.",
    )

    slice_axis: Any = param.Selector(
        default="y", objects=["x", "y", "z"], doc="The axis that the slice plane cuts across."
    )
    slice_position = param.Number(
        default=0.3, bounds=(0, 1), doc="Where the slice plane is along its axis."
    )
    slice_shows: Any = param.Selector(
        default="error",
        objects=["error", "value"],
        doc="Colour the slice by |interpolant − native|, or by the interpolant's value.",
    )

    colour_by: Any = param.Selector(
        default="residual",
        objects=["residual", "error", "depth", "samples"],
        doc="The residual is what the fit itself sees. The true error is measured between samples.",
    )
    depths = Checked(check=_depths, doc="Show only the leaves at these depths.")
    above_tau = param.Boolean(default=False, doc="Show only the leaves whose residual is above τ.")
    cut_away = param.Boolean(default=False, doc="Hide the leaves in front of the slice plane.")

    camera = Checked(
        Camera(), check=_camera, doc="(azimuth, elevation, zoom, x, y, z), shared by all views."
    )
    theme: Any = param.Selector(
        default="auto",
        objects=["auto", "light", "dark"],
        doc="Light or dark. By default it follows the notebook or the system.",
    )

    #: The samples that are shown while `function` is None.
    _dataset = param.Parameter(default=None, precedence=-1)


PUBLIC = tuple(name for name in Settings.param if name != "name" and not name.startswith("_"))

#: The browser applies these by itself, so nothing is recomputed for them.
COSMETIC = ("camera", "opacity", "theme")

#: How samples are opened, where that differs from a function.
FOR_SAMPLES = {"function": None, "method": "blended", "l_max": 8, "tau": None}


def snapshot(settings: Settings, **changes: Any) -> Settings:
    """A copy that a worker can read while the user goes on changing the original."""
    return Settings(**{name: getattr(settings, name) for name in (*PUBLIC, "_dataset")} | changes)


def shows_samples(settings: Settings) -> bool:
    return settings.function is None and settings._dataset is not None
