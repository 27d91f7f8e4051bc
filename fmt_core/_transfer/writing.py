"""Saving transferred fields beside what their target already holds."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from fmt_core._files.reading.table import quoted, unique_names
from fmt_core._files.writing.meshes import KINDS, save_mesh
from fmt_core._files.writing.tables import write_csv, write_npz
from fmt_core._system.atomic import atomic_path
from fmt_core._system.output import check_output as check_output
from fmt_core._transfer import datasets
from fmt_core._transfer.target import Target

_MESHES = (*KINDS, ".vtk", ".vtm")
SUFFIXES = (".csv", ".npz", *_MESHES)


def check_format(path: Path, target: Target | None = None) -> None:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"{path.name} has no known suffix; pass one of {' '.join(SUFFIXES)}")
    if target is not None and suffix in _MESHES:
        datasets.mesh_for(target, suffix)


def write_result(
    path: Path, target: Target, fields: dict[str, np.ndarray], progress: Callable[[float], object]
) -> list[str]:
    """Write in the format that the suffix names. Returns a note for each changed name."""
    suffix = path.suffix.lower()
    places = {".csv": target.coords, ".npz": ("points",)}.get(suffix, ())
    names = unique_names([*places, *fields])[len(places) :]
    notes = [
        f"{quoted(old)} is written as {quoted(new)}."
        for old, new in zip(fields, names, strict=True)
        if old != new
    ]
    fields = dict(zip(names, fields.values(), strict=True))

    own = {
        n: column
        for n, column in target.columns.items()
        if suffix == ".csv" or n not in target.coords
    }
    clashes = [name for name in own if name in fields or (suffix == ".npz" and name in places)]
    free = unique_names([*own, *names, *(f"{name} (target)" for name in clashes)])
    renamed = dict(zip(clashes, free[len(own) + len(names) :], strict=True))
    notes += [
        f"The target's own {quoted(old)} is kept as {quoted(new)}." for old, new in renamed.items()
    ]
    arrays = {renamed.get(name, name): column for name, column in own.items()} | fields

    if suffix in _MESHES:
        mesh = datasets.mesh_for(target, suffix)
        datasets.attach(mesh, arrays if target.mesh is None else fields, renamed, target.at_cells)
        save_mesh(mesh, path)
        return notes
    with atomic_path(path) as scratch:
        if suffix == ".csv":
            write_csv(scratch, arrays, progress)
        else:
            write_npz(scratch, {"points": target.points} | arrays)
    return notes
