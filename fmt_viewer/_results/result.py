"""Running the stages in order, and what comes out."""

import threading
import time
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial

import numpy as np

from fmt_core import FMTInterpolator, Leaves, Samples, SamplingWarning, suggests_log
from fmt_core._system.diagnostic import as_diagnostic
from fmt_viewer._compute.accuracy import Accuracy, accuracy_of
from fmt_viewer._compute.body import body_of
from fmt_viewer._compute.cache import Memo
from fmt_viewer._compute.fields import Fields, Fitted
from fmt_viewer._compute.jobs import Job
from fmt_viewer._compute.next_samples import NextSamples, next_samples
from fmt_viewer._compute.probe import Reading, probe
from fmt_viewer._compute.profile import Profile, profile_of
from fmt_viewer._compute.series import is_series
from fmt_viewer._compute.warm_up import warm_up
from fmt_viewer._scene.colours import Palette, Scale
from fmt_viewer._scene.description import Chart, View
from fmt_viewer._scene.frame import Frame
from fmt_viewer._scene.octree import Octree
from fmt_viewer._scene.slices import Plane
from fmt_viewer._settings.declared import Settings, shows_samples
from fmt_viewer._views import chosen_views, possible_views
from fmt_viewer._views.charts import line_charts, validation_chart
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.octree import octree_of

# A coarse level is drawn once the user has waited this long for something new.
_PATIENCE_SECONDS = 0.8

#: Set once this process has finished a result.
FIRST_PICTURE = threading.Event()


@dataclass(frozen=True)
class Census:
    """Facts about all the leaves, of which there can be too many to count on the event loop."""

    starved: float  # the share that ran out of samples
    too_deep: float  # the share that hit the depth limit
    shallowest: int

    @classmethod
    def of(cls, leaves: Leaves) -> "Census":
        starved, too_deep = (float(np.mean(leaves.stop == why)) for why in ("samples", "depth"))
        return cls(starved, too_deep, int(leaves.depth.min()))


def census_of(fields: Fields) -> Census:
    return fields.of_model("census", (), lambda: Census.of(fields.model.leaves))


@dataclass(frozen=True, eq=False)
class Result:
    """What was computed for `settings`. Until it is `final`, a better one is on its way."""

    settings: Settings
    final: bool
    coarse: bool  # whether the fit itself is unfinished
    fitted: Fitted
    model: FMTInterpolator  # as shown: cut at `level`
    model_key: Hashable  # equal for results that show the same model
    accuracy: Accuracy | None  # once it is known
    census: Census

    table: Samples | None
    saved: bool  # whether the source is a saved model, with no samples
    estimated: bool  # whether `accuracy` is the model's own estimate
    field_name: str
    unit: str
    value_range: tuple[float, float]
    spread: float
    suggests_log: bool

    views: tuple[View, ...]
    possible_views: tuple[str, ...]
    octree: Octree | None
    frame: Frame
    plane: Plane
    axis_names: tuple[str, ...]
    isovalues: tuple[float, ...]
    scale: Scale | Palette

    n_parts: int
    is_series: bool
    next_samples: NextSamples | None
    probe: Reading | None
    profile: Profile | None
    line_charts: tuple[Chart, ...]
    validation: Chart | None

    @property
    def doubts(self) -> tuple[str, ...]:
        """The fit's warnings. That a field is taken for labels is none, as the picture shows it."""
        told = map(as_diagnostic, self.fitted.model.warnings)
        return tuple(doubt for doubt in told if doubt.code != "guessed-labels")

    def warn(self, stacklevel: int) -> None:
        """Give the `doubts` as warnings, for a script that never shows the page."""
        for doubt in self.doubts:
            warnings.warn(doubt, SamplingWarning, stacklevel=stacklevel + 1)

    @property
    def errors(self) -> tuple[float, float] | None:
        """E_rms and E_∞, once they are known. Labels have neither."""
        if self.accuracy is None:
            return None
        return (np.nan, np.nan) if self.fitted.labels else (self.accuracy.rms, self.accuracy.max)


def _suggests_log(fields: Fields) -> bool:
    if fields.table is None or fields.labels or fields.settings.log:
        return False
    return fields.of_source("suggests log", (), lambda: bool(suggests_log(fields.samples[1])))


def _next_samples(fields: Fields) -> NextSamples | None:
    count = fields.settings.next_samples
    if not count or fields.table is None or fields.labels:
        return None
    return fields.of_model("next samples", count, partial(next_samples, fields, count))


def _result(fields: Fields, final: bool) -> Result:
    drawing, s = Drawing(fields), fields.settings
    views = chosen_views(drawing)
    accuracy = accuracy_of(fields) if final or fields.function is not None else None
    reading = s.probe and fields.of_model("probe", s.probe, partial(probe, fields, s.probe))
    profile = s.line and fields.of_model("line", s.line, partial(profile_of, fields, s.line))
    return Result(
        settings=s,
        final=final,
        coarse=fields.coarse is not None,
        fitted=fields.fit(),
        model=fields.model,
        model_key=fields.model_key,
        accuracy=accuracy,
        census=census_of(fields),
        table=fields.table,
        saved=fields.saved is not None,
        estimated=fields.is_estimated,
        field_name=fields.field_name,
        unit=fields.unit,
        value_range=(drawing.value_quantiles[0], drawing.value_quantiles[-1]),
        spread=drawing.spread,
        suggests_log=_suggests_log(fields),
        views=views,
        possible_views=possible_views(drawing),
        octree=octree_of(drawing) if any(view.name == "octree" for view in views) else None,
        frame=drawing.frame,
        plane=drawing.plane,
        axis_names=fields.axis_names,
        isovalues=drawing.isovalues,
        scale=drawing.value_scale,
        n_parts=body_of(fields).n_parts if any(view.name == "body" for view in views) else 1,
        is_series=is_series(fields),
        next_samples=_next_samples(fields) if final else None,
        probe=reading,
        profile=profile,
        line_charts=line_charts(drawing, profile) if profile else (),
        validation=validation_chart(drawing, accuracy) if accuracy else None,
    )


def compute_result(
    settings: Settings, memo: Memo, job: Job, preview: Callable[[Result], None] | None = None
) -> Result:
    """The result for `settings`. During long work, `preview` is given what there is so far."""
    fields = Fields(settings, memo, job)
    has_cells = shows_samples(settings) and "body" in settings._dataset.first_picture["views"]
    if fields.saved is None and not has_cells:
        warm_up(settings.method, job)
    with job.turn(fields.is_heavy()), np.errstate(all="ignore"):
        shown_at = time.monotonic()

        def show_level(coarse: Fitted) -> None:
            nonlocal shown_at
            if preview is not None and time.monotonic() - shown_at > _PATIENCE_SECONDS:
                preview(_result(fields.so_far(coarse), final=False))
                shown_at = time.monotonic()

        fields.fit(show_level if preview else None)
        if preview is not None and fields.table is not None and not fields.knows("accuracy"):
            preview(_result(fields, final=False))  # Cross-validating takes further fits.
        result = _result(fields, final=True)
    FIRST_PICTURE.set()
    return result
