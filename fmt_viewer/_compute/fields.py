"""The numerical stages: the fit, and what it answers at points and on a lattice."""

import copy
import math
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fmt_core import FMTInterpolator, SamplingWarning
from fmt_core._front_ends import axis_titles, in_true_shape, is_curved, label_positions
from fmt_core._system.fit_options import DECLARATIONS
from fmt_viewer._compute.cache import Memo, Value
from fmt_viewer._compute.jobs import Job
from fmt_viewer._compute.source import Source
from fmt_viewer._scene.colours import Palette
from fmt_viewer._scene.frame import box_of, flat_axes
from fmt_viewer._settings.declared import FITTING, Settings, applies, snapshot
from fmt_viewer._sources.sampling import UNIT_CUBE
from fmt_viewer._sources.saved_model import ShownColumn

# The page shows these from `model.warnings`. `catch_warnings` is not safe on threads.
warnings.filterwarnings("ignore", category=SamplingWarning, module=r"fmt_viewer\._compute\.")

# Past these, work needs too much memory for many tabs to do it at once.
_HEAVY_SAMPLES = 500_000
_HEAVY_RESOLUTION = 128

_COARSE_RESOLUTION = 64
_CHUNK = 2**18


@dataclass(frozen=True)
class Fitted:
    """A fit, and the time that it took.

    `model` is asked where things are drawn. `own` is the same fit in the coordinates of its source,
    as `FMTInterpolator.from_samples` gives it. `labels` is set for a field of labels.
    """

    model: FMTInterpolator
    own: FMTInterpolator
    seconds: float
    labels: Palette | None = None


class Fields(Source):
    """The stages for one set of settings."""

    def __init__(self, settings: Settings, memo: Memo, job: Job) -> None:
        super().__init__(settings, memo, job)
        self.coarse: Fitted | None = None
        self.fit_key = (self._samples_key, repr([getattr(settings, name) for name in FITTING]))
        self.model_key = (self.fit_key, settings.level)

    def so_far(self, coarse: Fitted) -> "Fields":
        """These stages with an unfinished model for the fit. Nothing made from it is kept."""
        fields = copy.copy(self)
        resolution = min(self.settings.resolution, _COARSE_RESOLUTION)
        fields.settings, fields.coarse = snapshot(self.settings, resolution=resolution), coarse
        return fields

    def changed(self, **changes: Any) -> "Fields":
        """The stages for other settings. They do not push out what is held for these."""
        return Fields(snapshot(self.settings, **changes), self._memo.aside(), self.job)

    def of_model(self, stage: str, inputs: Hashable, compute: Callable[[], Value]) -> Value:
        """A stage that depends on the model as it is shown, and on `inputs`."""
        if self.coarse is not None:
            return compute()
        return self._memo.get(stage, (self.model_key, inputs), self._private, compute)

    def knows(self, stage: str, inputs: Hashable = ()) -> bool:
        return self._memo.holds(stage, (self.model_key, inputs), self._private)

    def is_heavy(self) -> bool:
        s = self.settings
        if s.resolution > _HEAVY_RESOLUTION and not self.knows("lattice", s.resolution):
            return True
        if self._memo.holds("fit", self.fit_key, self._private) and (
            self.function is not None or self.knows("accuracy")
        ):
            return False
        return (s.n_samples if self.function is not None else s._dataset.size) > _HEAVY_SAMPLES

    def fit_settings(self) -> dict[str, Any]:
        """The arguments of the fit: of `FMTInterpolator` for a function, or else `from_samples`."""
        s = self.settings
        if self.table is None:
            names = [name for name in FITTING if name in DECLARATIONS and applies(name, s)]
            settings = {name: getattr(s, name) for name in names} | {
                "bounds": s.bounds or UNIT_CUBE
            }
            return settings | {"max_depth": None if s.scoped else 0}
        if s.bounds and self.is_revolved:
            raise ValueError("revolved samples have their own bounds; leave those empty")
        # The bounds are those of the picture, so they mean nothing to a fit in curved coordinates.
        bounds = None if is_curved(self.table, self.meaning) else s.bounds
        settings = self.meaning | {"labels": s.labels, "bounds": bounds}
        if self.labels is not None:
            return settings
        settings |= {name: getattr(s, name) for name in FITTING if name in DECLARATIONS}
        return settings | {"max_depth": None if s.scoped else 0}

    def fit(self, on_level: Callable[[Fitted], None] | None = None) -> Fitted:
        """The whole fit. `on_level` gets each coarse level, and its time is not counted."""

        def compute() -> Fitted:
            if self.saved is not None:
                return Fitted(self.saved.model, self.saved.model, math.nan, self.labels)
            (points, values), settings = self.samples, self.fit_settings()
            start = self.job.clock()

            def fitted(own: FMTInterpolator) -> Fitted:
                return Fitted(self.as_drawn(own), own, self.job.clock() - start, self.labels)

            def show(own: FMTInterpolator) -> None:
                assert on_level is not None
                coarse = fitted(own)
                with self.job.off_the_clock():
                    on_level(coarse)

            settings["progress"] = partial(self.job.report, f"Fitting {len(points):,} samples")
            settings["on_level"] = None if on_level is None else show
            if self.table is None:
                return fitted(FMTInterpolator(points, values, **settings))
            return fitted(FMTInterpolator.from_samples(self.table, self.field_name, **settings))

        return self.coarse or self._memo.get("fit", self.fit_key, self._private, compute)

    def as_drawn(self, model: FMTInterpolator) -> FMTInterpolator:
        """A `model` of the table, to be asked where things are drawn."""
        if self.table is None:
            return model
        return in_true_shape(model, self.samples[0], self.settings.bounds)

    def at_level(self, model: FMTInterpolator) -> FMTInterpolator:
        """`model` as far down as the setting `level` shows it."""
        level = self.settings.level
        return model if level is None or level >= model.depth else model.at_depth(level)

    @property
    def is_estimated(self) -> bool:
        """Whether the error is estimated with no check. A node cannot be held out of its cells."""
        if self.table is None:
            return self.saved is not None
        return self.labels is None and self.model.uses_cells

    @property
    def axis_names(self) -> tuple[str, ...]:
        return axis_titles(self.model)

    @cached_property
    def model(self) -> FMTInterpolator:
        """The model as it is shown: cut at `level`, if that is set."""
        whole = self.fit().model
        if self.settings.level is None:
            return whole
        return self.of_model("level", (), partial(self.at_level, whole))

    @cached_property
    def box(self) -> np.ndarray:
        return box_of(self.model.bounds)

    def _ask(self, method: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> np.ndarray:
        """The shown column of what one of the model's methods answers."""
        if self.saved is None:
            return method(points)
        found = method(points[:, : len(self.model.bounds) // 2])
        return found[:, self._column.place] if self._is_table else found

    @cached_property
    def _is_table(self) -> bool:
        return self.model(np.array([self.model.bounds[::2]])).ndim > 1

    @property
    def _column(self) -> ShownColumn:
        return ShownColumn() if self.saved is None else self.saved.columns[self.field_name]

    def values(self, points: np.ndarray) -> np.ndarray:
        """The field that is shown, at real `points` (N, 3)."""
        if self.labels is not None:
            return self.labels.values[label_positions(self.model, points)[:, self._column.number]]
        return self._column.part(self._ask(self.model, points))

    def gradients(self, points: np.ndarray) -> np.ndarray:
        found = self._column.part(self._ask(self.model.gradient, points))
        return found if found.shape[1] == 3 else np.pad(found, ((0, 0), (0, 1)))

    def estimated_errors(self, points: np.ndarray) -> np.ndarray:
        return np.abs(self._ask(self.model.error, points))

    def errors_at(self, points: np.ndarray) -> np.ndarray:
        """The true error where it is known, and else the model's estimate."""
        if self.function is None:
            return self.estimated_errors(points)
        return np.abs(self.values(points) - self.native(points))

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Where the result has support."""
        return self.model.covers(points[:, : len(self.model.bounds) // 2])

    def on_lattice(
        self,
        function: Callable[[np.ndarray], np.ndarray],
        resolution: int,
        text: str,
        dtype: type = float,
    ) -> np.ndarray:
        """`function` on the lattice, in chunks, indexed [ix, iy, iz] and stored in VTK's order."""
        shape = self._shape(resolution)
        axes = [np.linspace(low, high, n) for low, high, n in zip(*self.box, shape, strict=True)]
        values: np.ndarray = np.empty(shape, dtype, order="F")
        thickness = max(_CHUNK // (shape[0] * shape[1]), 1)
        for start in range(0, shape[2], thickness):
            self.job.report(text, start / shape[2])
            slab = slice(start, start + thickness)
            points = np.stack(np.meshgrid(*axes[:2], axes[2][slab], indexing="ij"), axis=-1)
            values[:, :, slab] = function(points.reshape(-1, 3)).reshape(points.shape[:3])
        return values

    def _shape(self, resolution: int) -> tuple[int, ...]:
        return tuple(1 if flat else resolution for flat in flat_axes(self.box))

    def lattice(self) -> np.ndarray:
        resolution = self.settings.resolution

        def compute() -> np.ndarray:
            if resolution > _HEAVY_RESOLUTION or self.saved or self.labels:
                return self.on_lattice(self.values, resolution, "Evaluating the lattice")
            self.job.report("Evaluating the lattice")
            return np.asfortranarray(self.model.on_grid(self._shape(resolution)))

        return self.of_model("lattice", resolution, compute)

    def native_lattice(self, resolution: int) -> np.ndarray:
        text = "Evaluating the native function"
        compute = partial(self.on_lattice, self.native, resolution, text)
        return self.of_source("native lattice", resolution, compute)

    def covered_lattice(self) -> np.ndarray:
        """Where the samples support the result. It depends on where they are, not on the order."""
        resolution = min(self.settings.resolution, _HEAVY_RESOLUTION)
        text = "Finding where the samples reach"
        compute = partial(self.on_lattice, self.covers, resolution, text, bool)
        return self.of_source(
            "covered lattice", (resolution, self.settings.method, self._metric), compute
        )

    @property
    def _metric(self) -> Hashable:
        """The settings that change how far apart the samples are."""
        return self.settings.scale, self.settings.period

    def places(self) -> np.ndarray:
        """A few thousand points that stand for the covered part of the domain."""

        def compute() -> np.ndarray:
            rng = np.random.default_rng(0)
            points = self.box[0] + rng.random((8192, 3)) * (self.box[1] - self.box[0])
            if self.function is not None:
                return points
            covered, samples = points[self.covers(points)], self.samples[0]
            if len(covered) < 200 and len(samples):  # They fill no volume.
                some = samples[rng.permutation(len(samples))[:4096]]
                nearest = KDTree(samples).query(some, [min(4, len(samples))])[1][:, 0]
                return some + 0.4 * (samples[nearest] - some)
            return covered if len(covered) else points

        return self.of_source("places", self._metric, compute)
