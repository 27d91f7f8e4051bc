"""Everything that a user can set, declared once.

A declaration gives the setting its control on the page, its place in the link and in the Python
snippet, and its flag. Controls are shown in this order.
"""

import math
from functools import partial
from typing import Any

import param

from fmt_core._system.length_units import checked_unit
from fmt_core._system.limits import MAX_DEPTH, MAX_ORDER
from fmt_viewer import _limits
from fmt_viewer._numerals import spell, spell_power_of_eight
from fmt_viewer._scene.description import VIEW_NAMES, Camera
from fmt_viewer._settings import checks as check
from fmt_viewer._settings.declaring import (
    Checked,
    Names,
    Numbers,
    TypedInteger,
    TypedNumber,
    TypedString,
    roles_of,
    setting,
)
from fmt_viewer._settings.of_the_fit import fit_setting
from fmt_viewer._sources.sampling import SAMPLINGS

_FINITE_FROM_ZERO: dict[str, Any] = {"bounds": (0, math.inf), "inclusive_bounds": (True, False)}


def _has_slice(settings: "Settings") -> bool:
    return "slice" in settings.views


def _uses_plane(settings: "Settings") -> bool:
    return _has_slice(settings) or "body" in settings.views or settings.cut_away or settings.clip


def has_order(settings: "Settings") -> bool:
    """Whether the method fits polynomials, and so has an order, a tolerance and an octree."""
    return settings.method in ("paper", "blended")


class Settings(param.Parameterized):
    """The state of one explorer."""

    function = setting(
        Checked(
            "franke",
            check=check.function,
            allow_None=True,
            doc="What is interpolated: your samples, or a test function whose true error is known: "
            "franke, cusp, front or oscillation.",
        ),
        "Source",
        "data",
        metavar="NAME",
    )
    bounds = setting(
        Numbers(
            check=check.bounds,
            doc="(xmin, xmax, ymin, ymax, zmin, zmax). By default the unit cube, or the samples' "
            "box.",
        ),
        "Bounds",
        tied_to="source",
        in_links=False,
        metavar="X0,X1,Y0,Y1,Z0,Z1",
    )
    sampling: Any = setting(
        param.Selector(
            default="random",
            objects=list(SAMPLINGS),
            doc="How the samples are spread. The paper's method assumes that they are random.",
        ),
        "Sampling",
        "data",
        source="function",
    )
    noise = setting(
        TypedNumber(
            default=0.0,
            **_FINITE_FROM_ZERO,
            doc="The standard deviation of Gaussian noise that is added to the samples.",
        ),
        "Noise",
        "data",
        source="function",
        metavar="SIGMA",
        stops=[0, *(10.0**-power for power in range(1, 11))],
        spelling=lambda noise: spell(noise) if noise else "none",
    )
    seed = setting(
        TypedInteger(
            default=0,
            bounds=(0, _limits.MAX_SEED),
            doc="Chooses the random samples, and the independent queries that errors are measured "
            "at.",
        ),
        "Seed",
        "data",
        source="function",
    )
    coords = setting(
        Names(check=check.coords, doc="The columns that hold the coordinates."),
        "Coordinate columns",
        "data",
        source="samples",
        reads=True,
        metavar="X,Y,Z",
    )
    missing = setting(
        TypedNumber(
            default=None,
            allow_None=True,
            bounds=(-math.inf, math.inf),
            inclusive_bounds=(False, False),
            doc="A number, such as -999, that marks a missing value. Those samples are left out.",
        ),
        "Missing value",
        "data",
        source="samples",
        reads=True,
    )
    time = setting(
        Checked(
            check=check.time,
            doc="Which of the file's times or data sets is shown: by its value, or else by its "
            "position from 0.",
        ),
        "Time",
        "data",
        source="samples",
        reads=True,
    )
    system = setting(
        Checked(
            check=check.system,
            doc="What the coordinates are: cartesian, axisymmetric, cylindrical, spherical or "
            "geographic. Left alone, their names tell. The samples are drawn in their true shape, "
            "and axisymmetric ones revolved.",
        ),
        "Coordinate system",
        "data",
        source="samples",
        reads=True,
        metavar="NAME",
    )
    units = fit_setting("units", "data", source="samples", tied_to="source")
    labels = setting(
        param.Boolean(
            default=None,
            allow_None=True,
            doc="Labels, such as rock types, are never blended: each place gets one of them. Left "
            "alone, the field's name and values tell.",
        ),
        "Take the field for",
        "data",
        source="samples",
        tied_to="field",
    )
    angles = fit_setting("angles", "data", source="samples", tied_to="source")
    parts = fit_setting("parts", "data", source="samples", tied_to="source")
    sigma = fit_setting("sigma", "data", source="samples", tied_to="field")
    log = fit_setting("log", "data", tied_to="field")
    exact = fit_setting("exact", "data", tied_to="source")
    value_range = fit_setting("value_range", "data", tied_to="field")
    scale = fit_setting("scale", "data", tied_to="source")
    period = fit_setting("period", "data", tied_to="source")

    method = fit_setting("method", "main", default="paper")
    l_max = fit_setting(
        "l_max",
        "main",
        default=6,
        stops=range(MAX_ORDER + 1),
        spelling=lambda order: f"{order} · rank {math.comb(order + 3, 3)}",
        enabled=has_order,
    )
    tau = fit_setting("tau", "main", default=1e-5, enabled=has_order)
    n_samples = setting(
        TypedInteger(
            default=8**6,
            bounds=(_limits.MIN_GRID_SIZE, _limits.MAX_GRID_SIZE),
            doc="The number of samples. A cell is only refined while it has enough of them.",
        ),
        "Grid size",
        "main",
        source="function",
        stops=[2**power for power in range(9, 25)],
        spelling=spell_power_of_eight,
    )
    field = setting(
        TypedString(
            default=None,
            allow_None=True,
            doc="The field to interpolate. V[0] is a vector's first component, and |V| its "
            "magnitude.",
        ),
        "Field",
        "main",
        source="samples",
        metavar="NAME",
    )

    views = setting(
        Names(
            ("interpolant", "reference", "octree"),
            check=check.views,
            doc=f"Any of: {', '.join(VIEW_NAMES)}.",
        ),
        "Views",
        "display",
        "slice",
        "error",
        metavar="A,B,...",
    )
    draw_as: Any = setting(
        param.Selector(
            default="auto",
            objects=["auto", "surfaces", "slices"],
            doc="How the interpolant and its error are drawn in a volume. With auto, meshes, rough "
            "samples and estimated errors get three slices, unless isovalues are given.",
        ),
        "Draw volumes as",
        "display",
        tied_to="source",
    )
    edges = setting(
        param.Boolean(default=False, doc="Draw the edges of the cells on the body."),
        "Cell edges",
        "display",
        source="samples",
    )
    hidden_parts = setting(
        Numbers(check=check.hidden_parts, doc="The parts to leave out of the body, from 1."),
        "Hidden parts",
        "display",
        source="samples",
        tied_to="field",
        metavar="A,B,...",
    )
    isovalues = setting(
        Numbers(
            check=check.isovalues,
            doc="The values at which surfaces are drawn. Left empty, they follow the data.",
        ),
        "Isovalues",
        "display",
        tied_to="field",
        metavar="A,B,...",
    )
    colour_map = setting(
        Checked(
            "auto",
            check=check.colour_map,
            doc="Any of matplotlib's maps, or blue-red. With auto, a field of both signs gets a "
            "diverging one, centred on zero, and any other a sequential one.",
        ),
        "Colour map",
        "display",
        metavar="NAME",
    )
    colour_range = setting(
        Numbers(
            check=check.colour_range,
            doc="The values at the ends of the colour scale. Left empty, it holds the middle "
            "98% of the field. Isovalues follow it.",
        ),
        "Colour range",
        "display",
        tied_to="field",
        metavar="LOW,HIGH",
    )
    colour_scale: Any = setting(
        param.Selector(
            default="linear",
            objects=["linear", "log"],
            doc="A logarithmic scale suits a field that spans decades. Isovalues follow it.",
        ),
        "Colour scale",
        "display",
        tied_to="field",
        spelling={"linear": "Linear", "log": "Logarithmic"}.__getitem__,
    )
    resolution = setting(
        param.Integer(
            default=64,
            bounds=(_limits.MIN_RESOLUTION, _limits.MAX_RESOLUTION),
            doc="Points along each side of the lattice that surfaces are drawn from. It never "
            "refits.",
        ),
        "Lattice resolution",
        "display",
        stops=[_limits.MIN_RESOLUTION, 16, 24, 32, 48, 64, 96, 128, 192, _limits.MAX_RESOLUTION],
        spelling="{}³".format,
    )
    exaggeration = setting(
        Numbers(
            check=check.exaggeration,
            doc="Factors that stretch x, y and z in the picture only. Left empty, very thin sides "
            "are stretched, but never a body's; 1, 1, 1 is true scale.",
        ),
        "Axis exaggeration",
        "display",
        tied_to="source",
        metavar="SX,SY,SZ",
    )
    hide_uncovered = setting(
        param.Boolean(
            default=True, doc="Hide surfaces where no samples are near enough to trust them."
        ),
        "Hide uncovered regions",
        "display",
        source="samples",
    )

    scoped = setting(
        param.Boolean(
            default=True,
            doc="Refine an octree. Unscoped, a single polynomial spans the whole domain.",
        ),
        "Scoped",
        "octree",
        fits=True,
        enabled=has_order,
    )
    level = setting(
        TypedInteger(
            default=None,
            allow_None=True,
            bounds=(0, MAX_DEPTH),
            doc="Replay the cascade: the root alone, then each level added. Every view follows.",
        ),
        "Levels",
        "octree",
        tied_to="source",
    )
    colour_by: Any = setting(
        param.Selector(
            default="residual",
            objects=["residual", "error", "depth", "samples"],
            doc="What colours the leaves. The residual is what the fit itself sees. The error is "
            "between the samples.",
        ),
        "Colour by",
        "octree",
    )
    depths = setting(
        Numbers(check=check.depths, doc="Show only the leaves at these depths."),
        "Only depths",
        "octree",
        tied_to="source",
        metavar="A,B,...",
    )
    above_tau = setting(
        param.Boolean(default=False, doc="Show only the leaves whose residual is above τ."),
        "Only residuals above τ",
        "octree",
    )
    cut_away = setting(
        param.Boolean(default=False, doc="Hide the leaves in front of the slice plane."),
        "Cut away at the slice plane",
        "octree",
        tied_to="source",
    )

    slice_shows: Any = setting(
        param.Selector(
            default="error",
            objects=["error", "value"],
            doc="Colour the slice by the interpolant's value, or by its error: the true one for a "
            "function, and else the estimate.",
        ),
        "Slice shows",
        "slice",
        "error",
        enabled=_has_slice,
    )
    slice_axis: Any = setting(
        param.Selector(
            default="y", objects=["x", "y", "z"], doc="The axis that the slice plane cuts across."
        ),
        "Slice axis",
        "slice",
        "error",
        "octree",
        spelling=str,
        enabled=_uses_plane,
    )
    slice_position = setting(
        param.Number(
            default=0.3,
            bounds=(0, 1),
            doc="Where the slice plane is, from 0 at one side of the domain to 1 at the other.",
        ),
        "Slice position",
        "slice",
        "error",
        "octree",
        metavar="0..1",
        stops=[step / 100 for step in range(101)],
        spelling="{:.0%}".format,
        live=True,
        enabled=_uses_plane,
    )
    slice_normal = setting(
        Numbers(
            check=check.slice_normal,
            doc="A direction across the plane, for a slice at any angle. It takes the axis's "
            "place, and points to the side that is clipped away.",
        ),
        "Slice normal",
        "slice",
        tied_to="source",
        metavar="NX,NY,NZ",
        enabled=_uses_plane,
    )
    slice_lines: Any = setting(
        param.Selector(
            default="auto",
            objects=["auto", "contours", "cells", "none"],
            doc="Contours at the isovalues, or the faces of the leaves. With auto, a true error "
            "gets the leaves, and anything else contours.",
        ),
        "Lines on the slice",
        "slice",
        enabled=_has_slice,
    )
    clip = setting(
        param.Boolean(
            default=False,
            doc="Cut away all that is in front of the slice plane. A body's cut is closed.",
        ),
        "Clip at the plane",
        "slice",
        tied_to="source",
    )
    arrows = setting(
        param.Boolean(
            default=False,
            doc="Draw the vector's part in the slice plane. Lengths go as the root of its size.",
        ),
        "Arrows on the slice",
        "slice",
        tied_to="source",
    )
    vector = setting(
        TypedString(
            default=None,
            allow_None=True,
            doc="What arrows and streamlines follow: one of the file's vectors, or the field's "
            "gradient.",
        ),
        "Vector",
        "slice",
        tied_to="source",
        metavar="NAME",
    )

    next_samples = setting(
        TypedInteger(
            default=0,
            bounds=(0, _limits.MAX_NEXT_SAMPLES),
            doc="Mark so many places where new samples would cut the estimated error most.",
        ),
        "Places to measure next",
        "error",
        source="samples",
        tied_to="source",
        stops=[0, 1, 2, 3, 5, 10, 20, 30, 50, _limits.MAX_NEXT_SAMPLES],
        spelling=lambda count: str(count or "none"),
    )

    probe = setting(
        Numbers(check=check.probe, doc="A point to mark, with the value there."),
        "Point",
        "probe",
        tied_to="source",
        metavar="X,Y,Z",
    )
    line = setting(
        Numbers(check=check.line, doc="Plot the field along the line from point A to point B."),
        "Line",
        "probe",
        tied_to="source",
        metavar="X0,Y0,Z0,X1,Y1,Z1",
    )

    target_coords = setting(
        Names(
            check=partial(check.coords, name="target_coords"),
            doc="The columns that hold the coordinates of a target that is opened under Transfer. "
            "Left empty, their names tell.",
        ),
        "Target's coordinate columns",
        "transfer",
        metavar="X,Y,Z",
    )
    target_units = setting(
        Checked(
            check=partial(checked_unit, "target_units"),
            doc="The target's unit of length, in place of any that its file states. It is "
            "converted if the source has a unit too.",
        ),
        "Target's unit of length",
        "transfer",
        metavar="UNIT",
    )
    conserve = setting(
        Checked(
            False,
            check=check.conserve,
            doc="Keep each field's total in the target that is downloaded: the integral, or the "
            "sum, which is for nodal loads. With true, it is the integral between two meshes, and "
            "else the sum. The picture shows the values before that.",
        ),
        "Keep the total",
        "transfer",
        source="samples",
        tied_to="source",
        metavar="TOTAL",
    )

    opacity = setting(
        param.Number(default=0.5, bounds=(0, 1), doc="How solid the surfaces are."),
        "Opacity",
        cosmetic=True,
        metavar="0..1",
    )
    camera = setting(
        Numbers(
            Camera(),
            check=check.camera,
            doc="Azimuth and elevation in degrees; then zoom, and the x, y, z looked at, from the "
            "centre, in longest sides. All views share it.",
        ),
        "Camera",
        cosmetic=True,
        metavar="AZ,EL[,ZOOM]",
    )
    theme: Any = setting(
        param.Selector(
            default="auto",
            objects=["auto", "light", "dark"],
            doc="Light or dark. By default it follows the notebook or the system.",
        ),
        "Theme",
        cosmetic=True,
    )

    #: The samples that are shown while `function` is None.
    _dataset = param.Parameter(default=None, precedence=-1)
    #: The mesh or table that the page carries the field onto.
    _target = param.Parameter(default=None, precedence=-1)


ROLES = roles_of(Settings)
PUBLIC = tuple(ROLES)
#: All that a picture depends on.
STATE = (*PUBLIC, "_dataset", "_target")
COSMETIC = tuple(name for name, role in ROLES.items() if role.cosmetic)
FITTING = tuple(name for name, role in ROLES.items() if role.fits)
#: Those of them that say what the samples mean, and so hold for labels and vectors too.
MEANING = ("units", "angles", "parts", "scale", "period")
READING = tuple(name for name, role in ROLES.items() if role.reads)

#: How samples are opened, where that differs from a function.
FOR_SAMPLES = {
    "function": None,
    "method": "blended",
    "l_max": 8,
    "tau": None,
    "slice_shows": "value",
}


def opening_for(dataset: Any) -> dict[str, Any]:
    """The settings with which a dataset opens, or with None a function, where the two differ."""
    names = (*FOR_SAMPLES, "views", "camera", "slice_position")
    plain = {name: Settings.param[name].default for name in names}
    return plain if dataset is None else plain | FOR_SAMPLES | dataset.first_picture


def defaults_tied_to(*causes: str) -> dict[str, Any]:
    """The settings to reset when the "source" or the "field" changes, with their defaults."""
    tied = (name for name, role in ROLES.items() if role.tied_to in causes)
    return {name: Settings.param[name].default for name in tied}


def snapshot(settings: Settings, **changes: Any) -> Settings:
    """A copy that a worker can read while the user goes on changing the original."""
    return Settings(**{name: getattr(settings, name) for name in STATE} | changes)


def reading_of(settings: Settings) -> dict[str, Any]:
    """The options of `read_samples` that are set."""
    return {name: value for name in READING if (value := getattr(settings, name)) is not None}


def shows_samples(settings: Settings) -> bool:
    return settings.function is None and settings._dataset is not None


def applies(name: str, settings: Settings) -> bool:
    """Whether the setting `name` means anything for the present source."""
    return ROLES[name].source in (None, "samples" if shows_samples(settings) else "function")
