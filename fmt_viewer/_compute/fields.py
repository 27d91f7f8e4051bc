"""The numerical stages: the fit, and what it answers at points and on a lattice."""

import copy
import math
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fmt_core import FMTInterpolator, LabelInterpolator, SamplingWarning
from fmt_viewer._compute.cache import Memo, Value
from fmt_viewer._compute.jobs import Job
from fmt_viewer._compute.source import Source
from fmt_viewer._scene.frame import box_of, flat_axes
from fmt_viewer._settings.declared import FITTING, Settings, snapshot
from fmt_viewer._sources.sampling import UNIT_CUBE
from fmt_viewer._sources.saved_model import Column

# The page shows these from `model.warnings`. `catch_warnings` is not safe on threads.
warnings.filterwarnings("ignore", category=SamplingWarning, module=r"fmt_viewer\._compute\.")

# Past these, work needs too much memory for many tabs to do it at once.
_HEAVY_SAMPLES = 500_000
_HEAVY_RESOLUTION = 128

# Settings that change a fit, but are no arguments of a fit of bare points.
_APART = ("scoped", "parts", "units")

_COARSE_RESOLUTION = 64
_CHUNK = 2**18


@dataclass(frozen=True)
class Fitted:
    """For a field of labels, `labels` gives the values, and `model` only the box and the cover."""

    model: FMTInterpolator
    seconds: float
    labels: LabelInterpolator | None = None
    as_numbers: Callable[[], FMTInterpolator] | None = None  # fits labels as any other field


class Fields(Source):
    """The stages for one set of settings."""

    def __init__(self, settings: Settings, memo: Memo, job: Job) -> None:
        super().__init__(settings, memo, job)
        self.coarse: Fitted | None = None
        self.fit_key = (self._samples_key, *(getattr(settings, name) for name in FITTING))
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

    def fit_settings(self, as_numbers: bool = False) -> dict[str, Any]:
        s = self.settings
        bounds = s.bounds or (None if self.function is None else UNIT_CUBE)
        if bounds and self.is_revolved:
            raise ValueError("revolved samples have their own bounds; leave those empty")
        if self.labels is not None and not as_numbers:
            return {"l_max": 0, "bounds": bounds, "max_depth": 0}
        passed = {name: getattr(s, name) for name in FITTING if name not in _APART}
        if self.function is not None or self.labels is not None:
            passed["sigma"] = None
        return passed | {"bounds": bounds, "max_depth": None if s.scoped else 0}

    def fit(self, on_level: Callable[[Fitted], None] | None = None) -> Fitted:
        """The whole fit. `on_level` gets each coarse level, and its time is not counted."""

        def compute() -> Fitted:
            if self.saved is not None:
                return Fitted(self.saved.model, math.nan)
            points, values = self.samples
            start = self.job.clock()

            def show(model: FMTInterpolator) -> None:
                assert on_level is not None
                coarse = Fitted(model, self.job.clock() - start)
                with self.job.off_the_clock():
                    on_level(coarse)

            labels = LabelInterpolator(points, values) if self.labels else None
            progress = partial(self.job.report, f"Fitting {len(points):,} samples")
            if labels is None:
                model = self._fitting(False)(progress=progress, on_level=on_level and show)
            else:
                model = self._fitting_labels()(progress=progress)
            as_numbers = self._fitting(True)
            seconds = self.job.clock() - start
            return Fitted(model, seconds, labels, cache(as_numbers) if labels else None)

        return self.coarse or self._memo.get("fit", self.fit_key, self._private, compute)

    @property
    def sigma(self) -> float | np.ndarray | None:
        """The setting, with a field's name turned into its values at the samples."""
        table, sigma = self.table, self.settings.sigma
        if table is None or self.labels is not None:
            return None
        if not isinstance(sigma, str):
            return sigma
        holder = table._holder(self.field_name)
        known = ~np.isnan(holder._column(self.field_name)[1])
        return holder._column(holder._name(sigma))[1][known]

    def _fitting(self, as_numbers: bool) -> Callable[..., FMTInterpolator]:
        """It holds the samples, and not these stages."""
        table, settings = self.in_true_shape, self.fit_settings(as_numbers)
        if table is None or self.field_name not in table.scalars:
            return partial(FMTInterpolator, *self.samples, **settings)
        settings |= {"parts": self.settings.parts, "units": self.settings.units}
        return partial(FMTInterpolator.from_samples, table, self.field_name, **settings)

    def _fitting_labels(self) -> Callable[..., FMTInterpolator]:
        """Of order 0, a model of a mesh covers its cells, and gives each cell's own label."""
        table, name, settings = self.in_true_shape, self.field_name, self.fit_settings()
        assert table is not None and self.table is not None
        if self.table.mesh is not None:
            del settings["max_depth"]  # With one, the cells would not be used.
        elif not self.is_revolved:
            return partial(FMTInterpolator, *self.samples, **settings)
        if name not in table.scalars:
            codes = np.full(len(table.points), np.nan)
            codes[table.texts[name] != ""] = self.samples[1]
            table = replace(table, fields={name: codes})
        return partial(FMTInterpolator.from_samples, table, name, **settings)

    @cached_property
    def _labels_are_cells(self) -> bool:
        table, name = self.table, self.field_name
        if table is None or self.labels is None or not self.model.uses_cells:
            return False
        on_points = table.points[~np.isnan(table.fields[name])] if name in table.fields else None
        return table.at_cells or not (
            on_points is None or np.array_equal(on_points, table.field(name)[0])
        )

    @property
    def is_estimated(self) -> bool:
        """Whether the error is estimated with no check. A node cannot be held out of its cells."""
        if self.table is None or self.labels is not None:
            return self.saved is not None
        if not self.model._model.meaning.is_plain:  # What is fitted is not what is shown.
            return True
        return self.model.uses_cells or self.settings.parts not in ("auto", None)

    @cached_property
    def model(self) -> FMTInterpolator:
        """The model as it is shown: cut at `level`, if that is set."""
        whole, level = self.fit().model, self.settings.level
        if level is None or level >= whole.depth:
            return whole
        return self.of_model("level", (), partial(whole.at_depth, level))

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
    def _column(self) -> Column:
        return Column() if self.saved is None else self.saved.columns[self.field_name]

    def values(self, points: np.ndarray) -> np.ndarray:
        """The field that is shown, at real `points` (N, 3)."""
        if (labels := self.fit().labels) is not None and not self._labels_are_cells:
            return labels(self.beside_samples(points))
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
        """Where the samples support the result. It depends on where they are, not on the fit."""
        resolution = min(self.settings.resolution, _HEAVY_RESOLUTION)
        text = "Finding where the samples reach"
        compute = partial(self.on_lattice, self.covers, resolution, text, bool)
        return self.of_source("covered lattice", (resolution, self.settings.method), compute)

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

        return self.of_source("places", (), compute)
