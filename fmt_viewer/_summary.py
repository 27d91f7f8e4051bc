"""A result in words: its figures, one sentence of advice, and the caption for a picture."""

import json
import math
from typing import NamedTuple

from fmt_core._system.limits import MAX_ORDER
from fmt_viewer._compute.result import Result
from fmt_viewer._limits import MAX_GRID_SIZE
from fmt_viewer._numerals import spell, spell_share
from fmt_viewer._scene.description import Scene
from fmt_viewer._settings import Settings


class Figure(NamedTuple):
    name: str
    label: str
    text: str
    help: str


def figures(result: Result) -> list[Figure]:
    model, seconds = result.model, result.fitted.seconds
    rms, worst = ("…", "…") if result.errors is None else map(spell, result.errors)
    kind, where = "", "at independent random queries"
    if result.table is not None:
        kind, where = ", cross-validated", "at a tenth of the samples, held out of a second fit"
    return [
        Figure("e_rms", f"E_rms{kind}", rms, f"The root-mean-square error {where}."),
        Figure("e_max", f"E_∞{kind}", worst, f"The largest error {where}."),
        Figure("nodes", "Nodes", f"{model.n_nodes:,}", "Cells with a fit of their own."),
        Figure("depth", "Depth", str(model.depth), "The deepest level. The root is level 0."),
        Figure("seconds", "Fit time", f"{spell(seconds, 2)} s", "When this fit was computed."),
    ]


def advice(result: Result) -> str:
    """What limits the accuracy now, judged from why the leaves stopped."""
    s, model = result.settings, result.model
    own_data = result.table is not None
    higher_order = "raise L_max" if s.l_max < MAX_ORDER else "L_max is at its limit"
    more_samples = "it takes more samples, or less noise" if own_data else "raise the grid size"
    if not own_data and s.n_samples == MAX_GRID_SIZE:
        more_samples = f"the grid size is at its limit; {higher_order}"

    if not result.final:
        waiting = result.errors is None and not result.coarse
        return "Cross-validating…" if waiting else f"A first look, to level {model.depth}…"
    if not s.scoped:
        return f"One fit spans the whole domain: turn scoping on, or else {higher_order}."
    if model is not result.fitted.model:
        return (
            f"The cascade is stopped at level {model.depth} of {result.fitted.model.depth}: "
            "each further level fits what this one leaves over."
        )
    if model.warnings and s.method == "paper":
        return "These samples cannot support the paper's polynomials: use the blended method."
    if not own_data and s.noise > model.tau:
        return (
            f"τ is below the noise of {spell(s.noise)}, so leaves refine to fit the noise: "
            "raise τ to just above it."
        )
    starved, too_deep = result.census.starved, result.census.too_deep
    if too_deep > max(starved, 0.1):
        return (
            f"{spell_share(too_deep)} of leaves hit the depth limit before reaching τ: "
            "raise τ, or look for a jump in the values."
        )
    if starved > 0.2:
        share = spell_share(starved)
        return f"{share} of leaves ran out of samples before reaching τ: {more_samples}."
    met = f"{spell_share(1 - starved - too_deep)} of leaves reached τ"
    rms = result.errors[0] if result.errors else math.nan
    if rms < 1e-14 * max(map(abs, result.value_range)) or rms == 0:
        return "The error is down to rounding: there is nothing left to gain."
    if rms > 5 * model.tau > 0:
        ratio = spell(rms / model.tau, 1)
        return f"{met}, yet the error between samples is {ratio} times τ: {more_samples}."
    return f"{met}, so τ limits the accuracy: lower it."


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
    if result.table is None:
        record |= {"sampling": s.sampling, "noise": s.noise, "seed": s.seed}
    else:
        record |= {"field": result.field_name, "cross_validated": True}
    rms, worst = (e if math.isfinite(e) else None for e in result.errors or (math.nan,) * 2)
    return record | {
        "method": s.method,
        "l_max": s.l_max,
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
    s, model = result.settings, result.model
    source, samples = source_name(s), f"{model.n_samples:,} samples"
    if result.table is None:
        samples = f"{model.n_samples:,} {s.sampling} samples"
        samples += f" with noise {spell(s.noise)}" * bool(s.noise)
    else:
        source = f"{result.field_name} in {source}"
    method = "the paper's method" if s.method == "paper" else "blended method"
    method += ", unscoped" * (not s.scoped)
    rms, worst, nodes, depth, _ = (figure.text for figure in figures(result))
    return (
        f"{source}, {samples}; {method}, L_max = {s.l_max}, τ = {spell(model.tau)}. "
        f"{'Cross-validated ' * (result.table is not None)}E_rms = {rms}, E_∞ = {worst}; "
        f"nodes {nodes}, depth {depth}."
    )


def scene_of(result: Result, settings: Settings) -> Scene:
    """The picture of `result`, under the camera and opacity that `settings` has now."""
    text = caption(result)
    metadata = {
        "Software": "fmt-viewer",
        "Description": text,
        "Settings": json.dumps(_record(result), default=lambda number: number.item()),
    }
    axes = result.frame.axes(result.axis_names)
    return Scene(result.views, axes, settings.camera, settings.opacity, text, metadata)
