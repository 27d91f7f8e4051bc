"""A model as a header and named arrays, and back. docs/saved-format.md describes the same layout.

Compiled code trusts its indices, so everything is checked on the way back in.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fmt_core._compiled.evaluate import GENTLE, REACH
from fmt_core._compiled.kernel_terms import KernelTerms
from fmt_core._input.settings import METHODS, checked_range, rank_of
from fmt_core._model.cap import Cap
from fmt_core._model.meaning import Meaning
from fmt_core._model.model import VERSION, Model, Parts
from fmt_core._model.space import Space
from fmt_core._saved import between, meaning, on_cells
from fmt_core._saved.checks import Kinds, check_shapes, require
from fmt_core._system.arguments import whole_number
from fmt_core._system.limits import MAX_DEPTH, MAX_ORDER
from fmt_core._tree.fit import Fit
from fmt_core._tree.octree import N_CHILDREN, Level, Tree, child_boxes, split_along
from fmt_core._tree.terms import starts_of
from fmt_core._tree.units import Units

FORMAT = "fmt-model"

_FIT: Kinds = {
    "box": ("<f8", (2, 3)),
    "scale": ("<f8", (3,)),
    "extremes": ("<f8", (2, "fields")),
    "unit_tau": ("<f8", ("fields",)),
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
_CALLERS_TERMS: Kinds = {
    "bounds": ("<f8", (2, 3)),
    "period": ("<f8", (3,)),
    "margin": ("<f8", (3,)),
    "widest_bends": ("<f8", (2, "fields")),
    "outline": ("<i8", ("boxes", 3)),
}
# Each group of arrays, after the version that brought it.
_GROUPS = (
    (1, _FIT),
    (2, _CALLERS_TERMS),
    (2, between.KINDS),
    (3, between.SHARES | between.OF_TERMS),
)

Contents = tuple[dict[str, Any], dict[str, np.ndarray]]


def _plain_arrays(version: int) -> Kinds:
    return {name: group[name] for since, group in _GROUPS if since <= version for name in group}


def _nested(prefix: str) -> Kinds:
    """Models within a model lie end to end, as a thousand sets of small members are slow."""
    plain = _plain_arrays(3).items()
    kinds = {f"{prefix}_{name}": (kind, (f"{name} of {prefix}",)) for name, (kind, _) in plain}
    return {**kinds, f"{prefix}_shapes": ("<i8", (f"axes of {prefix}",))}


_OF_PARTS: Kinds = {
    **_nested("parts"),
    "parts_places": ("<f8", ("labelled", 3)),
    "parts_owners": ("<i4", ("labelled",)),
}


def arrays_in(header: Mapping[str, Any]) -> Kinds:
    kinds = _plain_arrays(header["version"])
    if header["version"] >= 3:
        kinds |= on_cells.kinds_of(header) | ({} if header["parts"] is None else _OF_PARTS)
        kinds |= _nested("caps") if header["caps"] else {}
    return kinds


def to_arrays(model: Model) -> Contents:
    """The header and arrays of the model's own version, so that an old model stays as it was."""
    contents = [_fit_parts(model.fit)]
    if model.version >= 2:
        contents += [_callers_parts(model), ({}, between.arrays_of(model.fit.tree))]
    if model.version >= 3:
        contents += [
            ({"notes": [*model.notes], "meaning": meaning.entry_of(model.meaning)}, {}),
            _of_caps(model.caps),
            on_cells.parts_of(model),
            _of_parts(model.parts),
        ]
    header = {"format": FORMAT, "version": model.version, "names": model.names and [*model.names]}
    arrays: dict[str, np.ndarray] = {}
    for entries, group in contents:
        header |= entries
        arrays |= group
    kinds = arrays_in(header)
    return header, {name: np.ascontiguousarray(arrays[name], kinds[name][0]) for name in kinds}


def _end_to_end(prefix: str, models: Sequence[Model]) -> tuple[list[Any], dict[str, np.ndarray]]:
    headers, each = zip(*map(to_arrays, models), strict=True)
    arrays = {
        f"{prefix}_{name}": np.concatenate([own[name] for own in each], None) for name in each[0]
    }
    shapes = np.array([length for own in each for array in own.values() for length in array.shape])
    return [*headers], arrays | {f"{prefix}_shapes": shapes}


def _of_parts(parts: Parts | None) -> Contents:
    if parts is None:
        return {"parts": None}, {}
    headers, arrays = _end_to_end("parts", parts.models)
    return {"parts": headers}, arrays | {"parts_places": parts.points, "parts_owners": parts.owners}


def _of_caps(caps: tuple[Cap[Model], ...]) -> Contents:
    headers, arrays = _end_to_end("caps", [cap.model for cap in caps]) if caps else ([], {})
    return {
        "caps": [vars(c) | {"model": own} for c, own in zip(caps, headers, strict=True)]
    }, arrays


def _within(
    prefix: str, headers: Any, arrays: Mapping[str, np.ndarray], whole: Model
) -> list[Model]:
    kinds, lengths, models = _plain_arrays(3), arrays[f"{prefix}_shapes"].tolist(), []
    n_axes = sum(len(shape) for _, shape in kinds.values())
    require(len(lengths) == n_axes * len(headers), f"the shapes of the {prefix} are missing")
    starts, axis = dict.fromkeys(kinds, 0), 0
    for header in headers:
        own = {}
        for name, (_, words) in kinds.items():
            shape, start = lengths[axis : (axis := axis + len(words))], starts[name]
            starts[name] += math.prod(shape)
            own[name] = arrays[f"{prefix}_{name}"][start : starts[name]].reshape(shape)
        is_plain = [header[key] for key in ("parts", "field", "cover", "caps")] == [*[None] * 3, []]
        require(is_plain, f"one of the {prefix} is not a plain model")
        models.append(from_arrays(header, own))
        ours, theirs = whole.fit.units, models[-1].fit.units
        alike = (ours.value_shape, ours.is_complex) == (theirs.value_shape, theirs.is_complex)
        require(alike, f"one of the {prefix} has other fields")
    return models


def _parts(headers: Any, arrays: Mapping[str, np.ndarray], whole: Model) -> Parts:
    models, owners = _within("parts", headers, arrays, whole), arrays["parts_owners"]
    require(len(owners) and owners.max() < len(models), "a sample has no part")
    return Parts(tuple(models), arrays["parts_places"], owners)


def _caps(entries: Any, arrays: Mapping[str, np.ndarray], whole: Model) -> tuple[Cap[Model], ...]:
    models = _within("caps", [each["model"] for each in entries], arrays, whole) if entries else []
    caps = tuple(Cap(**own | {"model": model}) for own, model in zip(entries, models, strict=True))
    require(all(0 <= c.inner < c.outer < abs(c.pole) < math.inf for c in caps), "a bad cap")
    return caps


def _callers_parts(model: Model) -> Contents:
    space = model.space
    header = {
        "dimensions": space.n_dims,
        "value_range": model.value_range,
        "exact": model.exact,
        "log": model.log,
    }
    arrays = {"bounds": space.box, "period": space.period, "margin": space.margin}
    return header, arrays | {"widest_bends": model.widest_bends, "outline": model.outline}


def _fit_parts(fit: Fit) -> Contents:
    tree, terms = fit.tree, fit.tree.terms
    header = {
        "l_max": tree.order,
        "tau": fit.tau,
        "method": "blended" if tree.overlap else "paper",
        "max_depth": tree.max_depth,
        "n_samples": fit.n_samples,
        "value_shape": list(fit.units.value_shape),
        "complex": fit.units.is_complex,
        "warnings": list(fit.warnings),
    }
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
    return header, arrays


def _texts(value: Any, name: str) -> tuple[str, ...]:
    require(isinstance(value, list) and all(isinstance(x, str) for x in value), f"bad {name}")
    return tuple(value)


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


def from_arrays(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Model:
    """Raises ValueError, KeyError or TypeError if they do not describe a model."""
    version = whole_number("the model's format version", header["version"], 1, VERSION)
    kinds = arrays_in(header)
    arrays = {name: np.require(arrays[name], requirements=("C", "W")) for name in kinds}
    fit = _fit_of(header, arrays, kinds)
    names = None if header["names"] is None else _texts(header["names"], "names")
    meant = meaning.restored(header["meaning"], fit.units) if version >= 3 else Meaning()
    count = len(meant.columns) or math.prod(fit.units.value_shape)
    require(names is None or len(names) == count, "bad names")
    if version == 1:
        no_bends = np.zeros_like(fit.units.extremes)
        return Model(fit, Space.plain(fit.units.box), None, no_bends, False, False, names, version)
    exact, log, widest = header["exact"], header["log"], arrays["widest_bends"]
    require(isinstance(exact, bool) and isinstance(log, bool), "bad exact or log")
    value_range = checked_range(header["value_range"], log)
    require(not (fit.units.is_complex and (log or isinstance(value_range, tuple))), "not real")
    require((widest >= 0).all(), "a bend is negative")
    fit = replace(fit, tree=between.restored(fit.tree, arrays))
    space, outline = _space(header, arrays), arrays["outline"]
    model = Model(fit, space, value_range, widest, exact, log, names, version, outline)
    if version == 2:
        return model
    field, cover = on_cells.restored(header, arrays)
    parts = None if header["parts"] is None else _parts(header["parts"], arrays, model)
    require(meant.is_plain or space.n_dims == 3, "a meaning in a plane")
    notes, caps = _texts(header["notes"], "notes"), _caps(header["caps"], arrays, model)
    return replace(
        model, field=field, parts=parts, cover=cover, notes=notes, caps=caps, meaning=meant
    )


def _space(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Space:
    n_dims = whole_number("dimensions", header["dimensions"], 2, 3)
    space = Space(n_dims, arrays["bounds"], arrays["period"], arrays["margin"])
    require((space.box[0] <= space.box[1]).all(), "the bounds are inside out")
    require(((space.margin >= 0) & (space.margin <= space.period)).all(), "bad period or margin")
    require((space.fade[space.periodic] > 0).all(), "a seam has no width")
    return space


def _fit_of(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray], kinds: Kinds) -> Fit:
    order = whole_number("l_max", header["l_max"], 0, MAX_ORDER)
    value_shape = tuple(whole_number("value_shape", k, 1) for k in header["value_shape"])
    is_complex, tau = header["complex"], header["tau"]
    require(len(value_shape) <= 1 and isinstance(is_complex, bool), "bad kind of values")
    require(tau is None or 0 <= tau < math.inf, "bad tau")
    require(header["method"] in METHODS, "bad method")
    overlap = REACH if header["method"] == "blended" else 0.0
    n_columns = math.prod(value_shape)
    check_shapes(arrays, kinds, {"rank": rank_of(order), "fields": n_columns * (1 + is_complex)})
    require((arrays["box"][0] <= arrays["box"][1]).all(), "the box is inside out")
    require((arrays["scale"] > 0).all() and len(arrays["anchors"]), "bad scale or anchors")
    units = Units(arrays["box"], arrays["scale"], arrays["extremes"], value_shape, is_complex)
    cells = Level(
        boxes=_boxes(units.root, arrays["split"]),
        fitted=arrays["fitted"] > 0,
        **{name: arrays[name] for name in ("split", "n_samples", "residual", "coefficients")},
        mesh_share=np.zeros_like(arrays["residual"]),
        is_tested=np.zeros(len(arrays["split"]), bool),
        on_surface=np.zeros(len(arrays["split"]), bool),
    )
    max_depth = whole_number("max_depth", header["max_depth"], 0, MAX_DEPTH)
    return Fit(
        units=units,
        tree=Tree(cells, _terms(arrays), order, overlap, max_depth),
        tau=None if tau is None else float(tau),
        unit_tau=arrays["unit_tau"],
        anchors=arrays["anchors"],
        n_samples=whole_number("n_samples", header["n_samples"], 1),
        warnings=_texts(header["warnings"], "warnings"),
    )
