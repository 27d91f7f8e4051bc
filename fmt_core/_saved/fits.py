"""One octree as an entry of the header and some arrays, and back. Every format has these."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fmt_core._compiled.evaluate import GENTLE, REACH
from fmt_core._compiled.kernel_terms import KernelTerms
from fmt_core._engines.summary import Summary
from fmt_core._input.settings import rank_of
from fmt_core._saved import between
from fmt_core._saved.checks import Kinds, check_shapes, require
from fmt_core._system.arguments import whole_number
from fmt_core._system.limits import MAX_DEPTH, MAX_ORDER
from fmt_core._tree.fit import Fit
from fmt_core._tree.octree import N_CHILDREN, Level, Tree, child_boxes, split_along
from fmt_core._tree.terms import starts_of
from fmt_core._tree.units import Units

#: The box and the extremes of the values, which define the units of all else.
UNITS: Kinds = {
    "box": ("<f8", (2, 3)),
    "scale": ("<f8", (3,)),
    "extremes": ("<f8", (2, "fields")),
    "unit_tau": ("<f8", ("fields",)),
}
#: The arrays of the first format.
FIRST: Kinds = {
    **UNITS,
    "anchors": ("<f8", ("anchors", 3)),
    "split": ("|u1", ("cells",)),
    "fitted": ("|u1", ("cells",)),
    "n_samples": ("<i8", ("cells",)),
    "residual": ("<f8", ("cells", "fields")),
    "coefficients": ("<f8", ("cells", "fields", "rank")),
    "points": ("<f8", ("points", 3)),
    "n_centres": ("<i8", ("cells",)),
    "centres": ("<i8", ("centres",)),
    "n_terms": ("<i8", ("cells",)),
    "field": ("<i8", ("terms",)),
    "power": ("<i8", ("terms",)),
    "width": ("<f8", ("terms",)),
    "frame": ("<f8", ("terms", 3, 3)),
    "tail": ("<f8", ("terms", 4)),
    "limits": ("<f8", ("terms", 2)),
    "n_weights": ("<i8", ("terms",)),
    "weights": ("<f8", ("weights",)),
}
_PER_TERM = ("field", "power", "width", "frame", "tail", "limits")
#: The arrays of an octree in the present format.
PRESENT: Kinds = FIRST | between.KINDS | between.SHARES | between.OF_TERMS


def entry_of_units(
    units: Units, tau: float | None, max_depth: int, n_samples: int
) -> dict[str, Any]:
    """What the header says of any engine's values and limits."""
    return {
        "tau": tau,
        "max_depth": max_depth,
        "n_samples": n_samples,
        "value_shape": list(units.value_shape),
        "complex": units.is_complex,
    }


def contents_of(fit: Fit) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header's entry for `fit`, and at least the `PRESENT` arrays."""
    tree, terms = fit.tree, fit.tree.terms
    entry = entry_of_units(fit.units, fit.tau, tree.max_depth, fit.n_samples)
    entry |= {"l_max": tree.order, "method": "blended" if tree.overlap else "paper"}
    n_terms = terms.first_term[-1]  # A tree that was cut shares arrays that run on past its own.
    arrays = {
        **vars(fit.units),
        **vars(tree.cells),
        **{name: getattr(terms, name)[:n_terms] for name in _PER_TERM},
        "unit_tau": fit.unit_tau,
        "anchors": fit.anchors,
        "points": terms.points,
        "n_centres": np.diff(terms.first_centre),
        "centres": terms.centres[: terms.first_centre[-1]],
        "n_terms": np.diff(terms.first_term),
        "n_weights": np.diff(terms.first_weight[: n_terms + 1]),
        "weights": terms.weights[: terms.first_weight[n_terms]],
    }
    return entry, arrays | between.arrays_of(tree)


def _boxes(root: np.ndarray, split: np.ndarray) -> np.ndarray:
    require(not (split & ~split_along(root[1] > 0)).any(), "a cell is split along no real axis")
    require(1 + N_CHILDREN[split].sum() == len(split), "the cells do not form a tree")
    levels, start = [root[None]], 0
    while len(levels[-1]) and len(levels) <= MAX_DEPTH + 1:
        stop = start + len(levels[-1])
        levels.append(child_boxes(levels[-1], split[start:stop])[0])
        start = stop
    require(start == len(split), "the cells do not form a tree")
    return np.concatenate(levels)


def _starts(counts: np.ndarray, total: int, name: str) -> np.ndarray:
    require(counts.sum(dtype=float) == total, f"{name} has the wrong length")
    return starts_of(counts)


def _terms(arrays: Mapping[str, np.ndarray]) -> KernelTerms:
    require((arrays["centres"] < len(arrays["points"])).all(), "a centre is not a sample")
    require((arrays["field"] < len(arrays["unit_tau"])).all(), "a term has no field")
    require(np.isin(arrays["power"], (0, 1, 3)).all(), "a power is unknown")
    require((arrays["width"] > 0).all(), "a width is not positive")
    require(len(arrays.get("noise", ())) in (0, len(arrays["weights"])), "a weight has no noise")
    first_term = _starts(arrays["n_terms"], len(arrays["field"]), "field")
    n_centres = np.repeat(arrays["n_centres"], arrays["n_terms"])
    require((arrays["n_weights"] <= n_centres).all(), "a weight has no centre")
    require((np.diff(arrays["limits"]) >= 0).all(), "limits are inside out")
    return KernelTerms(
        first_centre=_starts(arrays["n_centres"], len(arrays["centres"]), "centres"),
        first_term=first_term,
        sharpness=np.full(len(arrays["field"]), GENTLE),
        nugget=arrays.get("nugget", np.zeros(len(arrays["field"]))),
        variance=arrays.get("variance", np.zeros(len(arrays["field"]))),
        noise=arrays.get("noise", np.empty(0)),
        first_weight=_starts(arrays["n_weights"], len(arrays["weights"]), "weights"),
        **{name: arrays[name] for name in (*_PER_TERM, "points", "centres", "weights")},
    )


def summary_of(entry: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Summary:
    """The units and the limits of any engine, from its `entry` and the `UNITS` arrays."""
    value_shape = tuple(whole_number("value_shape", k, 1) for k in entry["value_shape"])
    is_complex, tau = entry["complex"], entry["tau"]
    require(len(value_shape) <= 1 and isinstance(is_complex, bool), "bad kind of values")
    require(tau is None or 0 <= tau < math.inf, "bad tau")
    check_shapes(arrays, UNITS, {"fields": math.prod(value_shape) * (1 + is_complex)})
    require((arrays["box"][0] <= arrays["box"][1]).all(), "the box is inside out")
    require((arrays["scale"] > 0).all(), "a scale is not positive")
    return Summary(
        Units(arrays["box"], arrays["scale"], arrays["extremes"], value_shape, is_complex),
        None if tau is None else float(tau),
        arrays["unit_tau"],
        whole_number("max_depth", entry["max_depth"], 0, MAX_DEPTH),
        whole_number("n_samples", entry["n_samples"], 1),
    )


def restored(entry: Mapping[str, Any], arrays: Mapping[str, np.ndarray], kinds: Kinds) -> Fit:
    """The fit that `entry` and `arrays` describe. `kinds` are the arrays that its format has."""
    order = whole_number("l_max", entry["l_max"], 0, MAX_ORDER)
    require(entry["method"] in ("blended", "paper"), "bad method")
    summary = summary_of(entry, arrays)
    check_shapes(arrays, kinds, {"rank": rank_of(order)})
    require(len(arrays["anchors"]), "there are no anchors")
    cells = Level(
        boxes=_boxes(summary.units.root, arrays["split"]),
        fitted=arrays["fitted"] > 0,
        **{name: arrays[name] for name in ("split", "n_samples", "residual", "coefficients")},
        mesh_share=np.zeros_like(arrays["residual"]),
        is_tested=np.zeros(len(arrays["split"]), bool),
        on_surface=np.zeros(len(arrays["split"]), bool),
    )
    overlap = REACH if entry["method"] == "blended" else 0.0
    tree = Tree(cells, _terms(arrays), order, overlap, summary.max_depth)
    if "standing" in kinds:
        tree = between.restored(tree, arrays)
    anchors = arrays["anchors"]
    return Fit(summary.units, tree, summary.tau, summary.unit_tau, anchors, summary.n_samples, ())
