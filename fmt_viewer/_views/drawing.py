"""What the views of one result share: the frame, the colours, the mask and the slice plane."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
from scipy.ndimage import map_coordinates, uniform_filter

from fmt_core import franke3d
from fmt_core._system.diagnostic import BareOption, refusal
from fmt_viewer._compute.accuracy import accuracy_of
from fmt_viewer._compute.body import dimension_of
from fmt_viewer._compute.fields import Fields
from fmt_viewer._compute.series import is_series, values_by_step
from fmt_viewer._limits import MAX_ISOVALUES
from fmt_viewer._numerals import equispaced, rounded_place, spell_apart
from fmt_viewer._scene.clipping import clipped
from fmt_viewer._scene.colours import ERRORS, Palette, Scale, table_of
from fmt_viewer._scene.description import ColourBar, View
from fmt_viewer._scene.dots import lie_flat, one_in_each_voxel, thinned
from fmt_viewer._scene.frame import Frame, flat_axes
from fmt_viewer._scene.isosurfaces import Keep
from fmt_viewer._scene.slices import Plane

_N_ISOVALUES = 7
_QUANTILES = (0, 0.01, 0.99, 1)
_FIGURE_1 = (-0.10, 0.79)
# Samples that cover less of their box than this may lie on a surface or a line.
_SPARSE_COVER = 0.35
# A field has both signs once its lesser side, without outliers, is this share of the greater.
_BOTH_SIGNS = 0.1
# Isosurfaces are shreds where the estimated error is over this share of the field's spread.
_ROUGH = 0.1


class Drawing:
    """What every view is made from, for one set of settings."""

    def __init__(self, fields: Fields) -> None:
        self.fields, self.settings = fields, fields.settings
        has_body = "body" in self.settings.views and dimension_of(fields)
        true_scale = (1.0, 1.0, 1.0) if has_body else None
        self.frame = Frame.around(fields.box, self.settings.exaggeration or true_scale)
        self.flat = flat_axes(fields.box)
        self.masked = fields.function is None and self.settings.hide_uncovered
        self.logarithmic = self.settings.colour_scale == "log" and fields.labels is None

    # Values and their colours.

    def typical_values(self) -> np.ndarray:
        """Values that stand for the field, and that no setting of the fit changes."""
        fields = self.fields
        if fields.function is not None:
            return fields.native_lattice(33).ravel(order="K")
        return fields.values(fields.places()) if fields.saved else fields.samples[1]

    @cached_property
    def value_quantiles(self) -> tuple[float, ...]:
        """The least value on the scale, the range that holds nearly all, and the greatest."""

        def compute() -> tuple[float, ...]:
            values = every = self.typical_values()
            if self.logarithmic and not len(values := values[values > 0]):
                raise ValueError(
                    f"{self.fields.field_name} has no positive value, so it has no logarithm; "
                    "choose the linear colour scale"
                )
            least, low, high, most = np.quantile(values, _QUANTILES).tolist()
            if self.fields.table is not None and not dimension_of(self.fields):
                # Samples crowd where the field is extreme, and would leave the rest one colour.
                even = every[one_in_each_voxel(self.fields.samples[0])]
                if len(even := even[even > 0] if self.logarithmic else even):
                    low, high = np.quantile(even, _QUANTILES[1:3]).tolist()
            if is_series(self.fields):
                steps = self.fields.of_series("step quantiles", self.logarithmic, self._by_step)
                if len(steps):
                    least, most = min(least, steps.min()), max(most, steps.max())
                    low, high = float(steps[:, 1].min()), float(steps[:, 2].max())
            return (least, low, high, most) if high > low else (least, least, most, most)

        return self.fields.of_source("quantiles", self.logarithmic, compute)

    def _by_step(self) -> np.ndarray:
        steps = (
            each[each > 0] if self.logarithmic else each for each in values_by_step(self.fields)
        )
        return np.array([np.quantile(each, _QUANTILES) for each in steps if len(each)])

    @cached_property
    def spread(self) -> float:
        """The field's standard deviation."""

        def compute() -> float:
            values = self.typical_values()
            size = float(np.abs(values).max()) or 1.0  # Squares of the values might overflow.
            return size * float((values / size).std())

        return self.fields.of_source("spread", (), compute)

    @property
    def _is_figure_one(self) -> bool:
        return self.fields.function is franke3d and not self.logarithmic

    @cached_property
    def _range(self) -> tuple[float, ...]:
        chosen = self.settings.colour_range
        if chosen is None:
            return _FIGURE_1 if self._is_figure_one else self.value_quantiles[1:3]
        if self.logarithmic and chosen[0] <= 0:
            raise refusal(
                "range-not-positive",
                "{name} starts at {start}, which a logarithmic scale cannot show; start it above 0",
                name=BareOption("colour_range"),
                start=f"{chosen[0]:g}",
            )
        return chosen

    @cached_property
    def isovalues(self) -> tuple[float, ...]:
        """For a field of labels, the commonest labels."""
        if self.fields.labels is not None:
            labels, counts = np.unique(self.typical_values(), return_counts=True)
            return tuple(np.sort(labels[np.argsort(-counts)[:MAX_ISOVALUES]]).tolist())
        if self.settings.isovalues is not None:
            return self.settings.isovalues
        low, high = self._range
        if self._is_figure_one and self.settings.colour_range is None:
            return equispaced(low, high, _N_ISOVALUES)
        if self.fields.function is None:
            ticks = Scale(ERRORS, low, high, self.logarithmic).round_values()
            if len(inside := [float(f"{x:.15g}") for x in ticks if low < x < high]) > 1:
                return tuple(inside)
        share = 1 / (2 * _N_ISOVALUES)
        if self.logarithmic:
            factor = (high / low) ** share
            return equispaced(low * factor, high / factor, _N_ISOVALUES, logarithmic=True)
        return equispaced(low + share * (high - low), high - share * (high - low), _N_ISOVALUES)

    @cached_property
    def value_scale(self) -> Scale | Palette:
        """The one scale on which every view shows the field."""
        s, (low, high) = self.settings, self._range
        if self.fields.labels is not None:
            return self.fields.labels
        least, *_, most = self.value_quantiles
        if s.colour_range is None:  # Surfaces beyond the usual range must still differ in colour.
            reached = [value for value in s.isovalues or () if least <= value <= most]
            low, high = min([low, *reached]), max([high, *reached])
        name = s.colour_map
        if name == "auto":
            under, over = self.value_quantiles[1:3]
            both = min(-under, over) > _BOTH_SIGNS * max(-under, over)
            name = "coolwarm" if both else "viridis"
            if self.fields.function is franke3d:
                name = "blue-red"
            elif both and s.colour_range is None:
                high = max(-low, high)
                low = -high
        beyond = least < low, most > high
        return Scale(table_of(name, low, high), low, high, self.logarithmic, beyond)

    @cached_property
    def value_bar(self) -> ColourBar:
        """One for all the views. Its ticks are round, or else the user's own isovalues."""
        return self.value_scale.bar(self.fields.field_name, self.settings.isovalues or ())

    @property
    def colour_key(self) -> Hashable:
        scale, s = self.value_scale, self.settings
        ends = (scale.low, scale.high) if isinstance(scale, Scale) else ()
        return s.colour_map, s.colour_range, self.logarithmic, ends, s.isovalues

    @cached_property
    def error_scale(self) -> Scale:
        """It comes from the whole domain, so that it holds still as the plane moves."""
        fields = self.fields
        if fields.function is not None:
            rms = accuracy_of(fields).rms
            return Scale.of_decades(ERRORS, rms / 30, rms * 30)
        low, high = np.quantile(self.typical_errors(), [0.02, 0.998]).tolist()
        if not 0 < high < np.inf:
            return Scale.of_decades(ERRORS, 0, 0)
        return Scale(ERRORS, min(max(low, high / 1e4), high / 4), high, True, (True, True))

    def typical_errors(self) -> np.ndarray:
        fields = self.fields
        return fields.of_model("typical errors", (), lambda: fields.errors_at(fields.places()))

    @property
    def error_title(self) -> str:
        if self.fields.function is not None:
            return "|interpolant − native|"
        return "estimated error" + f" ({self.fields.unit})" * bool(self.fields.unit)

    # Where things are shown.

    @cached_property
    def covered(self) -> Keep | None:
        """A test of points in scene coordinates, if there are uncovered regions to hide."""
        if not self.masked:
            return None
        fields, frame = self.fields, self.frame
        if dimension_of(fields):  # A gap between parts, or a hole, can be finer than the lattice.
            return lambda points: fields.covers(frame.to_real(points))
        if (covered := fields.covered_lattice()).all():
            return None
        if covered.mean() < _SPARSE_COVER:  # The lattice may be too coarse to hold the cover.
            return lambda points: fields.covers(frame.to_real(points))
        smooth = np.minimum(uniform_filter(covered.astype(np.float32), 3, mode="nearest"), covered)
        steps = (np.array(covered.shape) - 1) / np.maximum(2 * frame.half, 1e-30)

        def keep(points: np.ndarray) -> np.ndarray:
            index = ((points + frame.half) * steps).T
            return map_coordinates(smooth, index, order=1, mode="nearest") > 0.5

        return keep

    def fills_no_volume(self) -> bool:
        fields = self.fields
        if fields.table is None or self.flat.sum() == 1:
            return False
        if self.flat.any() or dimension_of(fields):
            return bool(self.flat.any()) or dimension_of(fields) == 2
        few = self.masked and fields.covered_lattice().mean() < _SPARSE_COVER
        return bool(few) and lie_flat(thinned(*fields.samples)[0])

    def prefers_slices(self, of_estimate: bool) -> bool:
        """Whether a volume is shown by three slices, and not by surfaces."""
        s, fields = self.settings, self.fields
        if s.draw_as != "auto" or fields.function is not None:
            return s.draw_as == "slices"
        if of_estimate or s.isovalues is not None:
            return of_estimate
        if dimension_of(fields) or not self.spread:
            return True
        if fields.labels:
            return False
        return bool(np.mean(np.square(self.typical_errors() / self.spread)) > _ROUGH**2)

    @cached_property
    def plane(self) -> Plane:
        """The slice plane. A flat domain is its own slice."""
        s = self.settings
        if self.flat.any():
            return Plane.across(self.frame, int(self.flat.argmax()), 0.5)
        if s.slice_normal is not None:
            return Plane.at(self.frame, s.slice_normal, s.slice_position)
        return Plane.across(self.frame, "xyz".index(s.slice_axis), s.slice_position)

    @property
    def plane_text(self) -> str:
        axis, box = self.plane.axis, self.fields.box
        centre = rounded_place(self.frame.to_real(self.plane.centre), box) + 0.0
        if axis is None:
            return "normal " + ", ".join(f"{x:.3g}" for x in self.settings.slice_normal)
        position = spell_apart([centre[axis], centre[axis] + np.ptp(box[:, axis]) / 10])[0]
        return f"{self.fields.axis_names[axis]} = {position}"

    @property
    def clips(self) -> bool:
        return self.settings.clip and not self.flat.any()

    def clipped(self, view: View) -> View:
        """`view` as the clipping plane leaves it."""
        if not self.clips:
            return view
        # The view itself is the key: it is the same object for as long as it is unchanged.
        return self.fields.of_model(
            f"clipped {view.name}", (view, self.plane.key), lambda: clipped(view, self.plane)
        )

    @property
    def look(self) -> Hashable:
        """What every view of values depends on."""
        return self.shape, self.colour_key

    @property
    def shape(self) -> Hashable:
        """The same, without the field's colours."""
        s = self.settings
        cells = (s.edges, s.hidden_parts) if dimension_of(self.fields) == 2 else ()
        return self.frame.exaggeration, self.masked, s.resolution, s.draw_as, cells
