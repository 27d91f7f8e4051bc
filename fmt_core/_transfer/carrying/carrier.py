"""Working out a source's fields at a target, one step at a time."""

from dataclasses import dataclass, field

import numpy as np

from fmt_core._data.domain import Domain
from fmt_core._data.frame import LocalBasis
from fmt_core._engines.interpolant import Answer, Places, Wanted
from fmt_core._engines.memory import StepMemory
from fmt_core._model.evaluation import answer_at
from fmt_core._model.fitting import fit
from fmt_core._model.model import NO_ERROR_ESTIMATE, Model
from fmt_core._model.plan import Plan
from fmt_core._saved import write_model
from fmt_core._system.diagnostic import Diagnostic, refusal
from fmt_core._system.limits import require_memory
from fmt_core._system.phrases import listed
from fmt_core._system.workers import Progress
from fmt_core._transfer.carrying.estimates import as_written, checked_estimates, own_estimates
from fmt_core._transfer.carrying.interfaces import target_sides
from fmt_core._transfer.carrying.results import Results
from fmt_core._transfer.carrying.totals import Conservation, Kept
from fmt_core._transfer.options import Options
from fmt_core._transfer.report import Estimate, Report
from fmt_core._transfer.source import Load, Source
from fmt_core._transfer.target import Target


@dataclass
class _Carried:
    """One load of the last step: its model, and each fitted column whose total was `kept`."""

    plan: Plan | None
    model: Model
    kept: list[Kept] = field(default_factory=list)


class Carrier:
    """Carries each step of a source to one target."""

    def __init__(self, first: Source, target: Target, options: Options, report: Report) -> None:
        self._options, self._report, self._target = options, report, target
        self._workers = options.fit.workers
        self._everywhere = target.query(first.frame)
        self._placed = np.isfinite(self._everywhere).all(axis=1)
        self._query = self._everywhere[self._placed]
        self._covered = np.ones(len(self._query), bool)
        self._memory = StepMemory()
        self._source, self._step = first, -1
        self._carried: list[_Carried] = []
        self._conservation = None
        if options.conserve:
            self._conservation = Conservation(
                first, target, self._everywhere, options, report, self._memory
            )
        n_columns = len(first.columns) * (1 + 3 * options.gradient + options.error)
        require_memory(
            24 * len(self._everywhere) * n_columns,
            "the result",
            "transfer fewer fields, or to fewer points",
        )
        self._saved_load = load_to_save(first.loads, report) if options.save_model else None

    @property
    def covered_query(self) -> np.ndarray:
        """The targets that every field has covered at every step so far, in the source's frame."""
        return self._query[self._covered]

    def _stage(self, name: str, number: int = 0, count: int = 1) -> Progress:
        if self._options.is_series and self._step:
            done = self._options.stage("Carrying steps", self._step, self._source.n_steps)
            return lambda fraction: done(0.0)
        return self._options.stage(name, number, count)

    def carry(self, source: Source) -> dict[str, np.ndarray]:
        """Each field at every row of the target, then the gradients, then the errors."""
        self._source, self._step, self._carried = source, self._step + 1, []
        self._memory.next_step()
        self._memory.progress = self._stage("Finding weights")
        results, coverage = Results(self._target), dict[Domain, np.ndarray]()
        for number, load in enumerate(source.loads):
            model = self._model_of(load, self._stage("Fitting", number, len(source.loads)))
            self._carried.append(carried := _Carried(load.plan, model))
            # Labels are given wherever the amounts on the same samples are.
            known = None if load.plan is None else coverage.get(load.plan.domain)
            places = self._places(model)
            answer, covered = self._answer(carried, places, known)
            if load.plan is not None:
                coverage[load.plan.domain] = covered
            self._covered &= covered
            rows = self._rows_written(covered)
            basis = LocalBasis(model.frame, places.points[rows], self._directions(model, rows))
            results.add(model, model.decoding.decode(answer, basis), self._among_all(rows))
        return results.arrays(source.columns, source.frame, self._report)

    def _model_of(self, load: Load, progress: Progress) -> Model:
        progress(0.0)
        model = load.model
        if model is None:
            assert load.plan is not None
            model = fit(
                load.plan, progress, memory=self._memory if self._options.is_series else None
            )
        self._report.note(*model.record.notes)
        if load.plan is not None:
            self._report.warn(*model.record.warnings)
        if self._options.error and not model.record.estimates_error:
            self._report.warn(NO_ERROR_ESTIMATE)
        return model

    def _places(self, model: Model) -> Places:
        sides = target_sides(model.fitted, self._target, self._everywhere, self._workers)
        return Places(self._query, sides and sides[self._placed])

    def _rows_written(self, covered: np.ndarray) -> np.ndarray | slice:
        """Which of the targets that have a place get a value."""
        return covered if self._options.mask else slice(None)

    def _among_all(self, rows: np.ndarray | slice) -> np.ndarray:
        """Some `rows` of the targets that have a place, marked among all the target's rows."""
        if isinstance(rows, slice):
            return self._placed
        marked = self._placed.copy()
        marked[marked] = rows
        return marked

    def _directions(self, model: Model, rows: np.ndarray | slice) -> np.ndarray | None:
        """On an axis, only the target's own angle says which way is outwards."""
        ours, theirs = model.frame.system, self._target.frame.system
        if model.decoding.is_plain or not model.frame.in_true_shape or ours.name == "geographic":
            return None
        alike = ("name", "axis", "from_equator")
        if any(getattr(ours, name, None) != getattr(theirs, name, None) for name in alike):
            return None
        return theirs._basis(self._target.points[self._among_all(rows)])

    def _answer(
        self, carried: _Carried, places: Places, covered: np.ndarray | None
    ) -> tuple[Answer, np.ndarray]:
        """The fitted columns at the rows that are written, and which `places` are covered.

        `covered` is given if that is known already.
        """
        options, plan, model = self._options, carried.plan, carried.model
        has_amounts = not model.decoding.has_labels
        wanted = Wanted(True, options.gradient and has_amounts, options.error and has_amounts)
        conservation = self._conservation if has_amounts else None
        if conservation and plan and conservation.goes_by_overlaps(plan, model):
            answer = self._ask(model, places, wanted._replace(covered=True))
            carried.kept = conservation.by_overlaps(plan, model, answer, self._placed)
            return answer[self._rows_written(answer.covered)], answer.covered
        if covered is None and options.mask:
            covered = self._ask(model, Places(places.points), Wanted(covered=True)).covered
        rows = slice(None) if covered is None else self._rows_written(covered)
        answer = self._ask(model, places[rows], wanted._replace(covered=covered is None))
        covered = answer.covered if covered is None else covered
        if conservation and plan:
            marked = self._among_all(rows)
            carried.kept = conservation.by_correction(plan, model, answer, marked, covered[rows])
        return answer, covered

    def _ask(self, model: Model, places: Places, wanted: Wanted) -> Answer:
        advance = self._stage("Evaluating")
        advance(0.0)
        answer = answer_at(model.fitted, places, wanted, self._workers, advance)
        advance(1.0)
        return answer

    def finish(self) -> None:
        """Save the model, and report on the last step."""
        options, report = self._options, self._report
        if options.save_model and self._saved_load is not None:
            write_model(options.save_model, self._carried[self._saved_load].model)
        when = " at the last step" if options.is_series else ""
        kind = self._conservation and self._conservation.kind
        if report.wanted and kind != "sum":
            estimates = {each.name: each for each in self._estimates()}
            names = (column.name for column in self._source.columns)
            report.estimates(
                (estimates[n] for n in names if n in estimates), f"Estimated error{when}"
            )
        if kept := [each for carried in self._carried for each in carried.kept]:
            fate = "is kept" if all(each.keeps_all for each in kept) else "of what overlaps is kept"
            report.totals(f"The {kind} {fate}{when}", [each.total for each in kept])
        hidden = self._target.hidden
        n_asked = len(self._placed) - (0 if hidden is None else int(hidden.sum()))
        has_zeros = any(each.has_zeros for each in kept)
        report.coverage(n_asked - int(self._covered.sum()), n_asked, options.mask, has_zeros)

    def _estimates(self) -> list[Estimate]:
        """At the covered targets, since nothing can measure the error of an extrapolation."""
        query, estimates = self.covered_query, list[Estimate]()
        amounts = [each for each in self._carried if not each.model.decoding.has_labels]
        for number, carried in enumerate(amounts):
            if carried.plan is None:
                estimates += own_estimates(carried.model, query, self._workers)
                continue
            progress = self._options.stage("Cross-validating", number, len(amounts))
            found = checked_estimates(carried.plan, carried.model, query, progress)
            estimates += as_written(found, carried.model, carried.kept) if carried.kept else found
        return estimates


def load_to_save(loads: list[Load], report: Report) -> int:
    """Which of `loads` a saved model is to hold: the amounts, or if there are none, the labels."""
    labels = [number for number, load in enumerate(loads) if load.decoding.has_labels]
    saved = [number for number in range(len(loads)) if number not in labels] or labels

    def names(numbers: list[int]) -> str:
        return listed(column.name for number in numbers for column in loads[number].form.columns)

    if len(saved) > 1:
        raise refusal(
            "several-models",
            "one model has one set of samples, but {one} and {other} are known at different ones; "
            "choose fields with `fields`, or leave out `save_model`",
            one=names(saved[:1]),
            other=names(saved[1:2]),
        )
    if labels and saved != labels:
        template = "The saved model leaves out the labels: {names}."
        report.tell(Diagnostic("labels-not-saved", template, names=names(labels)))
    return saved[0]
