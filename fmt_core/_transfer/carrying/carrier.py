"""Working out a source's fields at a target, one step at a time."""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from fmt_core._cross_validation import validate
from fmt_core._interpolator import FMTInterpolator
from fmt_core._labels import LabelInterpolator
from fmt_core._quiet import fit_quietly
from fmt_core._reading.tables.table import listed
from fmt_core._reading.within_cells import within_cells
from fmt_core._system.limits import require_memory
from fmt_core._system.workers import Progress, spans
from fmt_core._transfer.carrying import weighted
from fmt_core._transfer.carrying.conservation import (
    KeptIntegral,
    KeptSum,
    dimension_of,
    measures,
    measures_at,
)
from fmt_core._transfer.components import as_fields, spread_over
from fmt_core._transfer.options import Options
from fmt_core._transfer.output.datasets import mesh_of
from fmt_core._transfer.report import Estimate, Report, Total
from fmt_core._transfer.source import Group, Source, column_names
from fmt_core._transfer.target import Target, query_of

_CHUNK = 2**17
# Meshes whose volumes differ by more than this share are not of the same part.
_SAME_PART = 0.05


class Carrier:
    """What depends only on the points is kept from one step to the next."""

    def __init__(self, first: Source, target: Target, options: Options, report: Report) -> None:
        self._options, self._report, self._target = options, report, target
        query = query_of(target, first)
        self._placed = np.isfinite(query).all(axis=1)
        self._query = query[self._placed]
        self._covered = np.ones(len(self._query), bool)
        self._kept: dict[tuple[str, bytes], Any] = {}
        self._earlier: dict[tuple[str, bytes], Any] = {}
        self._source, self._step = first, -1
        self._models: list[FMTInterpolator] = []
        self._totals: list[Total] = []
        self._total_kept = self._choose_total(first)
        n_columns = len(first.order) * (1 + 3 * options.gradient + options.error)
        require_memory(
            24 * len(query) * n_columns, "the result", "transfer fewer fields, or to fewer points"
        )
        fitted = [group for group in first.groups if group.columns]
        if options.save_model and not first.model:
            if len(fitted) > 1:
                one, other = (listed(group.columns) for group in fitted[:2])
                raise ValueError(
                    f"one model has one set of samples, but {one} and {other} are known at "
                    "different ones; choose fields with `fields`, or leave out `save_model`"
                )
            if not fitted:
                raise ValueError(
                    "a model cannot hold labels; see `labels`, or leave out `save_model`"
                )
            if labels := [name for group in first.groups for name in group.labels]:
                report.tell(f"The saved model leaves out the labels: {listed(labels)}.")

    def _choose_total(self, source: Source) -> str | None:
        asked = self._options.conserve
        if not asked:
            return None
        has_cells = self._target.lattice or self._target.mesh is not None
        self._mesh = mesh_of(self._target) if has_cells else None
        own, other = dimension_of(source.mesh), dimension_of(self._mesh)
        if asked == "sum" or (asked is True and not (own and other)):
            return "sum"
        if not own or own != other:
            raise ValueError(
                "an integral needs two meshes with cells of one dimension, but the source's have "
                f"{own} and the target's {other}; ask `conserve` for the sum instead"
            )
        return "integral"

    def _once(self, what: str, group: Group, make: Callable[[], Any]) -> Any:
        key = what, group.key
        if key not in self._kept:
            self._kept[key] = self._earlier[key] if key in self._earlier else make()
        return self._kept[key]

    def _stage(self, name: str, number: int = 0, count: int = 1) -> Progress:
        if self._options.is_series and self._step:
            done = self._options.stage("Carrying steps", self._step, self._source.n_steps)
            return lambda fraction: done(0.0)
        return self._options.stage(name, number, count)

    def carry(self, source: Source) -> dict[str, np.ndarray]:
        """Each field at every row of the target, then the gradients, then the errors."""
        self._source, self._step = source, self._step + 1
        self._earlier, self._kept, self._models, self._totals = self._kept, {}, [], []
        found: dict[str, dict[str, np.ndarray]] = {"{}": {}, "grad({})": {}, "error({})": {}}
        if source.model:
            rows = self._wanted(source.model.covers(self._query))
            self._evaluate(source.model, column_names(source.model), rows, found)
        for number, group in enumerate(source.groups):
            self._carry_group(group, found, self._stage("Fitting", number, len(source.groups)))
        arrays = {}
        for form, columns in found.items():
            fields = as_fields({name: columns[name] for name in source.order if name in columns})
            for name, array in fields.items():
                arrays[form.format(name)] = np.abs(array) if form == "error({})" else array
        return arrays

    def _wanted(self, covered: np.ndarray) -> np.ndarray:
        self._covered &= covered
        return covered if self._options.mask else np.ones_like(covered)

    def _in_place(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        everywhere = self._placed.copy()
        everywhere[everywhere] = rows
        return spread_over(everywhere, values)

    def _carry_group(self, group: Group, found: dict[str, Any], progress: Progress) -> None:
        source, query, model = self._source, self._query, None
        frame = {name: source.settings.get(name) for name in ("scale", "period")}
        progress(0.0)
        if group.columns and not weighted.suits_weights(self._options):
            model = fit_quietly(group.points, group.values, progress, **source.settings)
            model.names = list(group.columns)
            self._models.append(model)
            self._report.warn(*model.warnings)
        covered = self._once("coverage", group, lambda: self._coverage(group, model, frame))
        rows = self._wanted(covered)
        if group.labels:
            nearest = self._once(
                "nearest",
                group,
                lambda: LabelInterpolator(group.points, np.arange(len(group.points)), **frame)(
                    query
                ),
            )
            for name, labels in group.labels.items():
                found["{}"][name] = self._in_place(rows, labels[nearest[rows]])
        if model:
            self._evaluate(model, list(group.columns), rows, found)
        elif group.columns:
            values, advance = group.values, self._stage("Finding weights")
            self._report.warn(*weighted.check_values(group.points, values, source.settings))
            weights = self._once(
                "weights",
                group,
                lambda: weighted.weights_for(source, group.points, query[rows], advance),
            )
            result = weighted.apply_weights(
                weights, values.reshape(len(values), -1), source.settings
            )
            for name, column in zip(group.columns, result.T, strict=True):
                found["{}"][name] = self._in_place(rows, column)
        if self._total_kept and group.columns:
            self._conserve(group, covered, rows, found["{}"])

    def _coverage(self, group: Group, model: FMTInterpolator | None, frame: Any) -> np.ndarray:
        mesh = self._source.mesh
        inside = None if mesh is None else within_cells(mesh, self._query)
        if inside is not None and group.is_whole:
            return inside
        model = model or fit_quietly(group.points, np.zeros(len(group.points)), l_max=0, **frame)
        return model.covers(self._query) & (True if inside is None else inside)

    def _evaluate(
        self, model: FMTInterpolator, names: list[str], rows: np.ndarray, found: dict[str, Any]
    ) -> None:
        query, options, advance = self._query[rows], self._options, self._stage("Evaluating")
        answers: dict[str, Any] = {"{}": model}
        answers |= {"grad({})": model.gradient} if options.gradient else {}
        answers |= {"error({})": model.error} if options.error else {}
        parts: dict[str, list[np.ndarray]] = {form: [] for form in answers}
        advance(0.0)
        for chunk in spans(0, len(query), _CHUNK) or [slice(0)]:
            for form, answer in answers.items():
                parts[form].append(answer(query[chunk]))
            advance(chunk.stop / max(len(query), 1))
        for form, pieces in parts.items():
            last = query.shape[1:] if form == "grad({})" else ()
            whole = np.concatenate(pieces).reshape(len(query), len(names), *last)
            for index, name in enumerate(names):
                found[form][name] = self._in_place(rows, whole[:, index])

    def _conserve(
        self, group: Group, covered: np.ndarray, rows: np.ndarray, columns: dict[str, np.ndarray]
    ) -> None:
        keeper = self._once("keeper", group, lambda: self._keeper(group, covered, rows))
        at = np.flatnonzero(self._placed)[rows]
        for name, values in group.columns.items():
            before = columns[name][at]
            after = keeper(values, before, weighted.limits_of(values, self._source.settings))
            columns[name] = self._in_place(rows, after)
            totals = keeper.target_sizes @ before, keeper.target_sizes @ after
            self._totals.append(Total(name, keeper.source_sizes @ values, *totals))

    def _keeper(self, group: Group, covered: np.ndarray, rows: np.ndarray) -> Any:
        source, points, query, sizes = self._source, group.points, self._query[rows], None
        if dimension_of(self._mesh):
            sizes = measures(self._mesh, self._target.at_cells)[1][self._placed][rows]
        if not len(query) or (sizes is not None and not sizes.any()):
            raise ValueError(
                "no target is left to take the total; check that it overlaps the source"
            )
        if source.system.name == "geographic":
            points, query = map(source.system.to_cartesian, (points, query))
        if self._total_kept == "sum":
            return KeptSum(points, query, covered[rows], sizes)
        assert sizes is not None
        own = measures_at(points, source.mesh, group.at_cells)
        if abs(sizes.sum() - own.sum()) > _SAME_PART * own.sum():
            self._report.warn(
                f"The target measures {sizes.sum():.4g} and the source {own.sum():.4g}, so keeping "
                "the integral changes the values by about that ratio."
            )
        return KeptIntegral(points, query, covered[rows], own, sizes)

    def finish(self) -> None:
        """Save the model, and report on the last step."""
        options, report, source = self._options, self._report, self._source
        if options.save_model:
            model = copy(source.model) if source.model else self._models[0]
            model.names = column_names(model)
            model.save(options.save_model)
        when = " at the last step" * options.is_series
        if report.wanted and self._total_kept != "sum":
            estimates = {each.name: each for each in self._estimates()}
            report.estimates(
                (estimates[name] for name in source.order if name in estimates),
                f"Estimated error{when}" + ", before the correction" * bool(self._total_kept),
            )
        if self._totals:
            report.totals(f"The {self._total_kept} is kept{when}", self._totals)
        hidden = self._target.hidden
        n_asked = len(self._placed) - (0 if hidden is None else int(hidden.sum()))
        report.coverage(n_asked - int(self._covered.sum()), n_asked, options.mask)

    def _estimates(self) -> list[Estimate]:
        """At the covered targets: nothing can measure the error of an extrapolation."""
        source, query = self._source, self._query[self._covered]
        if source.model:
            return _of_model(source.model, query[:: 1 + len(query) // 20_000])
        estimates = []
        groups = [group for group in source.groups if group.columns]
        predict = weighted.predictor(source) if weighted.suits_weights(self._options) else None
        for number, group in enumerate(groups):
            progress = self._options.stage("Cross-validating", number, len(groups))
            model = None if predict else self._models[number]
            asked = query if len(query) else None
            error = validate(
                group.points, group.values, asked, None, source.settings, progress, predict, model
            )
            figures = np.column_stack([error.rms, error.max, group.values.std(axis=0)]).tolist()
            for name, (rms, worst, deviation) in zip(group.columns, figures, strict=True):
                estimates.append(
                    Estimate(name, rms, f"From held-out samples: {error.split}.", worst, deviation)
                )
        return estimates


def _of_model(model: FMTInterpolator, query: np.ndarray) -> list[Estimate]:
    if model._model.version == 1 or not len(query):
        rms, how = model.residual, "These are residuals at the samples; expect more between them."
    else:
        rms = np.sqrt(np.mean(model.error(query) ** 2, axis=0))
        how = "This is the model's own estimate, at the targets that it covers."
    pairs = zip(column_names(model), np.atleast_1d(rms).tolist(), strict=True)
    return [Estimate(name, each, how) for name, each in pairs]
