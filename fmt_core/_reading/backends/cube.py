"""Gaussian's cube files. VTK's reader leaves out the lattice's origin and axes."""

import math
import re

import numpy as np

from fmt_core._reading.backends.words import CUT_SHORT, Stream, numbers_of, whole
from fmt_core._reading.files.source import File, Mesh, Series, single
from fmt_core._reading.tables.table import unique_names
from fmt_core._system.diagnostic import Diagnostic

_HEADER = re.compile(
    r".*\n.*\n *-?[0-9]+(?: +\S+){3}(?: +[0-9]+)? *\n(?: *-?[0-9]+(?: +\S+){3} *\n){3}"
)
_TOUCHING = re.compile(r"(?<=[0-9])(?=-[0-9]*\.)")


def recognises(file: File) -> bool:
    if file.suffix in (".cube", ".cub"):
        return bool(file.head)
    return "OUTER LOOP" in file.head[:400] and _HEADER.match(file.head) is not None


def _field_name(titles: list[str]) -> str:
    for title in reversed(titles):
        if re.search(r"[^\W\d]", title) and "LOOP" not in title.upper() and len(title) <= 60:
            return unique_names([" ".join(title.split())])[0]
    return "value"


def read(file: File) -> Series:
    import pyvista as pv

    lines = file.text().split("\n", 3)
    if len(lines) < 4 or len(first := numbers_of(lines[2].split())) not in (4, 5):
        raise ValueError("it is no Gaussian cube, since line 3 gives no origin; check its suffix")
    atoms, width = whole(np.r_[first, 1][[0, 4]]).tolist()
    stream = Stream(numbers_of(_TOUCHING.sub(" ", lines[3]).split()))
    counts, steps = stream.rows(3, ("i4", 1), ("f8", 3))
    stream.rows(abs(atoms), ("f8", 5))
    names = [_field_name([line.strip() for line in lines[:2]])]
    if atoms < 0:
        (width,) = stream.integers(1)
        orbitals = [f"orbital {number}" for number in stream.integers(width)]
        names = unique_names(orbitals) if width > 1 else names
    shape = np.abs(counts).ravel().tolist()
    (values,) = stream.rows(math.prod(shape), ("f8", width))
    if not values.size or stream.left:
        raise ValueError(CUT_SHORT)

    indices = np.indices(shape).reshape(3, -1, order="F").T
    grid = pv.StructuredGrid()
    grid.points, grid.dimensions = first[1:4] + indices @ steps, shape
    values = values.reshape(*shape, width).reshape(-1, width, order="F")
    for name, part in zip(names, np.split(values, len(names), axis=1), strict=True):
        grid.point_data[name] = part[:, 0] if part.shape[1] == 1 else part
    unit = "ångströms" if counts[0, 0] < 0 else "bohrs"
    return single(
        Mesh(
            grid,
            (
                Diagnostic(
                    "cube-unit",
                    "The coordinates are the file's own, by convention in {unit}.",
                    unit=unit,
                ),
            ),
        )
    )
