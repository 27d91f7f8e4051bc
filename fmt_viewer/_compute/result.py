"""Running the stages in order, and what comes out."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fmt_core import FMTInterpolator, Leaves, Samples
from fmt_viewer._compute.cache import Memo
from fmt_viewer._compute.fields import Fields, Fitted
from fmt_viewer._compute.jobs import Job
from fmt_viewer._compute.warm_up import warm_up
from fmt_viewer._scene.description import View
from fmt_viewer._scene.frame import Frame
from fmt_viewer._scene.octree import Octree
from fmt_viewer._settings import Settings
from fmt_viewer._views import chosen_views
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.octree import octree_of

# A coarse level is drawn once the user has waited this long for something new.
_PATIENCE_SECONDS = 0.8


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


@dataclass(frozen=True, eq=False)
class Result:
    """What was computed for `settings`. Until it is `final`, a better one is on its way."""

    settings: Settings
    final: bool
    coarse: bool  # whether the fit itself is unfinished
    fitted: Fitted
    model: FMTInterpolator  # as shown: cut at `level`
    errors: tuple[float, float] | None  # E_rms and E_∞, once they are known
    census: Census
    views: tuple[View, ...]
    octree: Octree | None
    frame: Frame
    axis_names: tuple[str, ...]
    isovalues: tuple[float, ...]
    value_range: tuple[float, float]
    table: Samples | None
    field_name: str


def _result(fields: Fields, final: bool) -> Result:
    drawing = Drawing(fields)
    known = final or fields.function is not None
    return Result(
        settings=fields.settings,
        final=final,
        coarse=fields.coarse is not None,
        fitted=fields.fit(),
        model=fields.model,
        census=fields.of_model("census", (), lambda: Census.of(fields.model.leaves)),
        views=chosen_views(drawing),
        errors=fields.errors() if known else None,
        octree=octree_of(drawing) if "octree" in fields.settings.views else None,
        frame=drawing.frame,
        axis_names=drawing.axis_names,
        isovalues=drawing.isovalues,
        value_range=(drawing.value_quantiles[0], drawing.value_quantiles[-1]),
        table=fields.table,
        field_name=fields.field_name,
    )


def compute_result(
    settings: Settings, memo: Memo, job: Job, preview: Callable[[Result], None] | None = None
) -> Result:
    """The result for `settings`. During long work, `preview` is given what there is so far."""
    warm_up(settings.method, job)
    fields = Fields(settings, memo, job)
    with job.turn(fields.is_heavy()), np.errstate(all="ignore"):
        shown_at = time.monotonic()

        def show_level(coarse: Fitted) -> None:
            nonlocal shown_at
            if preview is not None and time.monotonic() - shown_at > _PATIENCE_SECONDS:
                preview(_result(fields.so_far(coarse), final=False))
                shown_at = time.monotonic()

        fields.fit(show_level if preview else None)
        if preview is not None and fields.function is None and not fields.knows("errors"):
            preview(_result(fields, final=False))  # Cross-validating takes a second fit.
        return _result(fields, final=True)
