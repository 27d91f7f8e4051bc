"""What the views of one result share: the frame, the colours, the mask and the slice plane."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
from scipy.ndimage import map_coordinates, uniform_filter

from fmt_core import franke3d
from fmt_viewer._compute.accuracy import accuracy_of
from fmt_viewer._compute.fields import Fields
from fmt_viewer._limits import MAX_ISOVALUES
from fmt_viewer._numerals import equispaced, spell_apart
from fmt_viewer._scene.clipping import clipped
from fmt_viewer._scene.colours import ERRORS, Palette, Scale, table_of
from fmt_viewer._scene.description import View
from fmt_viewer._scene.dots import lie_flat, thinned
from fmt_viewer._scene.frame import Frame, flat_axes
from fmt_viewer._scene.isosurfaces import Keep
from fmt_viewer._scene.slices import Plane

_N_ISOVALUES = 7
_FIGURE_1 = (-0.10, 0.79)
# Samples that cover less of their box than this may lie on a surface or a line.
_SPARSE_COVER = 0.35
# A field has both signs once its lesser side is this share of the greater, and so is no rounding.
_BOTH_SIGNS = 1e-3


class Drawing:
    """What every view is made from, for one set of settings."""

    def __init__(self, fields: Fields) -> None:
        self.fields, self.settings = fields, fields.settings
        self.frame = Frame.around(fields.box, self.settings.exaggeration)
        self.flat = flat_axes(fields.box)
        self.masked = fields.function is None and self.settings.hide_uncovered
        self.logarithmic = self.settings.colour_scale == "log" and fields.labels is None

    @property
    def axis_names(self) -> tuple[str, ...]:
        return self.fields.axis_names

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
            values = self.typical_values()
            if self.logarithmic and not len(values := values[values > 0]):
                raise ValueError(
                    f"{self.fields.field_name} has no positive value, so it has no logarithm; "
                    "choose the linear colour scale"
                )
            least, low, high, most = np.quantile(values, [0, 0.01, 0.99, 1]).tolist()
            return (least, low, high, most) if high > low else (least, least, most, most)

        return self.fields.of_source("quantiles", self.logarithmic, compute)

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
            raise ValueError(
                f"colour_range starts at {chosen[0]:g}, which a logarithmic scale cannot show; "
                "start it above 0"
            )
        return chosen

    @cached_property
    def isovalues(self) -> tuple[float, ...]:
        """For a field of labels, the commonest labels."""
        if self.fields.labels is not None:
            labels, counts = np.unique(self.fields.samples[1], return_counts=True)
            return tuple(np.sort(labels[np.argsort(-counts)[:MAX_ISOVALUES]]).tolist())
        if self.settings.isovalues is not None:
            return self.settings.isovalues
        low, high = self._range
        if self._is_figure_one and self.settings.colour_range is None:
            return equispaced(low, high, _N_ISOVALUES)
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
            both = min(-least, most) > _BOTH_SIGNS * max(-least, most)
            name = "coolwarm" if both else "viridis"
            if self.fields.function is franke3d:
                name = "blue-red"
            elif both and s.colour_range is None:
                high = max(-low, high)
                low = -high
        beyond = least < low, most > high
        return Scale(table_of(name, low, high), low, high, self.logarithmic, beyond)

    @property
    def colour_key(self) -> Hashable:
        scale, s = self.value_scale, self.settings
        ends = (scale.low, scale.high) if isinstance(scale, Scale) else ()
        return s.colour_map, s.colour_range, self.logarithmic, ends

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

    def covered(self) -> Keep | None:
        """A test of points in scene coordinates, if there are uncovered regions to hide."""
        return self._keep

    @cached_property
    def _keep(self) -> Keep | None:
        if not self.masked:
            return None
        fields, frame, covered = self.fields, self.frame, self.fields.covered_lattice()
        if covered.all():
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
        if self.flat.any():
            return True
        few = self.masked and fields.covered_lattice().mean() < _SPARSE_COVER
        return bool(few) and lie_flat(thinned(*fields.samples)[0])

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
        centre = self.frame.to_real(self.plane.centre)
        if axis is None:
            return "normal " + ", ".join(f"{x:.3g}" for x in self.settings.slice_normal)
        position = spell_apart([centre[axis], centre[axis] + np.ptp(box[:, axis]) / 10])[0]
        return f"{self.axis_names[axis]} = {position}"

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
        return self.frame.exaggeration, self.masked, self.settings.resolution, self.colour_key
