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
from fmt_viewer._views.values import method_in_words

_ESTIMATED = "by the model's own estimate, over the places that it covers"


class Figure(NamedTuple):
    """`text` is the number alone. `unit` follows it, and `note` puts it in proportion."""

    name: str
    label: str
    text: str
    help: str
    unit: str = ""
    note: str = ""
    is_held_out: bool = False


def how_measured(result: Result) -> str:
    """Where the figures' errors were found."""
    if result.estimated:
        return _ESTIMATED
    return "at independent random queries" if result.table is None else _held_out(result)


def about_errors(result: Result) -> str:
    """Which of the figures were measured, and which estimated."""
    if result.estimated:
        return f"No error was measured. The one under the picture is taken {_ESTIMATED}."
    if result.table is None or result.fitted.labels:
        return f"The errors under the picture are taken {how_measured(result)}."
    return (
        f"Measured: the plot and the held-out errors are taken {_held_out(result)}. "
        "Estimated: the error to expect anywhere among the samples, when all of them are used. "
        "The two differ if held-out samples lie nearer to the rest than most places do, or farther."
    )


def about_next_samples(result: Result) -> str:
    if (found := result.next_samples) is None:
        return ""
    if not (count := len(found.points)):
        return "No place has an error that a new sample would cut."
    gain = f"about {found.gain:.0%}" if found.gain >= 0.01 else "less than 1%"
    places = (
        "A sample at the marked place" if count == 1 else f"Samples at the {count} marked places"
    )
    return f"{places} should cut the estimated RMS error by {gain}."


def _held_out(result: Result) -> str:
    split = result.accuracy and result.accuracy.split
    return f"at samples that were held out of further fits{f': {split}' if split else ''}"


def _error_figures(result: Result) -> list[Figure]:
    accuracy, where = result.accuracy, how_measured(result)
    if result.fitted.labels is not None:
        share = "…" if accuracy is None else spell(100 * accuracy.rms, 2)
        help = f"The share of labels that are wrong, {where}."
        label = f"Mislabelled, {'estimated' if result.estimated else 'cross-validated'}"
        return [Figure("wrong", label, share, help, "%")]
    rms, worst, measured = (
        (accuracy.rms, accuracy.max, accuracy.measured) if accuracy else [None] * 3
    )

    def figure(
        name: str, label: str, error: float | None, help: str, is_held_out: bool = False
    ) -> Figure:
        text = "…" if error is None else spell(error)
        found = Figure(name, label, text, help, is_held_out=is_held_out)
        if not (result.saved or result.table) or error is None or not math.isfinite(error):
            return found
        help = f"{help} The spread is the standard deviation."
        return found._replace(unit=result.unit, note=_share_of_spread(error, result), help=help)

    typical, largest = "The root-mean-square error", "The largest error"
    if not (result.estimated or result.table):
        return [
            figure("e_rms", "E_rms", rms, f"{typical} {where}."),
            figure("e_max", "E_∞", worst, f"{largest} {where}."),
        ]
    return [
        figure("e_rms", "E_rms, estimated", rms, f"{typical} {_ESTIMATED}."),
        figure(
            "measured",
            "E_rms, held out",
            measured,
            f"{typical} {_held_out(result)}.",
            is_held_out=True,
        ),
        figure(
            "e_max", "E_∞, held out", worst, f"{largest} {_held_out(result)}.", is_held_out=True
        ),
    ][: 1 if result.estimated else 3]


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
        found = [Figure("labels", "Labels", f"{len(labels.values):,}", "How many there are.")]
    errors = _error_figures(result)
    return [*errors, *found[: 2 if result.saved else 3 if len(errors) < 3 else 1]]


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
        how = "As estimated" if result.estimated else "Cross-validated"
        return f"{source}, {samples}, as labels. {how}, {found[0].text}% are mislabelled."
    has_order = model.method in ("paper", "blended")
    method = method_in_words(model) + ", unscoped" * (has_order and not s.scoped)
    method += ", of the logarithm" * model.log + ", through every sample" * model.exact
    if has_order:
        method += f", L_max = {model.l_max}, τ = {spell(model.tau)}"
    errors = ", ".join(
        "held-out " * each.is_held_out
        + f"{each.label.split(',')[0]} = {each.text} {each.unit}".strip()
        + f" ({each.note})" * bool(each.note and each.name == "e_rms")
        for each in found
    )
    kind = "Estimated " * (result.estimated or table is not None)
    return (
        f"{source}, {samples}; {method}. "
        f"{kind}{errors}; nodes {model.n_nodes:,}, depth {model.depth}. "
        f"{about_next_samples(result)}"
    ).strip()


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
    if (proposed := result.next_samples) is not None:
        markers += (Marker(placed(point), str(n + 1)) for n, point in enumerate(proposed.points))
        record["next_samples"] = proposed.points.tolist()
    is_asked = (
        result.table and result.settings.views != result.settings._dataset.first_picture["views"]
    )
    if result.validation and is_asked and any(view.name == "error" for view in result.views):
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
        fitted=result.saved or result.table is not None,
    )
