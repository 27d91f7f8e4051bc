"""The drawing stages: from the fields to each view of the scene."""

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy.ndimage import map_coordinates, uniform_filter

from fmt_core import Leaves, franke3d
from fmt_viewer._compute.fields import Fields
from fmt_viewer._functions import Function
from fmt_viewer._numerals import equispaced, spell_apart
from fmt_viewer._scene import octree
from fmt_viewer._scene.colours import ERRORS, VALUES, Scale, banded_bar
from fmt_viewer._scene.description import ColourBar, Points, View
from fmt_viewer._scene.dots import dots, lie_flat, thinned
from fmt_viewer._scene.frame import Frame, flat_axes
from fmt_viewer._scene.isosurfaces import Keep, isolines, isosurfaces, within_budget
from fmt_viewer._scene.slices import Plane

_N_ISOVALUES = 7
_FIGURE_1 = (-0.10, 0.79)
_ERROR_TITLE = "|interpolant − native|"
# Samples that cover less of their box than this may lie on a surface or a line.
_SPARSE_COVER = 0.35


def _error_levels(error: np.ndarray) -> tuple[float, ...]:
    """Half decades from about where the worst few percent of the volume begin, up to the worst."""
    low, high = 2 * np.log10(np.clip(np.quantile(error, [0.97, 1]), 1e-300, 1e300))
    first = min(math.ceil(low), math.floor(high) - 2)
    steps = range(first, min(first + 4, math.floor(high) + 1))
    return tuple(float(f"{10 ** (step / 2):.0e}") for step in steps)


class Views:
    """The views for one set of settings. An unchanged view is the same object as before."""

    def __init__(self, fields: Fields) -> None:
        self.fields, self._settings = fields, fields.settings
        self.frame = Frame.around(fields.box, self._settings.exaggeration)
        self._flat = flat_axes(fields.box)
        self._masked = fields.function is None and self._settings.hide_uncovered

    def chosen(self) -> tuple[View, ...]:
        makers = {
            "interpolant": self.interpolant,
            "reference": self._samples if self.fields.function is None else self._native,
            "octree": lambda: self.octree().view,
            "error": self._error,
            "slice": self._slice,
        }
        if self.fields.function is None:
            del makers["error"]
        views = []
        for name in [name for name in self._settings.views if name in makers] or ["interpolant"]:
            self.fields.job.report("Drawing")
            views.append(makers[name]())
        return tuple(views)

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
        if self._settings.isovalues is not None:
            return self._settings.isovalues
        if self.fields.function is franke3d:
            return equispaced(*_FIGURE_1, _N_ISOVALUES)
        _, low, high, _ = self.value_quantiles
        margin = (high - low) / (2 * _N_ISOVALUES)
        return equispaced(low + margin, high - margin, _N_ISOVALUES)

    @property
    def _value_scale(self) -> Scale:
        return Scale(VALUES, self.value_quantiles[1], self.value_quantiles[2])

    @property
    def _contour_inputs(self) -> Hashable:
        return self._settings.resolution, self.isovalues, self.frame.exaggeration, self._masked

    def _covered(self) -> Keep | None:
        """A test of points in scene coordinates, if uncovered regions are hidden."""
        if not self._masked:
            return None
        covered = self.fields.covered_lattice()
        if covered.all():
            return None
        if covered.mean() < _SPARSE_COVER:  # The lattice may be too coarse to hold the cover.
            return lambda points: self.fields.model.covers(self.frame.to_real(points))
        smooth = uniform_filter(covered.astype(np.float32), 3, mode="nearest")
        steps = (np.array(covered.shape) - 1) / np.maximum(2 * self.frame.half, 1e-30)

        def keep(points: np.ndarray) -> np.ndarray:
            index = ((points + self.frame.half) * steps).T
            return (
                map_coordinates(np.minimum(smooth, covered), index, order=1, mode="nearest") > 0.5
            )

        return keep

    def _contoured(
        self, view: View, lattice: np.ndarray, levels: tuple[float, ...], bar: ColourBar
    ) -> View:
        """`view` with the isosurfaces of `lattice`, or with its contour lines if it is a plane."""
        if self._flat.sum() > 1:
            return view
        if self._flat.any():
            return replace(view, lines=isolines(lattice, self.frame.half, levels, self._covered()))
        drawn = within_budget(lattice, levels)
        surfaces = isosurfaces(drawn, self.frame.half, levels, bar.colours, self._covered())
        subtitle = view.subtitle
        if not any(len(surface.triangles) for surface in surfaces):
            subtitle = "no surface at these values"
        elif drawn is not lattice:
            subtitle = f"too intricate: drawn at resolution {drawn.shape[0]}"
        return replace(view, subtitle=subtitle, surfaces=surfaces, colour_bar=bar)

    def _values(self, view: View, lattice: np.ndarray, function: Function) -> View:
        """A view of values: by contours, and also by colour where there is no volume to fill."""
        name, scale = self.fields.field_name, self._value_scale
        view = self._contoured(
            view, lattice, self.isovalues, banded_bar(name, VALUES, self.isovalues)
        )
        if self._flat.sum() == 1:
            plane = self.plane
            image = plane.image(scale.colours(function(plane.points())), self._visible(plane))
            return replace(view, slice=image, colour_bar=scale.bar(name))
        if self._flat.any() or (self._masked and self._fills_no_volume()):
            points = thinned(*self.fields.samples)[0]
            return replace(
                view,
                subtitle="at the samples, which fill no volume",
                points=self._dots(points, function(points)),
                colour_bar=scale.bar(name),
            )
        return view

    def _fills_no_volume(self) -> bool:
        few = self.fields.covered_lattice().mean() < _SPARSE_COVER
        return bool(few) and lie_flat(thinned(*self.fields.samples)[0])

    def _visible(self, plane: Plane) -> np.ndarray | None:
        keep = self._covered()
        return None if keep is None else keep(self.frame.to_scene(plane.points()))

    def interpolant(self) -> View:
        fields, s = self.fields, self._settings

        def compute() -> View:
            subtitle = "the paper's method" if s.method == "paper" else "blended method"
            if not s.scoped:
                subtitle += ", unscoped"
            elif fields.model is not fields.fit().model:
                subtitle += f", to level {fields.model.depth}"
            view = View("interpolant", "Interpolant", subtitle)
            return self._values(view, fields.lattice(), fields.model)

        return fields.of_model("interpolant view", self._contour_inputs, compute)

    def _native(self) -> View:
        fields, function = self.fields, self._settings.function or "franke"

        def compute() -> View:
            own = not isinstance(function, str)
            name = getattr(function, "__name__", "") if own else function.capitalize()
            view = View("reference", "Native function", name.removeprefix("<lambda>"))
            lattice = fields.native_lattice(self._settings.resolution)
            return self._values(view, lattice, fields.native)

        return fields.of_source("reference view", self._contour_inputs, compute)

    def _dots(self, points: np.ndarray, values: np.ndarray) -> Points:
        return dots(self.frame.to_scene(points), self._value_scale.colours(values))

    def _samples(self) -> View:
        fields = self.fields

        def compute() -> View:
            points, values = thinned(*self.fields.samples)
            count = f"{len(points):,} of " * (len(points) < len(fields.samples[0]))
            subtitle = f"{count}{len(fields.samples[0]):,} points"
            bar = self._value_scale.bar(fields.field_name)
            return View("reference", "Samples", subtitle, bar, points=self._dots(points, values))

        return fields.of_source("reference view", self.frame.exaggeration, compute)

    def _error_at(self, points: np.ndarray) -> np.ndarray:
        return np.abs(self.fields.model(points) - self.fields.native(points))

    def _error(self) -> View:
        fields, resolution = self.fields, self._settings.resolution

        def compute() -> View:
            error = np.abs(fields.lattice() - fields.native_lattice(resolution))
            levels = _error_levels(error)
            bar = banded_bar(_ERROR_TITLE, ERRORS[100:235], levels)
            return self._contoured(
                View("error", "Error", "where it is largest"), error, levels, bar
            )

        return fields.of_model("error view", (resolution, self.frame.exaggeration), compute)

    @property
    def plane(self) -> Plane:
        """The slice plane. A flat domain is its own slice."""
        axis = "xyz".index(self._settings.slice_axis)
        if self._flat.sum() == 1:
            axis = int(self._flat.argmax())
        return Plane(self.frame, axis, self.frame.along(axis, self._settings.slice_position))

    def _leaves(self) -> Leaves:
        fields = self.fields
        return fields.of_model("leaves", (), partial(octree.drawable_leaves, fields.model))

    def _slice(self) -> View:
        fields, plane = self.fields, self.plane
        of_error = self._settings.slice_shows == "error" and fields.function is not None

        def compute() -> View:
            values: Function
            if of_error:
                # The scale comes from the whole domain, so that it holds still as the plane moves.
                rms = fields.errors()[0]
                scale = Scale.of_decades(ERRORS, rms / 30, rms * 10)
                values, title, outline = self._error_at, _ERROR_TITLE, (205, 225, 235)
            else:
                scale = self._value_scale
                values, title, outline = fields.model, fields.field_name, (60, 64, 72)
            step = (fields.box[1, plane.axis] - fields.box[0, plane.axis]) / 10
            position = spell_apart([plane.position, plane.position + step])[0]
            return View(
                "slice",
                "Error slice" if of_error else "Value slice",
                f"{self.axis_names[plane.axis]} = {position}",
                scale.bar(title),
                lines=(plane.outlines(self._leaves().bounds, outline),),
                slice=plane.image(scale.colours(values(plane.points())), self._visible(plane)),
            )

        inputs = (plane.axis, plane.position, of_error, self.frame.exaggeration, self._masked)
        return fields.of_model("slice view", inputs, compute)

    def octree(self) -> octree.Octree:
        fields, s, plane = self.fields, self._settings, self.plane
        cut = (plane.axis, plane.position) if s.cut_away else None

        def compute() -> octree.Octree:
            leaves, tau = self._leaves(), fields.model.tau
            errors = None
            if s.colour_by == "error" and fields.function is not None:
                measure = partial(octree.true_errors, leaves, self._error_at)
                errors = fields.of_model("leaf errors", (), measure)
            shown = np.ones(len(leaves), bool)
            if s.depths is not None:
                shown &= np.isin(leaves.depth, s.depths)
            if s.above_tau:
                shown &= leaves.residual > tau
            if self._masked:
                shown &= leaves.n_samples > 0
            # In an unbroken block, only the cells at its faces can be seen.
            outer = octree.at_faces(leaves, self.frame) if shown.all() else shown.copy()
            if cut is not None:
                shown &= plane.reaches(leaves.bounds)
                outer |= plane.cuts(leaves.bounds)
            colours, bar = octree.leaf_colours(leaves, s.colour_by, tau, errors)
            cells, drawn = octree.cells_of(leaves, shown, outer, colours, self.frame)
            subtitle = octree.subtitle(leaves, int(shown.sum()), len(fields.model.leaves))
            return octree.Octree(
                View("octree", "Octree", subtitle, bar, cells=cells), leaves, drawn
            )

        inputs = (s.colour_by, s.depths, s.above_tau, cut, self.frame.exaggeration, self._masked)
        return fields.of_model("octree view", inputs, compute)
