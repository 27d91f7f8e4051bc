"""The arrays that answer between the samples: a tree's mesh, and its corrections.

Those that a model does not have are saved empty.
"""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from fmt_core._compiled.lattice import MAX_WIDTH, WARPED
from fmt_core._compiled.tetrahedra import N_COLUMNS
from fmt_core._saved.checks import Kinds, require
from fmt_core._tree.corrections import Corrections
from fmt_core._tree.mesh import Lattice, Tetrahedra
from fmt_core._tree.octree import Tree

# What answers in a leaf, as version 2 has it: a patch; one on surfaces; one that was tested between
# the samples; the mesh.
_PATCH, _BLIND, _TESTED, _MESH = range(4)

_LATTICE_CELLS = ("fields", "x cells", "y cells", "z cells", 3)
KINDS: Kinds = {
    "sharpness": ("<f8", ("terms",)),
    "standing": ("|u1", ("cells", "fields")),
    "lattice_frame": ("<f8", (3, 3)),
    "lattice_ticks": ("<f8", (3, "ticks")),
    "lattice_grading": ("<f8", (3, "ticks")),
    "lattice_values": ("<f8", ("fields", "x nodes", "y nodes", "z nodes")),
    "lattice_widths": ("|u1", _LATTICE_CELLS),
    "lattice_errors": ("<f4", _LATTICE_CELLS),
    "tetrahedra_points": ("<f8", ("nodes", 3)),
    "tetrahedra_sizes": ("<f8", ("nodes",)),
    "tetrahedra_nodes": ("<f8", ("nodes", "fields", N_COLUMNS)),
    "tetrahedra_corners": ("<i4", ("elements", 4)),
    "corrections_points": ("<f8", ("bumps", 3)),
    "corrections_radii": ("<f8", ("bumps",)),
    "corrections_heights": ("<f8", ("bumps", "fields")),
}
#: Since version 3.
SHARES: Kinds = {
    "mesh_share": ("<f8", ("cells", "fields")),
}
OF_TERMS: Kinds = {
    "nugget": ("<f8", ("terms",)),
    "variance": ("<f8", ("terms",)),
    "noise": ("<f8", ("noisy weights",)),
}


def arrays_of(tree: Tree) -> dict[str, np.ndarray]:
    n_cells, n_fields = tree.cells.residual.shape
    lengths: dict[int | str, int] = {"cells": n_cells, "fields": n_fields}
    arrays = {
        name: np.zeros([n if isinstance(n, int) else lengths.get(n, 0) for n in shape])
        for name, (_, shape) in KINDS.items()
    }
    terms = tree.terms
    for name in ("sharpness", "nugget", "variance"):
        arrays[name] = getattr(terms, name)[: terms.first_term[-1]]
    arrays["noise"] = terms.noise[: terms.first_weight[terms.first_term[-1]]]
    cells = tree.cells
    kinds = [cells.mesh_share > 0, cells.is_tested[:, None], cells.on_surface[:, None]]
    arrays["standing"] = np.select(kinds, [_MESH, _TESTED, _BLIND], _PATCH)
    arrays |= {name: getattr(cells, name) for name in SHARES}
    parts: list[Any] = [part for part in (tree.mesh, tree.corrections) if part is not None]
    for part in parts:
        prefix = type(part).__name__.lower()
        arrays |= {f"{prefix}_{each.name}": getattr(part, each.name) for each in fields(part)}
    return arrays


def _part(kind: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    return kind(*(arrays[f"{kind.__name__.lower()}_{each.name}"] for each in fields(kind)))


def check_lattice(lattice: Lattice) -> None:
    shape = np.array(lattice.values.shape[1:])
    require(lattice.widths.shape[1:4] == tuple(np.maximum(shape - 1, 1)), "bad lattice cells")
    require(lattice.ticks.shape[1] == shape.max(), "bad lattice ticks")
    for ticks, n in zip(lattice.ticks, shape, strict=True):
        require((np.diff(ticks[:n]) > 0).all(), "a lattice's ticks do not rise")
    widths = lattice.widths % WARPED
    fits = (np.minimum(shape, 2) <= widths) & (widths <= np.minimum(shape, MAX_WIDTH))
    require(fits.all(), "a cell takes nodes that its lattice lacks")


def restored(tree: Tree, arrays: Mapping[str, np.ndarray]) -> Tree:
    """`tree` with what `arrays_of` saved, whose shapes and types have been checked."""
    require((arrays["sharpness"] >= 1).all(), "a bend is wider than its limits")
    require((arrays["standing"] <= _MESH).all(), "a leaf's standing is unknown")
    mesh = corrections = None
    if arrays["lattice_values"].size:
        check_lattice(mesh := _part(Lattice, arrays))
    elif len(arrays["tetrahedra_corners"]):
        mesh = _part(Tetrahedra, arrays)
        require((mesh.corners < len(mesh.points)).all(), "a corner is not a sample")
    standing = arrays["standing"]
    cells = replace(
        tree.cells,
        mesh_share=arrays.get("mesh_share", 1.0 * (standing == _MESH)),
        is_tested=standing.max(axis=1) >= _TESTED,
        on_surface=(standing == _BLIND).any(axis=1),
    )
    require((cells.mesh_share.clip(0, 1) == cells.mesh_share).all(), "a share is not one")
    require(mesh is not None or not cells.mesh_share.any(), "the mesh is missing")
    if len(arrays["corrections_radii"]):
        require((arrays["corrections_radii"] > 0).all(), "a radius is not positive")
        corrections = _part(Corrections, arrays)
    terms = tree.terms._replace(sharpness=arrays["sharpness"])
    return replace(tree, cells=cells, terms=terms, mesh=mesh, corrections=corrections)
