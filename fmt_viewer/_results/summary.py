"""A result in words: its figures, the caption for a picture, and the scene that holds them."""

import json
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fmt_viewer._numerals import spell
from fmt_viewer._results.result import Result
from fmt_viewer._scene.description import Marker, Scene
from fmt_viewer._settings.declared import Settings

_ESTIMATED = "by the model's own estimate, over the places that it covers"


class Figure(NamedTuple):
    """`text` is the number alone. `unit` follows it, and `note` puts it in proportion."""

    name: str
    label: str
    text: str
    help: str
    unit: str = ""
    note: str = ""


def how_measured(result: Result) -> str:
    """Where the figures' errors were found."""
    if result.estimated:
        return _ESTIMATED
    if result.table is None:
        return "at independent random queries"
    return (
        _held_out(result)
        if result.fitted.labels
        else f"{_ESTIMATED}, and checked {_held_out(result)}"
    )


def _held_out(result: Result) -> str:
    split = result.accuracy and result.accuracy.split
    return f"at samples that were held out of further fits{f': {split}' if split else ''}"


def _error_figures(result: Result) -> list[Figure]:
    accuracy, where = result.accuracy, how_measured(result)
    if result.fitted.labels is not None:
        share = "…" if accuracy is None else spell(100 * accuracy.rms, 2)
        help = f"The share of labels that are wrong, {where}."
        return [Figure("wrong", "Mislabelled, cross-validated", share, help, "%")]
    kind = ", estimated" * (result.estimated or result.table is not None)
    found = []
    for name, symbol, what, error in (
        ("e_rms", "E_rms", "root-mean-square", accuracy.rms if accuracy else None),
        ("e_max", "E_∞", "largest", accuracy.max if accuracy else None),
    )[: 1 if result.estimated else 2]:
        text = "…" if error is None else spell(error)
        own = _held_out(result) if kind and name == "e_max" else where
        figure = Figure(name, symbol + kind, text, f"The {what} error {own}.")
        if kind and error is not None and math.isfinite(error):
            figure = figure._replace(unit=result.unit, note=_share_of_spread(error, result))
            figure = figure._replace(help=f"{figure.help} The spread is the standard deviation.")
        found.append(figure)
    return found


def _share_of_spread(error: float, result: Result) -> str:
    return f"{spell(100 * error / result.spread, 2)}% of the spread" if result.spread > 0 else ""


def figures(result: Result) -> list[Figure]:
    model, seconds = result.model, result.fitted.seconds
    found = [
        Figure("nodes", "Nodes", f"{model.n_nodes:,}", "Cells with a fit of their own."),
        Figure("depth", "Depth", str(model.depth), "The deepest level. The root is level 0."),
        Figure("seconds", "Fit time", f"{spell(seconds, 2)} s", "When this fit was computed."),
    ]
    if (labels := result.fitted.labels) is not None:
        found = [Figure("labels", "Labels", f"{len(labels.labels):,}", "How many there are.")]
    return [*_error_figures(result), *found[: 2 if result.saved else 3]]


def source_name(settings: Settings) -> str:
    function = settings.function
    if function is None and settings._dataset is not None:
        return settings._dataset.name
    if callable(function):
        return getattr(function, "__name__", "function").replace("<lambda>", "function")
    return f"{(function or 'franke').capitalize()} function"


def _record(result: Result) -> dict[str, object]:
    s, model = result.settings, result.model
    record: dict[str, object] = {"source": source_name(s)}
    if result.saved:
        record |= {"field": result.field_name, "cross_validated": False}
    elif result.table is None:
        record |= {"sampling": s.sampling, "noise": s.noise, "seed": s.seed}
    else:
        record |= {"field": result.field_name, "cross_validated": not result.estimated}
        record |= {"held_out": result.accuracy and result.accuracy.split}
        record |= {"time": result.table.time, "labels": result.fitted.labels is not None}
    rms, worst = (e if math.isfinite(e) else None for e in result.errors or (math.nan,) * 2)
    return record | {
        "method": model.method,
        "l_max": model.l_max,
        "log": model.log,
        "exact": model.exact,
        "value_range": model.value_range,
        "tau": model.tau,
        "n_samples": model.n_samples,
        "scoped": s.scoped,
        "level": s.level,
        "resolution": s.resolution,
        "isovalues": result.isovalues,
        "n_nodes": model.n_nodes,
        "depth": model.depth,
        "e_rms": rms,
        "e_max": worst,
    }


def caption(result: Result) -> str:
    s, model, table = result.settings, result.model, result.table
    source, samples = source_name(s), f"{model.n_samples:,} samples"
    if table is None and not result.saved:
        samples = f"{model.n_samples:,} {s.sampling} samples"
        samples += f" with noise {spell(s.noise)}" * bool(s.noise)
    else:
        source = f"{result.field_name} in {source}"
        source += f" at time {table.time}" if table and table.time is not None else ""
    found = _error_figures(result)
    if result.fitted.labels is not None:
        return f"{source}, {samples}, as labels. Cross-validated, {found[0].text}% are mislabelled."
    method = "the paper's method" if model.method == "paper" else "blended method"
    method = "in the source's own cells" if model.uses_cells else method
    method += ", unscoped" * (not s.scoped) + ", of the logarithm" * model.log
    method += ", through every sample" * model.exact
    errors = ", ".join(
        f"{each.label.split(',')[0]} = {each.text} {each.unit}".strip()
        + f" ({each.note})" * bool(each.note and each.name == "e_rms")
        for each in found
    )
    kind = "Estimated " * (result.estimated or table is not None)
    return (
        f"{source}, {samples}; {method}, L_max = {model.l_max}, τ = {spell(model.tau)}. "
        f"{kind}{errors}; nodes {model.n_nodes:,}, depth {model.depth}."
    )


def scene_of(result: Result, settings: Settings) -> Scene:
    """The picture of `result`, under the camera and opacity that `settings` has now."""
    text, record = caption(result), _record(result)
    markers: list[Marker] = []
    segment, charts = None, result.line_charts

    def placed(point: Sequence[float]) -> tuple[float, ...]:
        return tuple(np.clip(result.frame.to_scene(np.array(point)), -1e3, 1e3).tolist())

    if (line := result.settings.line) is not None:
        segment = placed(line[:3]), placed(line[3:])
        markers += map(Marker, segment, "AB")
    if result.probe is not None:
        markers.append(Marker(placed(result.probe.point), result.probe.label))
        record["probe"] = dict(result.probe.rows)
    if result.validation and any(view.name == "error" for view in result.views):
        charts = (*charts, result.validation)
    metadata = {
        "Software": "fmt-viewer",
        "Description": text,
        "Settings": json.dumps(record, default=lambda number: number.item()),
    }
    return Scene(
        views=result.views,
        axes=result.frame.axes(result.axis_names),
        camera=settings.camera,
        opacity=settings.opacity,
        caption=text,
        metadata=metadata,
        markers=tuple(markers),
        segment=segment,
        charts=charts,
    )
