"""The arrays of a source's own cells, and of the fields on them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fmt_core._cells.cells import Cells
from fmt_core._cells.field import CellField, Patched
from fmt_core._cells.packing import count_terms
from fmt_core._cells.patches import MAX_PATCH_ORDER
from fmt_core._compiled.cell_values import Patches, SiteArrays
from fmt_core._compiled.ring_kernels import MAX_CENTRES
from fmt_core._compiled.shape_functions import MAX_DEGREE, POLYTOPE, CellArrays
from fmt_core._saved import between
from fmt_core._saved.checks import Kinds, require
from fmt_core._system.arguments import whole_number
from fmt_core._system.limits import MAX_ORDER
from fmt_core._tree.mesh import Lattice

CELLS: Kinds = {
    "turn": ("<f8", (3,)),
    "points": ("<f8", ("nodes", 3)),
    "first_node": ("<i8", ("cells + 1",)),
    "nodes": ("<i4", ("links",)),
    "form": ("<i4", ("cells",)),
    "dimension": ("<i8", ("forms",)),
    "degree": ("<i8", ("forms",)),
    "simplex": ("<i8", ("forms",)),
    "first_face": ("<i8", ("forms + 1",)),
    "first_corner": ("<i8", ("faces + 1",)),
    "corners": ("<i4", ("corners",)),
    "first_coefficient": ("<i8", ("forms + 1",)),
    "coefficients": ("<f8", ("coefficients",)),
}
_GROUP: Kinds = {
    "parts": ("<i4", ("cells",)),
    "values": ("<f8", ("sites", "fields")),
    "patch": ("<i4", ("sites", "fields")),
    "low": ("<f8", ("sites", "fields")),
    "high": ("<f8", ("sites", "fields")),
    "errors": ("<f4", ("sites", "fields")),
    "frames": ("<f8", ("4 × patches", 3)),
    "order": ("|u1", ("patches",)),
    "dimension": ("|u1", ("patches",)),
    "first": ("<i8", ("patches + 1",)),
    "series": ("<f8", ("fields", "terms")),
    "heights": ("<f8", ("heights",)),
    "has_height": ("|u1", ("patches",)),
    "first_centre": ("<i8", ("patches + 1",)),
    "centres": ("<i4", ("centres",)),
}
_LATTICE: Kinds = {
    name: kind for name, kind in between.KINDS.items() if name.startswith("lattice_")
}
# No coordinate of a cell is so far from the samples that it was fitted to, in their units.
_FARTHEST = 1e30


def prefixed(prefix: str, kinds: Kinds) -> Kinds:
    return {
        prefix + name: (kind, tuple(n if isinstance(n, int) else prefix + n for n in shape))
        for name, (kind, shape) in kinds.items()
    }


def field_kinds(entry: Mapping[str, Any]) -> Kinds:
    """The arrays of the field that `entry` describes, without those of its cells."""
    kinds = prefixed("field_", _LATTICE if entry["lattice"] else {})
    kinds |= {"field_sizes": ("<f8", ("fields",)), "field_centres": ("<f8", ("cell data", 3))}
    for number in range(len(entry["groups"])):
        kinds |= prefixed(f"group{number}_", _GROUP)
    return kinds


def _named(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {prefix + name: array for name, array in arrays.items()}


def arrays_of_cells(prefix: str, cells: Cells) -> dict[str, np.ndarray]:
    return _named(prefix, cells.arrays._asdict() | {"turn": cells.turn})


def contents_of_field(field: CellField) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header's entry for `field`, and its arrays without those of its cells."""
    entry = {
        "l_max": field.l_max,
        "groups": [each.columns.tolist() for each in field.patched],
        "lattice": field.lattice is not None,
    }
    arrays = _named("field_lattice_", vars(field.lattice) if field.lattice else {})
    centres = np.empty((0, 3)) if field.centres is None else field.centres
    arrays |= {"field_sizes": field.sizes, "field_centres": centres}
    for number, each in enumerate(field.patched):
        own = each.sites._asdict() | each.patches._asdict() | {"parts": each.parts}
        arrays |= _named(f"group{number}_", own)
    return entry, arrays


def _lengths(first: np.ndarray, count: int, total: int, least: int, name: str) -> np.ndarray:
    """Of the `count` runs that `first` starts."""
    whole = len(first) == count + 1 and first[0] == 0 and first[-1] == total
    require(whole and (np.diff(first) >= least).all(), f"the runs of {name} do not fit")
    return np.diff(first)


def restored_cells(prefix: str, arrays: Mapping[str, np.ndarray]) -> Cells:
    """The cells in `arrays`, whose shapes and types have been checked."""
    own = CellArrays(*(arrays[prefix + name] for name in CellArrays._fields))
    n_forms, n_faces = len(own.degree), len(own.first_corner) - 1
    require(len(own.form) and own.form.max() < n_forms, "a cell has no form")
    sizes = _lengths(own.first_node, len(own.form), len(own.nodes), 1, "nodes")
    _lengths(own.first_face, n_forms, n_faces, 1, "faces")
    _lengths(own.first_corner, n_faces, len(own.corners), 1, "corners")
    tables = _lengths(own.first_coefficient, n_forms, len(own.coefficients), 0, "coefficients")
    require(own.nodes.max() < len(own.points), "a cell has a node that its mesh lacks")
    require(np.abs(own.points).max() < _FARTHEST, "a node is out of bounds")
    require(np.isin(own.dimension, (0, 2, 3)).all() and own.degree.max() <= MAX_DEGREE, "bad form")
    highest = np.maximum.reduceat(own.corners, own.first_corner[own.first_face[:-1]])
    require((highest[own.form] < sizes).all(), "a face has a node that its cell lacks")
    n_terms = (own.degree + 1) ** np.maximum(own.dimension, 2) * (own.degree != POLYTOPE)
    require((tables[own.form] == n_terms[own.form] * sizes).all(), "bad shape functions")
    return Cells(own, arrays[prefix + "turn"])


def _group(
    prefix: str, arrays: Mapping[str, np.ndarray], columns: np.ndarray, points: np.ndarray
) -> Patched:
    sites = SiteArrays(points, *(arrays[prefix + name] for name in SiteArrays._fields[1:]))
    own = Patches(*(arrays[prefix + name] for name in Patches._fields))
    count, n_terms = len(own.order), own.series.shape[1]
    require(sites.values.shape == (len(points), len(columns)), "a field's sites are not its mesh's")
    require(sites.patch.max() < count and len(own.frames) == 4 * count, "a site has no patch")
    require(
        np.isin(own.dimension, (2, 3)).all() and own.order.max() <= MAX_PATCH_ORDER, "bad patch"
    )
    n_centres = _lengths(own.first_centre, count, len(own.centres), 0, "centres")
    require(n_centres.max() <= MAX_CENTRES and (own.centres < len(points)).all(), "bad centres")
    wanted = count_terms(own.order, own.dimension) + n_centres
    require((_lengths(own.first, count, n_terms, 1, "terms") == wanted).all(), "bad series")
    require(len(own.heights) == n_terms or not own.has_height.any(), "a height is missing")
    return Patched(columns, arrays[prefix + "parts"], sites, own)


def restored_field(
    entry: Mapping[str, Any], arrays: Mapping[str, np.ndarray], cells: Cells
) -> CellField:
    """The field on `cells`, from `arrays` whose shapes and types have been checked."""
    centres, sizes = arrays["field_centres"], arrays["field_sizes"]
    require(len(centres) in (0, len(cells)), "the centres are not the cells'")
    points, groups = centres if len(centres) else cells.points, []
    for number, listed in enumerate(entry["groups"]):
        columns = np.array(
            [whole_number("a column", each, 0, len(sizes) - 1) for each in listed], int
        )
        groups.append(_group(f"group{number}_", arrays, columns, points))
        require(len(groups[-1].parts) == len(cells), "the parts are not the cells'")
    lattice = None
    if entry["lattice"]:
        lattice = Lattice(*(arrays[f"field_{name}"] for name in _LATTICE))
        between.check_lattice(lattice)
        require(np.linalg.matrix_rank(lattice.frame) == 3, "a lattice has no frame")
    l_max = whole_number("l_max", entry["l_max"], 0, MAX_ORDER)
    field = CellField(
        cells, centres if len(centres) else None, l_max, sizes, tuple(groups), lattice
    )
    n_left = len(sizes) - sum(len(each.columns) for each in groups)
    on_lattice = 0 if lattice is None else lattice.n_fields
    require(n_left == len(field.on_lattice) == on_lattice, "a field is missing, or stands twice")
    return field
