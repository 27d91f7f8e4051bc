"""The numerical stages: samples, then the fit, then its errors and its values on a lattice."""

import copy
import math
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from fmt_core import FMTInterpolator, Samples, SamplingWarning
from fmt_core._system.arguments import checked_box
from fmt_core._transfer.held_out import held_out_error
from fmt_viewer._compute.cache import Memo, Value
from fmt_viewer._compute.jobs import Job
from fmt_viewer._dataset import scalar_name
from fmt_viewer._functions import FUNCTIONS, Function
from fmt_viewer._sampling import UNIT_CUBE, Draw, draw_samples, function_values
from fmt_viewer._scene.frame import flat_axes
from fmt_viewer._settings import Settings, shows_samples, snapshot

# The page shows these from `model.warnings`. `catch_warnings` is not safe on threads.
warnings.filterwarnings("ignore", category=SamplingWarning, module=__name__)

# Past these, work needs too much memory for many tabs to do it at once.
_HEAVY_SAMPLES = 500_000
_HEAVY_RESOLUTION = 128

_COARSE_RESOLUTION = 64
_CHUNK = 2**18


@dataclass(frozen=True)
class Fitted:
    model: FMTInterpolator
    seconds: float


@dataclass(frozen=True)
class _Identity:
    """Lets any callable be part of a key. Holding it keeps its `id` from being reused."""

    function: Function

    def __hash__(self) -> int:
        return id(self.function)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.function is self.function


class Fields:
    """The stages for one set of settings. Each is computed when asked for, unless it is known."""

    def __init__(self, settings: Settings, memo: Memo, job: Job) -> None:
        self.settings, self.job, self._memo = settings, job, memo
        self.coarse: Fitted | None = None
        s = settings
        self.function: Function | None = None
        if shows_samples(s):
            self._source_key: Hashable = (s._dataset.key, s.coords, s.missing, s.field, s.bounds)
            self._samples_key = self._source_key
        else:
            own = callable(s.function)
            self.function = s.function if own else FUNCTIONS[s.function or "franke"]
            self._source_key = (_Identity(self.function), s.bounds)
            self._samples_key = (self._source_key, s.n_samples, s.sampling, s.noise, s.seed)
        self._private = self.function is None or callable(s.function)
        self._fit_key = (self._samples_key, s.method, s.l_max, s.tau, s.scoped)
        self._model_key = (self._fit_key, s.level)

    def so_far(self, coarse: Fitted) -> "Fields":
        """These stages with an unfinished model for the fit. Nothing made from it is kept."""
        fields = copy.copy(self)
        resolution = min(self.settings.resolution, _COARSE_RESOLUTION)
        fields.settings, fields.coarse = snapshot(self.settings, resolution=resolution), coarse
        return fields

    def of_source(self, stage: str, inputs: Hashable, compute: Callable[[], Value]) -> Value:
        """A stage that depends on the function or the dataset, and on `inputs`."""
        return self._memo.get(stage, (self._source_key, inputs), self._private, compute)

    def of_model(self, stage: str, inputs: Hashable, compute: Callable[[], Value]) -> Value:
        """A stage that depends on the model as it is shown, and on `inputs`."""
        if self.coarse is not None:
            return compute()
        return self._memo.get(stage, (self._model_key, inputs), self._private, compute)

    def knows(self, stage: str, inputs: Hashable = ()) -> bool:
        return self._memo.holds(stage, (self._model_key, inputs), self._private)

    def is_heavy(self) -> bool:
        s = self.settings
        if s.resolution > _HEAVY_RESOLUTION and not self.knows("lattice", s.resolution):
            return True
        if self._memo.holds("fit", self._fit_key, self._private) and (
            self.function is not None or self.knows("errors")
        ):
            return False
        count = s.n_samples if self.function is not None else len(s._dataset.samples.points)
        return count > _HEAVY_SAMPLES

    @cached_property
    def table(self) -> Samples | None:
        """The dataset, read with the chosen coordinates and missing value."""
        if self.function is not None:
            return None
        s = self.settings
        self.job.report("Reading the samples")
        read = partial(s._dataset.read, s.coords, s.missing)
        return self._memo.get("table", (s._dataset.key, s.coords, s.missing), True, read)

    @cached_property
    def field_name(self) -> str:
        return "value" if self.table is None else scalar_name(self.table, self.settings.field)

    @cached_property
    def samples(self) -> tuple[np.ndarray, np.ndarray]:
        if self.table is not None:
            return self.of_source("samples", (), partial(self.table.field, self.field_name))
        return self._draw.points, self._draw.values

    @cached_property
    def _draw(self) -> Draw:
        s = self.settings
        assert self.function is not None
        draw = partial(
            draw_samples,
            self.function,
            s.bounds or UNIT_CUBE,
            s.n_samples,
            s.seed,
            s.noise,
            s.sampling,
            partial(self.job.report, "Drawing samples"),
        )
        return self._memo.get("draw", self._samples_key, self._private, draw, hold=False)

    def _queries(self) -> Draw:
        """The draw without its samples, which can be too many to keep."""

        def compute() -> Draw:
            return replace(self._draw, points=np.empty((0, 3)), values=np.empty(0))

        return self._memo.get("queries", self._samples_key, self._private, compute)

    def _fit_settings(self) -> dict[str, Any]:
        s = self.settings
        return {
            "l_max": s.l_max,
            "tau": s.tau,
            "method": s.method,
            "bounds": s.bounds or (None if self.function is None else UNIT_CUBE),
            "max_depth": None if s.scoped else 0,
        }

    def fit(self, on_level: Callable[[Fitted], None] | None = None) -> Fitted:
        """The whole fit. `on_level` gets each coarse level, and its time is not counted."""

        def compute() -> Fitted:
            points, values = self.samples
            start = self.job.clock()

            def show(model: FMTInterpolator) -> None:
                assert on_level is not None
                coarse = Fitted(model, self.job.clock() - start)
                with self.job.off_the_clock():
                    on_level(coarse)

            model = FMTInterpolator(
                points,
                values,
                **self._fit_settings(),
                progress=partial(self.job.report, f"Fitting {len(points):,} samples"),
                on_level=show if on_level else None,
            )
            return Fitted(model, self.job.clock() - start)

        return self.coarse or self._memo.get("fit", self._fit_key, self._private, compute)

    @cached_property
    def model(self) -> FMTInterpolator:
        """The model as it is shown: cut at `level`, if that is set."""
        whole, level = self.fit().model, self.settings.level
        if level is None or level >= whole.depth:
            return whole
        return self.of_model("level", (), partial(whole.at_depth, level))

    @property
    def box(self) -> np.ndarray:
        return checked_box(self.model.bounds)

    def errors(self) -> tuple[float, float]:
        """E_rms and E_∞: at independent queries for a function, or else cross-validated."""

        def measure() -> tuple[float, float]:
            self.job.report("Measuring the error")
            return self._queries().errors(self.model)

        def cross_validate() -> tuple[float, float]:
            settings = self._fit_settings()
            if self.model is not self.fit().model:
                settings["max_depth"] = self.model.depth
            progress = partial(self.job.report, "Cross-validating")
            try:
                error = held_out_error(*self.samples, **settings, progress=progress)
            except ValueError:  # Nine tenths of the samples can be fewer than the rank.
                return math.nan, math.nan
            return float(error.rms), float(error.max)

        return self.of_model("errors", (), cross_validate if self.function is None else measure)

    def native(self, points: np.ndarray) -> np.ndarray:
        assert self.function is not None
        return function_values(self.function, points)

    def _on_lattice(
        self, function: Callable[[np.ndarray], np.ndarray], resolution: int, text: str, dtype: type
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
            if resolution > _HEAVY_RESOLUTION:
                return self._on_lattice(self.model, resolution, "Evaluating the lattice", float)
            self.job.report("Evaluating the lattice")
            return np.asfortranarray(self.model.on_grid(self._shape(resolution)))

        return self.of_model("lattice", resolution, compute)

    def native_lattice(self, resolution: int) -> np.ndarray:
        text = "Evaluating the native function"
        compute = partial(self._on_lattice, self.native, resolution, text, float)
        return self.of_source("native lattice", resolution, compute)

    def covered_lattice(self) -> np.ndarray:
        """Where the samples support the result. It depends on where they are, not on the fit."""
        resolution = min(self.settings.resolution, _HEAVY_RESOLUTION)
        text = "Finding where the samples reach"
        compute = partial(self._on_lattice, self.model.covers, resolution, text, bool)
        return self.of_source("covered lattice", (resolution, self.settings.method), compute)
