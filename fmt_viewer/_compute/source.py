"""The first stages: the samples of a function or of a dataset's field."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from fmt_core import Samples
from fmt_core._front_ends import ShownField, labels_of, shown_field
from fmt_viewer._compute.cache import Memo, Value
from fmt_viewer._compute.jobs import Job
from fmt_viewer._limits import MAX_LABELS
from fmt_viewer._numerals import spell
from fmt_viewer._scene.colours import Palette
from fmt_viewer._settings.declared import MEANING, READING, Settings, reading_of, shows_samples
from fmt_viewer._sources.dataset import field_name
from fmt_viewer._sources.functions import FUNCTIONS, Function
from fmt_viewer._sources.sampling import UNIT_CUBE, Draw, draw_samples, function_values
from fmt_viewer._sources.saved_model import SavedModel


@dataclass(frozen=True)
class _Identity:
    """Lets any callable be part of a key. Holding it keeps its `id` from being reused."""

    function: Function

    def __hash__(self) -> int:
        return id(self.function)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.function is self.function


def _palette(name: str, labels: np.ndarray) -> Palette:
    """The palette of a field's `labels`. Those that are text stand for the numbers from 0."""
    if len(labels) > MAX_LABELS:
        raise ValueError(
            f"{name} has {len(labels):,} different values, and at most {MAX_LABELS:,} labels can "
            "be shown; take it for numbers, or choose another field"
        )
    if labels.dtype.kind not in "biuf":
        return Palette(np.arange(len(labels), dtype=float), tuple(map(str, labels)))
    values = labels.astype(float)
    return Palette(values, tuple(spell(value, 12) for value in values))


class Source:
    """One of `function`, `table` and `saved` is set. A stage is computed when first asked for."""

    def __init__(self, settings: Settings, memo: Memo, job: Job) -> None:
        self.settings, self.job, self._memo = settings, job, memo
        s = settings
        self.function: Function | None = None
        self.saved: SavedModel | None = None
        if shows_samples(s):
            self.saved = s._dataset.saved
            self._table_key = (s._dataset.key, repr(reading_of(s)))  # Times 2 and 2.0 differ.
            kind = s.labels, repr(s.angles), s.parts  # These can make a field one of labels.
            self._source_key: Hashable = (self._table_key, s.field, kind, s.bounds)
            self._samples_key: Hashable = self._source_key
        else:
            own = callable(s.function)
            self.function = s.function if own else FUNCTIONS[s.function or "franke"]
            self._source_key = (_Identity(self.function), s.bounds)
            self._samples_key = (self._source_key, s.n_samples, s.sampling, s.noise, s.seed)
        self._private = self.function is None or callable(s.function)

    def of_source(self, stage: str, inputs: Hashable, compute: Callable[[], Value]) -> Value:
        """A stage that depends on the function or the dataset's field, and on `inputs`."""
        return self._memo.get(stage, (self._source_key, inputs), self._private, compute)

    def of_table(self, stage: str, inputs: Hashable, compute: Callable[[], Value]) -> Value:
        """A stage that depends on the dataset as it is read, whatever the field."""
        return self._memo.get(stage, (self._table_key, inputs), True, compute)

    def of_series(self, stage: str, inputs: Hashable, compute: Callable[[], Value]) -> Value:
        """A stage that depends on the dataset's field, whatever the time."""
        s = self.settings
        reading = tuple(getattr(s, name) for name in READING if name != "time")
        return self._memo.get(stage, (s._dataset.key, reading, s.field, inputs), True, compute)

    def carried(self, stage: str, inputs: Hashable, update: Callable[[Any], Value]) -> Value:
        """A stage that starts from its last result for this source."""
        return self._memo.carried(stage, (self._source_key, inputs), update)

    @cached_property
    def table(self) -> Samples | None:
        """The dataset, read as the settings say."""
        if self.function is not None or self.saved is not None:
            return None
        s = self.settings
        self.job.report("Reading the samples")
        return self.of_table("table", (), partial(s._dataset.read, **reading_of(s)))

    @cached_property
    def field_name(self) -> str:
        content = self.table or self.saved
        return "value" if content is None else field_name(content, self.settings.field)

    @property
    def unit(self) -> str:
        if self.saved is not None:
            return self.saved.columns[self.field_name].unit
        return "" if self.table is None or self.labels else self.table.unit(self.field_name)

    @property
    def meaning(self) -> dict[str, Any]:
        """The settings of a fit that say what the samples mean."""
        return {name: getattr(self.settings, name) for name in MEANING}

    @cached_property
    def samples(self) -> tuple[np.ndarray, np.ndarray]:
        """Cartesian points, and their values. Labels that are text are numbered."""
        if self.saved is not None:
            return np.empty((0, 3)), np.empty(0)
        if self.table is None:
            return self._draw.points, self._draw.values
        shown, values, _ = self._field
        return shown.points, values

    @property
    def has_gaps(self) -> bool:
        """Whether the field is missing at some of the table's samples."""
        return self.table is not None and self._field[0].has_gaps

    @property
    def is_revolved(self) -> bool:
        return self.table is not None and self.table.system.name == "axisymmetric"

    def beside_samples(self, points: np.ndarray) -> np.ndarray:
        """`points`, turned into the half plane that holds the samples if those are revolved."""
        if self.table is None or not self.is_revolved:
            return points
        return self.table.system.to_cartesian(self.table.system.from_cartesian(points))

    @cached_property
    def labels(self) -> Palette | None:
        """The field's labels, if it is taken for labels and so is never blended."""
        if self.saved is None:
            return None if self.table is None else self._field[2]
        labels = labels_of(self.saved.model, self.saved.columns[self.field_name].number)
        return None if labels is None else _palette(self.field_name, labels)

    @cached_property
    def _field(self) -> tuple[ShownField, np.ndarray, Palette | None]:
        table, name = self.table, self.field_name
        assert table is not None

        def compute() -> tuple[ShownField, np.ndarray, Palette | None]:
            shown = shown_field(table, name, self.meaning | {"labels": self.settings.labels})
            if shown.labels is None:
                return shown, shown.values, None
            palette = _palette(name, shown.labels)
            return shown, palette.values[shown.values.astype(int)], palette

        return self.of_source("samples", (), compute)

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

    def queries(self) -> Draw:
        """The draw without its samples, which can be too many to keep."""

        def compute() -> Draw:
            return replace(self._draw, points=np.empty((0, 3)), values=np.empty(0))

        return self._memo.get("queries", self._samples_key, self._private, compute)

    def native(self, points: np.ndarray) -> np.ndarray:
        assert self.function is not None
        return function_values(self.function, points)
