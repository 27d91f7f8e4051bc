"""What the views of one result share: the frame, the colours, the mask and the slice plane."""

from collections.abc import Hashable
from functools import cached_property, partial

import numpy as np
from scipy.ndimage import map_coordinates, uniform_filter

from fmt_core import Leaves, franke3d
from fmt_viewer._compute.fields import Fields
from fmt_viewer._numerals import equispaced
from fmt_viewer._scene import octree
from fmt_viewer._scene.colours import VALUES, Scale
from fmt_viewer._scene.description import Points
from fmt_viewer._scene.dots import dots
from fmt_viewer._scene.frame import Frame, flat_axes
from fmt_viewer._scene.isosurfaces import Keep
from fmt_viewer._scene.slices import Plane

_N_ISOVALUES = 7
_FIGURE_1 = (-0.10, 0.79)
# Samples that cover less of their box than this may lie on a surface or a line.
SPARSE_COVER = 0.35


class Drawing:
    """What every view is made from, for one set of settings."""

    def __init__(self, fields: Fields) -> None:
        self.fields, self.settings = fields, fields.settings
        self.frame = Frame.around(fields.box, self.settings.exaggeration)
        self.flat = flat_axes(fields.box)
        self.masked = fields.function is None and self.settings.hide_uncovered

    @property
    def axis_names(self) -> tuple[str, ...]:
        table = self.fields.table
        named = table.coords if table else ()
        return (*named, *"xyz"[len(named) :])

    @cached_property
    def value_quantiles(self) -> tuple[float, ...]:
        """The values' minimum, the range that holds nearly all of them, and their maximum."""
        fields = self.fields

        def compute() -> tuple[float, ...]:
            values = fields.samples[1] if fields.function is None else fields.native_lattice(33)
            least, low, high, most = np.quantile(values, [0, 0.01, 0.99, 1]).tolist()
            return (least, low, high, most) if high > low else (least, least, most, most)

        return fields.of_source("quantiles", (), compute)

    @cached_property
    def isovalues(self) -> tuple[float, ...]:
        if self.settings.isovalues is not None:
            return self.settings.isovalues
        if self.fields.function is franke3d:
            return equispaced(*_FIGURE_1, _N_ISOVALUES)
        _, low, high, _ = self.value_quantiles
        margin = (high - low) / (2 * _N_ISOVALUES)
        return equispaced(low + margin, high - margin, _N_ISOVALUES)

    @property
    def value_scale(self) -> Scale:
        return Scale(VALUES, self.value_quantiles[1], self.value_quantiles[2])

    @property
    def contour_inputs(self) -> Hashable:
        return self.settings.resolution, self.isovalues, self.frame.exaggeration, self.masked

    def covered(self) -> Keep | None:
        """A test of points in scene coordinates, if uncovered regions are hidden."""
        if not self.masked:
            return None
        covered = self.fields.covered_lattice()
        if covered.all():
            return None
        if covered.mean() < SPARSE_COVER:  # The lattice may be too coarse to hold the cover.
            return lambda points: self.fields.model.covers(self.frame.to_real(points))
        smooth = uniform_filter(covered.astype(np.float32), 3, mode="nearest")
        steps = (np.array(covered.shape) - 1) / np.maximum(2 * self.frame.half, 1e-30)

        def keep(points: np.ndarray) -> np.ndarray:
            index = ((points + self.frame.half) * steps).T
            return (
                map_coordinates(np.minimum(smooth, covered), index, order=1, mode="nearest") > 0.5
            )

        return keep

    def visible(self, plane: Plane) -> np.ndarray | None:
        keep = self.covered()
        return None if keep is None else keep(self.frame.to_scene(plane.points()))

    def dots(self, points: np.ndarray, values: np.ndarray) -> Points:
        return dots(self.frame.to_scene(points), self.value_scale.colours(values))

    def error_at(self, points: np.ndarray) -> np.ndarray:
        return np.abs(self.fields.model(points) - self.fields.native(points))

    @property
    def plane(self) -> Plane:
        """The slice plane. A flat domain is its own slice."""
        axis = "xyz".index(self.settings.slice_axis)
        if self.flat.sum() == 1:
            axis = int(self.flat.argmax())
        return Plane(self.frame, axis, self.frame.along(axis, self.settings.slice_position))

    def leaves(self) -> Leaves:
        fields = self.fields
        return fields.of_model("leaves", (), partial(octree.drawable_leaves, fields.model))
