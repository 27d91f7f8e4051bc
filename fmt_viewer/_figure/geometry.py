"""Drawing a scene's views with PyVista. Without OpenGL that crashes, so it runs in a child."""

import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from PIL import Image

from fmt_viewer._figure.projection import Projection
from fmt_viewer._scene.description import BOX_CORNERS, BOX_EDGES, Cells, Slice, Solid, Surface, View

_FACES = np.array(
    [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]]
)
_LIGHT, _HIGHLIGHT = (-0.35, 0.5, 0.79), (-0.18, 0.26, 0.948)
_MAX_OVERSAMPLED_SIDE = 4096
# More than the diagonal of the scene, so that what is moved this far is in front of all else.
_OVER_ALL = 2


class _Stage:
    """One window, which draws each view in turn on a clear background."""

    def __init__(self, projection: Projection, pixels: tuple[int, int], scale: float) -> None:
        """`scale` is the pixels in a line of width 1."""
        wanted = 3 if scale < 2 else 2
        self.oversampling = max(min(wanted, _MAX_OVERSAMPLED_SIDE // max(pixels)), 1)
        self.scale, self.opacity = scale * self.oversampling, projection.scene.opacity
        size = [side * self.oversampling for side in pixels]
        self.projection = projection
        plotter: Any = pv.Plotter(off_screen=True, window_size=size, lighting="none")
        self.plotter = plotter
        self.plotter.set_background("black")
        self.plotter.disable_anti_aliasing()
        self.plotter.render_window.SetAlphaBitPlanes(True)
        if hasattr(self.plotter.renderer, "SetUseOIT"):
            self.plotter.renderer.SetUseOIT(False)  # Triangles come sorted, which is exact.
        else:  # VTK 9.3 would average the layers. Peeling them is slower, but as exact.
            self.plotter.renderer.SetUseDepthPeeling(True)
            self.plotter.renderer.SetMaximumNumberOfPeels(64)

    def draw(self, view: View) -> Image.Image:
        self.plotter.clear_actors()
        for plane in view.slices:
            self._add_slice(plane)
        for solid in view.solids:
            self._add_solid(solid)
        if view.cells is not None and len(view.cells.bounds):
            self._add_cells(view.cells)
        for lines in view.lines:
            ends = lines.ends.reshape(-1, 3)
            own = lines.colours
            colours = np.broadcast_to(lines.colour, ends.shape) if own is None else own.repeat(2, 0)
            self._add_lines(ends, colours, lines.width)
        if (dots := view.points) is not None and len(dots.positions):
            round_dots = {"point_size": dots.size * self.scale, "render_points_as_spheres": True}
            self._add(pv.PolyData(dots.positions), dots.colours, **round_dots)
        if surfaces := [surface for surface in view.surfaces if len(surface.triangles)]:
            self._add_surfaces(surfaces)
        if view.marked is not None and len(view.marked.bounds):
            self._add_cells(view.marked, lift=_OVER_ALL)
        self._aim()
        self.plotter.render()
        pixels = self.plotter.screenshot(transparent_background=True)
        # Drawn over clear black, the colours are already multiplied by their opacity.
        image = Image.frombytes("RGBa", pixels.shape[1::-1], pixels.tobytes())
        return image.reduce(self.oversampling).convert("RGBA")

    def _aim(self) -> None:
        projection, camera = self.projection, self.plotter.camera
        _, up, towards_eye = projection.basis
        self.plotter.camera_position = [projection.centre + 10 * towards_eye, projection.centre, up]
        camera.parallel_projection = True
        camera.parallel_scale = projection.height / 2 / projection.magnification
        camera.clipping_range = (1, 16)

    def _add(self, mesh: Any, colours: np.ndarray, **style: Any) -> None:
        mesh.point_data["colours"] = np.clip(np.round(colours), 0, 255).astype(np.uint8)
        self.plotter.add_mesh(mesh, scalars="colours", rgb=True, lighting=False, **style)

    def _add_lines(self, ends: np.ndarray, colours: np.ndarray, width: float) -> None:
        if len(ends):
            # Lines lie on faces and slices. Under a parallel camera, this lifts them clear unseen.
            lifted = ends + 2e-3 * self.projection.basis[2]
            self._add(pv.line_segments_from_points(lifted), colours, line_width=width * self.scale)

    def _add_solid(self, solid: Solid) -> None:
        """Shaded as in the browser."""
        if len(solid.triangles):
            normals = solid.normals / 127 @ self.projection.basis.T
            light = np.maximum(normals @ _LIGHT * np.where(normals[:, 2] < 0, -1, 1), 0)[:, None]
            mesh = pv.PolyData.from_regular_faces(solid.vertices, solid.triangles)
            self._add(mesh, solid.colours * (0.74 + 0.3 * light))

    def _add_surfaces(self, surfaces: list[Surface]) -> None:
        """Shaded as in the browser, and sorted from back to front."""
        counts = [len(surface.vertices) for surface in surfaces]
        starts = np.cumsum([0, *counts[:-1]])
        vertices = np.concatenate([surface.vertices for surface in surfaces])
        triangles = np.concatenate([s.triangles + n for s, n in zip(surfaces, starts, strict=True)])
        normals = np.concatenate([s.normals for s in surfaces]) @ self.projection.basis.T
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
        normals[normals[:, 2] < 0] *= -1
        tints = np.repeat([surface.colour for surface in surfaces], counts, axis=0)
        light, gloss = (np.maximum(normals @ way, 0)[:, None] for way in (_LIGHT, _HIGHLIGHT))
        colours = tints * (0.6 + 0.42 * light) + 36 * gloss**48
        if self.opacity < 1:
            facing = zip(surfaces, np.split(normals[:, 2], starts[1:]), strict=True)
            alpha = np.concatenate([s.alpha(self.opacity, cosines) for s, cosines in facing])
            colours = np.column_stack([colours, 255 * alpha])
        depth = (vertices @ self.projection.basis[2])[triangles].sum(axis=1)
        self._add(pv.PolyData.from_regular_faces(vertices, triangles[depth.argsort()]), colours)

    def _add_cells(self, cells: Cells, lift: float = 0) -> None:
        corners, shift = cells.bounds[:, BOX_CORNERS], lift * self.projection.basis[2]
        if cells.fill:
            faces = (8 * np.arange(len(corners))[:, None, None] + _FACES).reshape(-1, 4)
            boxes = pv.PolyData.from_regular_faces(corners.reshape(-1, 3) + shift, faces)
            self._add(boxes, _paled(np.repeat(cells.colours, 8, axis=0), 1 - cells.fill))
        ends = corners[:, BOX_EDGES].reshape(-1, 3)
        fading = cells.fading(ends, self.projection.scene.camera)
        colours = np.repeat(cells.colours, 24, axis=0)
        self._add_lines(ends + shift, _paled(colours, fading[:, None]), cells.width)

    def _add_slice(self, image: Slice) -> None:
        corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
        points = image.origin + corners @ np.array([image.u, image.v])
        rectangle = pv.PolyData.from_regular_faces(points, [[0, 1, 2, 3]])
        rectangle.active_texture_coordinates = corners
        texture = pv.Texture(np.ascontiguousarray(image.pixels[::-1]))
        texture.interpolate, texture.repeat = False, False
        actor = self.plotter.add_mesh(rectangle, texture=texture, lighting=False)
        actor.force_opaque = True  # So that it hides what is behind it; holes are discarded.


def _paled(colours: np.ndarray, share: float | np.ndarray) -> np.ndarray:
    return colours + (255.0 - colours) * share


def main(name: str) -> None:
    """Read the job that the parent left in a private folder, and leave a PNG of each view there."""
    folder = Path(name)
    stage = _Stage(*pickle.loads((folder / "job").read_bytes()))
    for index, view in enumerate(stage.projection.scene.views):
        stage.draw(view).save(folder / f"{index}.png", compress_level=0)
    stage.plotter.close()
