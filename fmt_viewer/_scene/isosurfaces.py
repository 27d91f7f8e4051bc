"""Contours of a lattice, made by PyVista: surfaces in a volume, and lines on a plane."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from pyvista import ImageData

from fmt_viewer._limits import MAX_TRIANGLES_DRAWN
from fmt_viewer._scene.description import Lines, Surface

Keep = Callable[[np.ndarray], np.ndarray]


def _image(lattice: np.ndarray, half: np.ndarray) -> ImageData:
    steps = np.array(lattice.shape) - 1
    spacing = np.where(steps > 0, 2 * half / np.maximum(steps, 1), 1.0)
    image = ImageData(dimensions=lattice.shape, spacing=spacing, origin=-half)
    image.point_data["value"] = lattice.ravel(order="F")
    return image


def within_budget(lattice: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """`lattice`, or a coarser one if its surfaces would have too many triangles to draw."""
    while True:
        # Each edge that a surface crosses gives it a vertex, and each vertex about two triangles.
        stride = max(min(lattice.shape) // 8, 1)
        crossings = 0
        for axis in range(3):
            rows = np.moveaxis(lattice, axis, 0)[:, ::stride, ::stride]
            bands = np.searchsorted(levels, rows)
            crossings += np.abs(np.diff(bands, axis=0)).sum() * lattice.size / rows.size
        if 2 * crossings <= MAX_TRIANGLES_DRAWN:
            return lattice
        picks = [np.linspace(0, n - 1, n // 2 + 1).round().astype(int) for n in lattice.shape]
        lattice = np.asfortranarray(lattice[np.ix_(*picks)])


def isosurfaces(
    lattice: np.ndarray,
    half: np.ndarray,
    levels: Sequence[float],
    colours: np.ndarray,
    keep: Keep | None = None,
) -> tuple[Surface, ...]:
    """One surface for each level, even if empty. `keep` says which vertices may stay."""
    image = _image(lattice, half)
    surfaces = []
    for level, colour in zip(levels, colours.tolist(), strict=True):
        mesh = image.contour([level], method="flying_edges", compute_normals=True)
        nothing = np.empty((0, 3), np.float32)
        surface = Surface(nothing, nothing, np.empty((0, 3), np.uint32), tuple(colour))
        if mesh.n_cells:
            surface = replace(
                surface,
                vertices=np.array(mesh.points, np.float32),
                normals=np.nan_to_num(np.array(mesh.point_data["Normals"], np.float32)),
                triangles=np.array(mesh.regular_faces, np.uint32),
            )
            if keep is not None:
                surface = _trimmed(surface, keep(surface.vertices))
        surfaces.append(surface)
    # A surface that encloses others is usually larger than they are.
    sizes = np.maximum([len(surface.triangles) for surface in surfaces], 1)
    typical = np.median(sizes[sizes > 1]) if (sizes > 1).any() else 1
    thicknesses = np.clip((typical / sizes) ** 0.7, 0.55, 2.2).tolist()
    return tuple(replace(s, thickness=t) for s, t in zip(surfaces, thicknesses, strict=True))


def _trimmed(surface: Surface, kept: np.ndarray) -> Surface:
    triangles = surface.triangles[kept[surface.triangles].all(axis=1)]
    renumbered = (np.cumsum(kept) - 1).astype(np.uint32)
    return Surface(
        surface.vertices[kept], surface.normals[kept], renumbered[triangles], surface.colour
    )


def isolines(
    lattice: np.ndarray, half: np.ndarray, levels: Sequence[float], keep: Keep | None = None
) -> tuple[Lines, ...]:
    """The contours of a lattice that is flat along one axis: one set of lines for each level."""
    image = _image(lattice, half)
    found = []
    for level in levels:
        mesh = image.contour([level])
        ends = np.array(mesh.points, np.float32)[mesh.lines.reshape(-1, 3)[:, 1:]]
        if keep is not None:
            ends = ends[keep(ends.mean(axis=1))]
        found.append(Lines(ends, (40, 44, 52), 1.25))
    return tuple(found)


def load_filters() -> None:
    """Make PyVista import its filters now, because its lazy imports race between threads."""
    ramp, half = np.arange(8.0).reshape(2, 2, 2), np.ones(3)
    isosurfaces(ramp, half, [1.5], np.zeros((1, 3), np.uint8))
    isolines(ramp[:1], half, [1.5])
