"""PLOT3D's grids, each with the solution beside it. VTK reads them, once told their layout.

The files say nothing of their layout, so it is the one that accounts for every byte.
"""

import math
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from fmt_core._reading.errors import library_faults
from fmt_core._reading.files.source import File, Mesh, Series, single
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.phrases import quoted
from fmt_core._system.vtk_call import call_vtk

_GRIDS = (".xyz", ".x", ".g", ".grd", ".grid", ".p3d", ".p3dfmt", ".fmt", ".xy")
_SUFFIXES = (*_GRIDS, ".q", ".bin", ".unf")
_MAX_BLOCKS = 4000
# Old machines padded a file to a whole number of these bytes.
_RECORD = 512


@dataclass(frozen=True)
class _Layout:
    #: "<" or ">", or "" for text.
    order: str
    has_markers: bool
    has_count: bool
    dimensions: int
    #: Of a real number, in bytes; or 1 for text, whose size is counted in words.
    size: int
    is_blanked: bool
    is_solution: bool
    shapes: tuple[tuple[int, ...], ...]


def _header(values: list[int], markers: bool, counted: bool, width: int) -> tuple[list[int], int]:
    """The blocks' sizes, and how many integers the header takes."""
    count, start = 1, int(markers)
    if counted and len(values) > 3:
        count, start = values[start], 1 + 3 * start
    sizes = values[start : start + count * width] if 0 < count <= _MAX_BLOCKS else []
    if len(sizes) != count * width or min(sizes, default=0) < 1:
        return [], 0
    if markers and values[start - 1] != 4 * len(sizes):
        return [], 0
    return sizes, start + len(sizes) + markers


def _count_words(path: Path) -> int:
    count, last = 0, b" "
    with path.open("rb") as stream:
        while piece := stream.read(2**22):
            is_ink = np.frombuffer(last + piece, np.uint8) > ord(" ")
            count, last = count + int((is_ink[1:] > is_ink[:-1]).sum()), piece[-1:]
    return count


def _layouts(file: File, slack: int) -> Iterator[_Layout]:
    if file.is_packed or file.suffix not in _SUFFIXES:
        return
    if file.head:
        lines = file.head.lstrip().split("\n", 2)
        if not all(word.isdecimal() for word in lines[0].split()):
            return
        leading = re.match(r"(?:\s*[0-9]{1,9}(?!\S))*", file.head)
        headers = {"": [int(word) for word in leading[0].split()] + [0] * 3 if leading else []}
    else:
        start = file.start[: len(file.start) // 4 * 4]
        headers = {order: np.frombuffer(start, f"{order}i4").tolist() for order in "<>"}
    total = None if file.head else file.path.stat().st_size
    for order, markers, counted, width in product(headers, (False, True), (True, False), (3, 2)):
        sizes, used = _header(headers[order], markers, counted, width)
        if not sizes or (markers and not order):
            continue
        shapes = tuple(tuple(sizes[at : at + width]) for at in range(0, len(sizes), width))
        n, blocks, integer = sum(map(math.prod, shapes)), len(shapes), 4 if order else 1
        if 2 * n > file.path.stat().st_size:
            continue
        total = total or _count_words(file.path)
        for size in (4, 8) if order else (1,):
            grid = width * n * size + 8 * markers * blocks
            solution = (4 * blocks + (width + 2) * n) * size + 16 * markers * blocks
            for kind, body in enumerate((grid, grid + integer * n, solution)):
                if 0 <= total - (integer * used + body) <= slack:
                    yield _Layout(
                        order, markers, counted, width, size, kind == 1, kind == 2, shapes
                    )


def _layout(file: File) -> _Layout | None:
    layout = next(_layouts(file, 0), None)
    if not (layout or file.head or file.path.stat().st_size % _RECORD):
        layout = next(_layouts(file, _RECORD - 1), None)
    if layout and not layout.order and not layout.has_count and not layout.is_solution:
        # Three counts above rows of numbers also start many a plain table.
        rows = {len(line.split()) for line in file.head.split("\n")[1:-1] if line.strip()}
        is_table = len(rows) == 1 and rows <= {3, 4} and file.suffix == ".xyz"
        return None if is_table and not _partners(file.path, False) else layout
    return layout


def recognises(file: File) -> bool:
    return _layout(file) is not None


def is_plot3d_grid(file: File) -> bool:
    return (layout := _layout(file)) is not None and not layout.is_solution


def _partners(path: Path, of_solution: bool) -> list[Path]:
    """The files beside `path` that are named as its other half."""
    stem = path.stem
    if of_solution:
        names = [stem + suffix for suffix in _GRIDS]
        names += [re.sub(r"q$", mark, stem) + path.suffix for mark in ("xyz", "x")]
    else:
        names = [f"{stem}.q", re.sub(r"(?:xyz|x)$", "q", stem) + path.suffix]
    paths = (path.with_name(name) for name in dict.fromkeys(names) if name != path.name)
    return [each for each in paths if each.is_file()]


def _for_vtk(path: Path, layout: _Layout, spare: Path) -> str:
    """VTK does not know Fortran's 1.0D-3, so such text is copied to `spare` with E for D."""
    if layout.order or not re.search(rb"[Dd]", text := path.read_bytes()):
        return str(path)
    spare.write_bytes(text.translate(bytes.maketrans(b"Dd", b"EE")))
    return str(spare)


def read(file: File) -> Series:
    import pyvista as pv
    from vtkmodules.vtkIOParallel import vtkMultiBlockPLOT3DReader

    own = _layout(file)
    assert own is not None
    halves = {own.is_solution: (file.path, own)}
    for path in _partners(file.path, own.is_solution)[:1]:
        other = _layout(File(path, file.request))
        if not other or other.is_solution == own.is_solution or other.shapes != own.shapes:
            raise ValueError(
                f"{quoted(path.name)} beside it is not its other half as PLOT3D; check that it "
                "is whole, or move it away"
            )
        halves[other.is_solution] = (path, other)
    if False not in halves:
        raise ValueError(
            "it is a PLOT3D solution, with no coordinates; put its grid beside it under the same "
            "name, as .xyz, or zip the two together"
        )
    path, layout = halves[False]
    if (
        True in halves
        and replace(halves[True][1], is_blanked=layout.is_blanked, is_solution=False) != layout
    ):
        raise ValueError("its PLOT3D grid and solution differ in layout; write them alike")
    file.require_room(9 * sum(map(math.prod, layout.shapes)))

    reader = vtkMultiBlockPLOT3DReader()
    reader.SetBinaryFile(bool(layout.order))
    reader.SetByteOrder(int(layout.order == "<"))
    reader.SetHasByteCount(layout.has_markers)
    reader.SetMultiGrid(layout.has_count)
    reader.SetTwoDimensionalGeometry(layout.dimensions == 2)
    reader.SetDoublePrecision(layout.size != 4)
    reader.SetIBlanking(layout.is_blanked)
    with library_faults("PLOT3D"), tempfile.TemporaryDirectory() as folder:
        reader.SetXYZFileName(_for_vtk(path, layout, Path(folder, "grid")))
        if True in halves:
            reader.SetQFileName(_for_vtk(halves[True][0], layout, Path(folder, "solution")))
        call_vtk(reader.Update)
    blocks = pv.wrap(reader.GetOutput())
    for block in blocks:
        block.cell_data.clear()
        if "IBlank" in block.point_data:
            block.point_data["vtkGhostType"] = np.uint8(2) * (block.point_data.pop("IBlank") == 0)
    names = " and ".join(quoted(each.name) for each, _ in halves.values())
    return single(
        Mesh(blocks, (Diagnostic("read-as-plot3d", "Read {names} as PLOT3D.", names=names),))
    )
