"""Working out a source's fields at a target, one step at a time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fmt_core._cells.field import nearest_sites
from fmt_core._cells.sides import Sides
from fmt_core._cross_validation import validate
from fmt_core._input.settings import checked_settings
from fmt_core._interpolator import FMTInterpolator
from fmt_core._labels import LabelInterpolator
from fmt_core._model import answers
from fmt_core._model.on_cells import fit_source, placed
from fmt_core._quiet import fit_quietly
from fmt_core._reading.tables.table import listed
from fmt_core._saved import write_model
from fmt_core._system.limits import require_memory
from fmt_core._system.workers import Progress, spans
from fmt_core._transfer.carrying import weighted
from fmt_core._transfer.carrying.estimates import of_model, own_estimates
from fmt_core._transfer.carrying.interfaces import Finder, places_in, target_sides
from fmt_core._transfer.carrying.restoring import codings_of, restore
from fmt_core._transfer.carrying.totals import Keeper, Kept
from fmt_core._transfer.components import as_fields, spread_over
from fmt_core._transfer.options import Options
from fmt_core._transfer.report import Estimate, Report
from fmt_core._transfer.source import Group, Source, column_names
from fmt_core._transfer.target import Target, query_of

_CHUNK = 2**17
_MOST_JUDGED = 20_000


class Carrier:
    """What depends only on the points is kept from one step to the next."""

    def __init__(self, first: Source, target: Target, options: Options, report: Report) -> None:
        self._options, self._report, self._target = options, report, target
        self._everywhere = query = query_of(target, first)
        self._workers = options.settings.get("workers")
        self._placed = np.isfinite(query).all(axis=1)
        self._query = query[self._placed]
        self._covered = np.ones(len(self._query), bool)
        self._kept: dict[tuple[str, bytes], Any] = {}
        self._earlier: dict[tuple[str, bytes], Any] = {}
        self._source, self._step = first, -1
        self._models: list[FMTInterpolator | None] = []  # for each group that has columns
        self._totals: dict[str, Kept] = {}
        self._keeper = Keeper(first, target, query, options, report) if options.conserve else None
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
        self._earlier, self._kept, self._models, self._totals = self._kept, {}, [], {}
        found: dict[str, dict[str, np.ndarray]] = {"{}": {}, "grad({})": {}, "error({})": {}}
        if source.model:
            self._report.note(*source.model.notes)
            self._wanted(self._evaluate(source.model, column_names(source.model), found))
        for number, group in enumerate(source.groups):
            self._carry_group(group, found, self._stage("Fitting", number, len(source.groups)))
        arrays, order = {}, restore(found, source, self._target, self._everywhere, self._report)
        for form, columns in found.items():
            fields = as_fields({name: columns[name] for name in order if name in columns})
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

    def _fitted(self, group: Group, progress: Progress) -> FMTInterpolator | None:
        """None where a series is carried by weights, which know neither cells nor parts."""
        support = group.support
        if (
            weighted.suits_weights(self._source, self._options)
            and not support.has_cells
            and support.labels is None
        ):
            return None
        fit = fit_source(
            support, group.values, list(group.columns), self._options.settings, progress
        )
        model = FMTInterpolator._of(fit, self._workers)
        model.names = list(group.columns)
        self._report.note(*model.notes)
        self._report.warn(*model.warnings)
        return model

    def _carry_group(self, group: Group, found: dict[str, Any], progress: Progress) -> None:
        source, query, keeper = self._source, self._query, self._keeper
        progress(0.0)
        model = self._fitted(group, progress) if group.columns else None
        self._models += [model] * bool(group.columns)
        if keeper and model and keeper.overlaps(group, model._model):
            self._remap(keeper, group, model, found)
            return
        covered = (
            self._evaluate(model, list(group.columns), found) if model else self._coverage(group)
        )
        rows = self._wanted(covered)
        self._carry_labels(group, rows, found["{}"])
        if group.columns and not model:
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
        if keeper and group.columns:
            marked = self._placed.copy()
            marked[marked] = rows
            make = partial(
                keeper.corrector,
                source,
                group,
                model._model if model else None,
                covered[rows],
                marked,
            )
            corrector = make() if model else self._once("corrector", group, make)
            for name in group.columns:
                kept = keeper.corrected(corrector, source, group, found["{}"][name][marked], name)
                self._totals[name], found["{}"][name] = kept, self._in_place(rows, kept.values)

    def _remap(
        self, keeper: Keeper, group: Group, model: FMTInterpolator, found: dict[str, Any]
    ) -> None:
        source, fit = self._source, model._model
        remap = self._once("overlaps", group, lambda: keeper.remap(source, group, fit))
        has_size = (remap.target_sizes > 0)[self._placed]
        covered = self._evaluate(model, list(group.columns), found, masked=False)
        rows = self._wanted(np.where(has_size, remap.reached[self._placed], covered))
        self._carry_labels(group, rows, found["{}"])
        for name in group.columns:
            self._totals[name] = kept = keeper.remapped(
                remap, source, group, fit, found["{}"][name], name
            )
            found["{}"][name] = self._in_place(rows, kept.values[self._placed][rows])

    @property
    def _frame(self) -> dict[str, Any]:
        return {name: self._source.settings.get(name) for name in ("scale", "period")}

    def _coverage(self, group: Group) -> np.ndarray:
        """For a group that has no model to say."""

        def among_samples() -> np.ndarray:
            zeros = np.zeros(len(group.points))
            return fit_quietly(group.points, zeros, l_max=0, **self._frame).covers(self._query)

        if not group.support.has_cells:
            return self._once("coverage", group, among_samples)
        place = placed(group.support, checked_settings(**self._source.settings))
        assert place is not None
        return (
            Finder(place.units, place.cover, None, np.zeros(1), self._workers)
            .find(self._query)
            .covered
        )

    def _carry_labels(self, group: Group, rows: np.ndarray, columns: dict[str, Any]) -> None:
        nearest = self._nearest(group) if group.labels else np.empty(0, int)
        for name, labels in group.labels.items():
            columns[name] = self._in_place(rows, labels[nearest[rows]])

    def _nearest(self, group: Group) -> np.ndarray:
        """The sample whose labels each target takes."""
        support, numbers = group.support, np.arange(len(group.points))
        if support.whole_grid or (on := support.on_cells) is None:
            find = partial(LabelInterpolator, group.points, numbers, **self._frame)
            return self._once("nearest", group, lambda: find()(self._query))
        place = placed(support, checked_settings(**self._source.settings))
        assert place is not None
        pieces = place.cells.pieces[place.cells.first_nodes].astype(np.int32)
        finder = Finder(place.units, place.cells, place.centres, pieces, self._workers)
        found = finder.find(self._query, self._sides(finder))
        return on.rows[nearest_sites(place.cells, on.at_cells, found)]

    def _sides(self, finder: Finder | None) -> Sides | None:
        sides = None if finder is None else target_sides(finder, self._target, self._everywhere)
        return sides and sides[self._placed]

    def _evaluate(
        self, model: FMTInterpolator, names: list[str], found: dict[str, Any], masked: bool = True
    ) -> np.ndarray:
        """Put the columns in `found`, and return which targets the model covers."""
        fit, options, advance = model._model, self._options, self._stage("Evaluating")
        forms = {"{}": answers.values_at}
        forms |= {"grad({})": answers.gradients_at} if options.gradient else {}
        forms |= {"error({})": answers.errors_at} if options.error else {}
        if options.error:
            model.error(self._query[:0])  # A model of an old format warns of its estimate.
        advance(0.0)
        query, sides = self._query, self._sides(Finder.of(fit, self._workers))
        rows = np.ones(len(query), bool)
        if masked := masked and options.mask:
            rows = model.covers(query)
            query, sides = query[rows], sides and sides[rows]
        parts: dict[str, list[np.ndarray]] = {form: [] for form in forms}
        covered = []
        for chunk in spans(0, len(query), _CHUNK) or [slice(0)]:
            places = places_in(fit, query[chunk], sides and sides[chunk], self._workers)
            for form, answer in forms.items():
                parts[form].append(answer(fit, places, None, self._workers))
            covered += [] if masked else [answers.covered_at(fit, places, self._workers)]
            advance(chunk.stop / max(len(query), 1))
        for form, pieces in parts.items():
            last = query.shape[1:] if form == "grad({})" else ()
            whole = np.concatenate(pieces).reshape(len(query), len(names), *last)
            for index, name in enumerate(names):
                found[form][name] = self._in_place(rows, whole[:, index])
        return rows if masked else np.concatenate(covered)

    def finish(self) -> None:
        """Save the model, and report on the last step."""
        options, report, source = self._options, self._report, self._source
        if options.save_model:
            model = source.model or self._models[0]
            meaning, _, names = next(each for each in codings_of(source) if each[1])
            assert model is not None
            write_model(options.save_model, replace(model._model, meaning=meaning, names=(*names,)))
        when, kind = " at the last step" * options.is_series, self._keeper and self._keeper.kind
        if report.wanted and kind != "sum":
            fitted = {each.name: self._as_written(each) for each in self._estimates()}
            estimates = {each.name: each for each in own_estimates(source, fitted)}
            report.estimates(
                (estimates[name] for name in source.order if name in estimates),
                f"Estimated error{when}",
            )
        if self._totals:
            totals = [kept.total for kept in self._totals.values()]
            is_kept = all(kept.keeps_all for kept in self._totals.values())
            report.totals(
                f"The {kind} {'is kept' if is_kept else 'of what overlaps is kept'}{when}", totals
            )
        hidden = self._target.hidden
        n_asked = len(self._placed) - (0 if hidden is None else int(hidden.sum()))
        zeros = any(kept.has_zeros for kept in self._totals.values())
        report.coverage(n_asked - int(self._covered.sum()), n_asked, options.mask, zeros)

    def _as_written(self, estimate: Estimate) -> Estimate:
        if (kept := self._totals.get(estimate.name)) is None:
            return estimate
        if kept.is_whole:
            return replace(estimate, rms=kept.error, how="This is of the cells' means, as written.")
        how = f"{estimate.how} What keeping the total changes is added."
        return replace(estimate, rms=float(np.hypot(estimate.rms, kept.error)), max=np.nan, how=how)

    def _estimates(self) -> list[Estimate]:
        """At the covered targets: nothing can measure the error of an extrapolation."""
        source, query = self._source, self._query[self._covered]
        some = query[:: 1 + len(query) // _MOST_JUDGED]
        if source.model:
            return of_model(source.model, some)
        estimates = []
        groups = [group for group in source.groups if group.columns]
        for number, (group, model) in enumerate(zip(groups, self._models, strict=True)):
            deviations = np.atleast_1d(group.values.std(axis=0)).tolist()
            own = of_model(model, some) if model else []
            own = [replace(each, deviation=s) for each, s in zip(own, deviations, strict=False)]
            if model and model.uses_cells:  # Holding out a node would take its cells with it.
                estimates += own
                continue
            check = validate(
                *(group.points, group.values, query if len(query) else None, None),
                source.settings
                | {"parts": group.support.labels, "sigma": group.support.deviations},
                self._options.stage("Cross-validating", number, len(groups)),
                None if model else weighted.predictor(source),
                model,
            )
            figures = np.column_stack(
                [check.rms, check.max, check.measured_rms, deviations]
            ).tolist()
            for index, (name, (rms, worst, measured, deviation)) in enumerate(
                zip(group.columns, figures, strict=True)
            ):
                how = f"{own[index].how} The rest is from" if own else "From"
                rms = own[index].rms if own else rms
                estimates.append(
                    Estimate(
                        name,
                        rms,
                        f"{how} held-out samples: {check.split}.",
                        max(worst, rms),
                        deviation,
                        measured,
                    )
                )
        return estimates
