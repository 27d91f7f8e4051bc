"""Fitting a file's fields, and evaluating them under their own names."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmt_core._files.reading.names import find_name
from fmt_core._files.reading.samples import Samples, components
from fmt_core._files.reading.table import unique_names
from fmt_core._interpolator import FMTInterpolator
from fmt_core._system.limits import require_memory
from fmt_core._system.workers import spans
from fmt_core._transfer.held_out import held_out_error
from fmt_core._tree.fit import SamplingWarning

Progress = Callable[[float], object]

_CHUNK = 2**15


@dataclass(frozen=True)
class Estimate:
    """A column's RMS error, how it was found, and where known its largest error and its spread."""

    name: str
    rms: float
    how: str
    max: float = np.nan
    deviation: float = np.nan


@dataclass(frozen=True)
class Result:
    """`uncovered` counts the targets at which some field has no samples near."""

    arrays: dict[str, np.ndarray]
    uncovered: int


@dataclass(frozen=True)
class Source:
    """Models with named columns, of which those in `estimates` are transferred."""

    models: list[FMTInterpolator]
    estimates: list[Estimate]

    def evaluate(
        self, points: np.ndarray, gradient: bool, mask: bool, progress: Progress
    ) -> Result:
        """Every field at `points`: NaN at a point that is not finite or, if `mask`, not covered."""
        wanted = [estimate.name for estimate in self.estimates]
        n_bytes = 16 * len(points) * len(wanted) * (4 if gradient else 1)
        require_memory(n_bytes, "the result", "transfer fewer fields, or to fewer points")
        values: dict[str, np.ndarray] = {}
        slopes: dict[str, np.ndarray] = {}
        covered = np.isfinite(points).all(axis=1)
        for chunk in spans(0, len(points), _CHUNK):
            rows = chunk.start + np.flatnonzero(covered[chunk])
            for model in self.models:
                near = model.covers(points[rows])
                covered[rows] &= near
                kept = rows[near] if mask else rows
                names = model.names or ()
                parts: list[Any] = [(values, model(points[kept]).reshape(len(kept), len(names)))]
                if gradient:
                    parts.append((slopes, model.gradient(points[kept]).reshape(-1, len(names), 3)))
                for columns, found in parts:
                    for index, name in enumerate(names):
                        if name not in columns:
                            shape = len(points), *found.shape[2:]
                            columns[name] = np.full(shape, np.nan, found.dtype)
                        columns[name][kept] = found[:, index]
            progress(chunk.stop / len(points))
        arrays = _as_fields({name: values[name] for name in wanted})
        if gradient:
            fields = _as_fields({name: slopes[name] for name in wanted})
            arrays |= {f"grad({name})": array for name, array in fields.items()}
        return Result(arrays, int((~covered).sum()))


def _as_fields(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Undo `components`: join "V[0]", "V[1]", … into "V", and "Re(f)" and "Im(f)" into "f"."""
    fields, left = {}, dict(columns)
    while left:
        name = next(iter(left))
        stem, parts = name.removesuffix("[0]"), [name]
        while stem != name and f"{stem}[{len(parts)}]" in left and stem not in columns:
            parts.append(f"{stem}[{len(parts)}]")
        arrays = [left.pop(part) for part in parts]
        fields[stem if parts[1:] else name] = np.column_stack(arrays) if parts[1:] else arrays[0]
    joined = {}
    for name, array in fields.items():
        part = re.fullmatch(r"(Re|Im)\((.+)\)", name)
        if not (
            part and {f"Re({part[2]})", f"Im({part[2]})"} <= fields.keys() and part[2] not in fields
        ):
            joined[name] = array
        elif part[1] == "Re":
            joined[part[2]] = array + 1j * fields[f"Im({part[2]})"]
    return joined


def sample_groups(samples: Samples) -> list[tuple[np.ndarray, dict[str, np.ndarray]]]:
    """The rows and columns of each fit. Fields that are known at the same samples share one."""
    groups: dict[bytes, tuple[np.ndarray, dict[str, np.ndarray]]] = {}
    for name, values in samples.fields.items():
        known = ~np.isnan(values).reshape(len(values), -1).any(axis=1)
        _, columns = groups.setdefault(np.packbits(known).tobytes(), (known, {}))
        columns |= components(name, values)
    return list(groups.values())


def source_of_samples(samples: Samples, progress: Progress, **settings: Any) -> Source:
    """Fit every field, and again without a tenth of its samples to estimate the error."""
    groups = sample_groups(samples)
    models, estimates = [], dict[str, Estimate]()

    def stage(number: int) -> Progress:
        return lambda fraction: progress((number + fraction) / (2 * len(groups)))

    for number, (known, columns) in enumerate(groups):
        points, values = samples.points[known], np.column_stack(list(columns.values()))[known]
        values = values[:, 0] if len(columns) == 1 else values
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SamplingWarning)  # They stay in `model.warnings`.
            model = FMTInterpolator(points, values, progress=stage(2 * number), **settings)
        model.names = list(columns)
        models.append(model)
        try:
            error = held_out_error(points, values, progress=stage(2 * number + 1), **settings)
        except ValueError:  # Too few samples are left for the paper's method.
            estimates |= _residuals(model)
            continue
        figures = np.column_stack([error.rms, error.max, values.std(axis=0)]).tolist()
        for name, (rms, worst, deviation) in zip(columns, figures, strict=True):
            estimates[name] = Estimate(
                name, rms, f"at {error.n:,} held-out samples", worst, deviation
            )
    order = [part for name, values in samples.fields.items() for part in components(name, values)]
    return Source(models, [estimates[name] for name in dict.fromkeys(order)])


def source_of_model(model: FMTInterpolator, fields: list[str] | None) -> Source:
    shape = np.shape(model.residual)
    model.names = unique_names(model.names or components("value", np.empty((0, *shape))))
    estimates = _residuals(model)
    chosen: list[str] = []
    for wanted in fields or estimates:
        parts = [name for name in estimates if re.fullmatch(rf"{re.escape(wanted)}\[\d+\]", name)]
        chosen += parts or [find_name(wanted, list(estimates))]
    return Source([model], [estimates[name] for name in dict.fromkeys(chosen)])


def _residuals(model: FMTInterpolator) -> dict[str, Estimate]:
    how = "by leaving one out" if model.method == "blended" else "at the fitted samples, so too low"
    pairs = zip(model.names or (), np.atleast_1d(model.residual).tolist(), strict=True)
    return {name: Estimate(name, rms, how) for name, rms in pairs}
