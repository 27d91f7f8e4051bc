"""The picture as plain data, which both the browser's viewport and the PNG renderer draw.

Every decision is made before this point, so that the two cannot disagree: colours are final sRGB
bytes, ticks are placed and spelled, and positions are float32 in *scene coordinates*, where the
domain's box is centred on the origin, its longest side is 1, and z is up.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

#: The views that a scene can hold, in the order in which they are laid out.
VIEW_NAMES = (
    "body",
    "interpolant",
    "reference",
    "octree",
    "error",
    "slice",
    "streamlines",
    "target",
)

#: For bounds (xmin, xmax, …, zmax). Corner c is at the high end of axis k where bit k of c is set.
BOX_CORNERS = np.array([[2 * k + (c >> k & 1) for k in range(3)] for c in range(8)])
BOX_EDGES = np.array([(c, c | 1 << k) for k in range(3) for c in range(8) if not c >> k & 1])

# For what only Python uses, which is not sent to the browser.
_UNSENT = {"sent": False}


class Tick(NamedTuple):
    """A label at a scene coordinate along an axis, or at a fraction along a colour bar."""

    position: float
    label: str


@dataclass(frozen=True, eq=False)
class ColourBar:
    """`colours` (n, 3) are equal bands from the low end to the high. `marks` stand out, like τ.

    `beyond` says whether the low end, and the high, also stand for values past them. A scale
    that follows the fit spells its `span`, so that the page can say when that moves.
    """

    title: str
    colours: np.ndarray
    ticks: tuple[Tick, ...]
    marks: tuple[Tick, ...] = ()
    beyond: tuple[bool, bool] = (False, False)
    span: str = ""


@dataclass(frozen=True, eq=False)
class Surface:
    """A lit, two-sided mesh of one colour. Outer ones are thin: clear, but for their rims."""

    vertices: np.ndarray  # (n, 3)
    normals: np.ndarray  # (n, 3)
    triangles: np.ndarray  # (m, 3) uint32
    colour: tuple[int, int, int]
    thickness: float = 1.0
    value: float | None = None

    def alpha(self, opacity: float, facing: np.ndarray) -> np.ndarray:
        """How much it hides where its normal's cosine to the eye is `facing`: more when edge on."""
        return 1 - (1 - opacity) ** (0.75 * self.thickness + 2.2 * (1 - facing) ** 4)


@dataclass(frozen=True, eq=False)
class Solid:
    """An opaque, two-sided mesh with a colour at each vertex, gently lit so that they stay true."""

    vertices: np.ndarray  # (n, 3)
    normals: np.ndarray  # (n, 3) int8, of length 127
    triangles: np.ndarray  # (m, 3) uint32
    colours: np.ndarray  # (n, 3)
    values: np.ndarray = field(repr=False, metadata=_UNSENT)


@dataclass(frozen=True, eq=False)
class Lines:
    """Unlit segments. `width` is in pixels at scale 1.

    `name` is "contours", "cells", "edges", "outline", "arrows" or "streamlines". Contours have a
    `value`.
    """

    ends: np.ndarray  # (n, 2, 3)
    colour: tuple[int, int, int]
    width: float = 1.0
    colours: np.ndarray | None = None  # (n, 3), in place of `colour`
    name: str = "contours"
    value: float | None = None


@dataclass(frozen=True, eq=False)
class Cells:
    """Boxes drawn by their twelve unlit edges.

    Where `fill` is not 0, opaque faces hide what is behind them; they are that much of the box's
    colour, and the rest background.
    """

    bounds: np.ndarray  # (n, 6): xmin, xmax, ymin, ymax, zmin, zmax
    colours: np.ndarray  # (n, 3)
    width: float = 1.0
    fade: float = 0.0
    fill: float = 0.0

    def fading(self, corners: np.ndarray, camera: "Camera") -> np.ndarray:
        """How much background to mix into the edges at `corners` (n, 3).

        The boxes stand in a mist: edges on their near faces are clear, and deep ones lose `fade`.
        """
        to_eye = np.array(camera.direction)
        near = np.where(to_eye > 0, self.bounds[:, 1::2].max(0), self.bounds[:, ::2].min(0))
        facing = np.abs(to_eye) > 1e-6
        depth = np.abs((near - corners)[:, facing] / to_eye[facing]).min(axis=1)
        return self.fade * (1 - np.exp(-depth / 0.1))


@dataclass(frozen=True, eq=False)
class Points:
    """Round dots, `size` pixels across at scale 1."""

    positions: np.ndarray  # (n, 3)
    colours: np.ndarray  # (n, 3)
    size: float = 4.0
    values: np.ndarray | None = field(default=None, repr=False, metadata=_UNSENT)


@dataclass(frozen=True, eq=False)
class Slice:
    """An unlit image on a rectangle. Pixels whose alpha is 0 are holes.

    `pixels[j, i]` is centred at `origin + u * (i + ½) / width + v * (j + ½) / height`.
    """

    origin: tuple[float, ...]
    u: tuple[float, ...]
    v: tuple[float, ...]
    pixels: np.ndarray  # (height, width, 4)
    values: np.ndarray | None = field(default=None, repr=False, metadata=_UNSENT)  # (height, width)


@dataclass(frozen=True, eq=False)
class View:
    """One panel of the picture. Its text may come from a user's file: never treat it as markup.

    `marked` is drawn over all the rest, so that nothing can bury it.
    """

    name: str
    title: str
    subtitle: str = ""
    colour_bar: ColourBar | None = None
    surfaces: tuple[Surface, ...] = ()
    lines: tuple[Lines, ...] = ()
    cells: Cells | None = None
    points: Points | None = None
    slices: tuple[Slice, ...] = ()
    solids: tuple[Solid, ...] = ()
    marked: Cells | None = None


@dataclass(frozen=True)
class Axis:
    """One side of the domain's box, from `-half` to `half`, which is 0 for a flat domain."""

    title: str
    half: float
    ticks: tuple[Tick, ...]


class Camera(NamedTuple):
    """A parallel projection that looks at the point (x, y, z), with z up. Angles are in degrees.

    At zoom 1, the sphere around the domain's box just fits the part of a view that is drawn in.
    """

    azimuth: float = -55.0
    elevation: float = 22.0
    zoom: float = 1.0
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0

    @property
    def direction(self) -> tuple[float, float, float]:
        """The unit vector from the point looked at towards the eye."""
        azimuth, elevation = math.radians(self.azimuth), math.radians(self.elevation)
        level = math.cos(elevation)
        return level * math.cos(azimuth), level * math.sin(azimuth), math.sin(elevation)

    @property
    def up(self) -> tuple[float, float, float]:
        """The unit vector that points up the screen, even when looking straight down."""
        return self._replace(elevation=self.elevation + 90).direction


class Marker(NamedTuple):
    """A labelled dot, which is drawn over everything in every view."""

    position: tuple[float, ...]
    label: str


@dataclass(frozen=True, eq=False)
class Series:
    """Part of a chart. `kind` is "line", "dashes", "dots", "band" or "rules".

    A band reaches from `y` to `y2`. Rules are upright, and have only `x`. NaN leaves a gap.
    """

    kind: str
    label: str
    colour: tuple[int, int, int]
    x: np.ndarray
    y: np.ndarray | None = None
    y2: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """A flat plot, which belongs under the views."""

    name: str
    title: str
    x_title: str
    y_title: str
    series: tuple[Series, ...]
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True, eq=False)
class Scene:
    """Views under one camera. `caption` is drawn on request; `metadata` goes into every PNG.

    `segment` holds the ends of the line that is plotted along. It is drawn as the markers are.
    If it is `fitted`, each view fills its room, and on a page the first has more than the others.
    """

    views: tuple[View, ...]
    axes: tuple[Axis, ...]
    camera: Camera = field(default_factory=Camera)
    opacity: float = 0.5
    caption: str = ""
    metadata: dict[str, str] = field(default_factory=dict)
    markers: tuple[Marker, ...] = ()
    segment: tuple[tuple[float, ...], ...] | None = None
    charts: tuple[Chart, ...] = ()
    fitted: bool = False
