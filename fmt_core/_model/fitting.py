"""From the caller's samples to those that a method fits, and from its fit to a model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fmt_core._input.arrays import in_three_dimensions
from fmt_core._input.settings import Settings
from fmt_core._methods.run import fit_samples
from fmt_core._model.model import Model
from fmt_core._model.space import Space, periodic_space
from fmt_core._model.value_range import limits_of, room_to_bend, widest_bends
from fmt_core._system.workers import Progress
from fmt_core._tree.coverage import MAX_ANCHORS
from fmt_core._tree.fit import Fit
from fmt_core._tree.outline import outline_of

# A sample that is outside `value_range` by this share of the values' size is there by rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Plan:
    """What is decided from all the samples, before any of them is fitted."""

    settings: Settings  # as `fit_samples` takes them
    space: Space | None  # None if no axis is periodic, when the fit's own box is all there is to it
    room: np.ndarray | None  # (2, columns), where the bends must keep clear of the samples
    warnings: tuple[str, ...]

    def samples_in(self, points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """All the caller's samples, or any part of them, as `fit_samples` takes them."""
        points = in_three_dimensions(points)
        if self.settings.log:
            values = _logarithm(values)
        return self.space.samples_in(points, values) if self.space else (points, values)

    def model_of(self, fit: Fit, n_samples: int) -> Model:
        settings = self.settings
        fit = replace(fit, n_samples=n_samples, warnings=(*self.warnings, *fit.warnings))
        space = self.space or Space.plain(fit.units.box, settings.n_dims)
        widest = widest_bends(fit, limits_of(settings.value_range, fit, settings.log), settings.log)
        if self.room is not None:
            widest = np.minimum(widest, self.room)
        return Model(fit, space, settings.value_range, widest, settings.exact, settings.log)


def plan_fit(points: np.ndarray, values: np.ndarray, settings: Settings) -> Plan:
    real = values.dtype.kind != "c"
    if not real and (settings.log or isinstance(settings.value_range, tuple)):
        raise ValueError(
            f"values are complex, so {'log' if settings.log else 'value_range'} has no meaning "
            "for them; leave it out, or fit their magnitudes"
        )
    warnings = _range_warnings(values, settings)
    room = space = None
    if settings.exact and real:
        room = room_to_bend(_logarithm(values) if settings.log else values, settings)
    if settings.period.any():
        space = periodic_space(in_three_dimensions(points), settings)
        settings = replace(settings, box=None if settings.box is None else space.fitted_box())
    return Plan(settings, space, room, warnings)


def fit_model(
    points: np.ndarray,
    values: np.ndarray,
    settings: Settings,
    progress: Progress | None = None,
    on_level: Callable[[Model], object] | None = None,
    sigma: np.ndarray | None = None,
) -> Model:
    plan = plan_fit(points, values, settings)
    fitted_points, fitted_values = plan.samples_in(points, values)
    deviations = None
    if sigma is not None:
        columns = values.reshape(len(values), -1)
        deviations = sigma[:, None] / (columns if settings.log else np.ones(columns.shape))
        if plan.space:
            deviations = plan.space.samples_in(in_three_dimensions(points), deviations)[1]
    fit = fit_samples(
        fitted_points,
        fitted_values,
        plan.settings,
        progress,
        on_level and (lambda coarse: on_level(plan.model_of(coarse, len(points)))),
        deviations,
    )
    model = plan.model_of(fit, len(points))
    if len(fitted_points) > MAX_ANCHORS:
        model = replace(model, outline=outline_of(fitted_points, fit.units, settings.workers))
    return model


def _logarithm(values: np.ndarray) -> np.ndarray:
    bad = (values <= 0).reshape(len(values), -1).any(axis=1) if len(values) else np.empty(0, bool)
    if bad.any():
        row = int(bad.argmax())
        raise ValueError(
            f"log needs positive values, but {bad.sum():,} of the samples are zero or negative, "
            f"first in row {row} ({np.min(values[row]):g}); drop those, or leave log off"
        )
    return np.log(values, dtype=float)


def _range_warnings(values: np.ndarray, settings: Settings) -> tuple[str, ...]:
    if not isinstance(settings.value_range, tuple):
        return ()
    least, greatest = float(values.min()), float(values.max())
    (low, high), slack = settings.value_range, _ROUNDING * max(abs(least), abs(greatest))
    if (low is None or not least < low - slack) and (high is None or not greatest > high + slack):
        return ()
    fault = f"samples run from {least:.10g} to {greatest:.10g}, outside value_range {(low, high)}"
    if settings.exact:
        raise ValueError(f"the {fault}, so exact cannot pass through them; widen value_range")
    return (f"The {fault}; results are held inside it even at those samples.",)
