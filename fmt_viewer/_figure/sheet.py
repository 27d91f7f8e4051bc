"""The whole figure: the views' pictures, with their lettering, the charts and the caption."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from fmt_viewer._figure.axes import draw_labels, draw_walls
from fmt_viewer._figure.bars import draw_colour_bar
from fmt_viewer._figure.charts import draw_chart
from fmt_viewer._figure.layout import (
    CAPTION_SIZE,
    LINE_HEIGHT,
    SUBTITLE_SIZE,
    SUBTITLE_STEP,
    Box,
    lay_out,
)
from fmt_viewer._figure.paper import Paper
from fmt_viewer._figure.pen import INK, MUTED, Pen, own_style
from fmt_viewer._figure.projection import Projection
from fmt_viewer._scene.description import Scene


class Sheet:
    def __init__(self, scene: Scene, paper: Paper) -> None:
        self.scene, self.paper = scene, paper
        with own_style():
            self.layout = lay_out(scene, paper)

    @property
    def projection(self) -> Projection:
        return Projection(self.scene, *self.layout.plots[0][2:])

    def write(self, plots: Sequence[Image.Image], path: Path) -> None:
        """Write the figure, where `plots` are the views as `geometry` has drawn them."""
        with own_style():
            (self._write_png if self.paper.format == "png" else self._write_vectors)(plots, path)

    def _pen(self, figure: Figure, box: Box) -> Pen:
        return Pen(figure, *box, self.layout.points, self.paper.font_size is not None)

    def _draw(self, behind: Figure, front: Figure) -> None:
        layout = self.layout
        for view, box, lines in zip(self.scene.views, layout.plots, layout.subtitles, strict=True):
            draw_walls(self._pen(behind, box), self.projection)
            draw_labels(self._pen(front, box), self.projection)
            _draw_title(self._pen(front, box), view.title, lines, max(map(len, layout.subtitles)))
            _draw_markers(self._pen(front, box), self.projection)
        for chart, box in zip(self.scene.charts, layout.charts, strict=True):
            draw_chart(self._pen(front, box), chart)
        for bar, box in layout.bars:
            draw_colour_bar(self._pen(front, box), bar)
        pen = self._pen(front, Box(0, 0, layout.width, layout.height))
        for number, line in enumerate(reversed(layout.caption)):
            at = layout.width / 2, (number + 0.6) * LINE_HEIGHT
            pen.text(at, line, CAPTION_SIZE, INK, va="baseline")

    def _write_vectors(self, plots: Sequence[Image.Image], path: Path) -> None:
        layout, paper = self.layout, self.paper
        inches = layout.points / 72
        figure = Figure((layout.width * inches, layout.height * inches))
        self._draw(figure, figure)
        for plot, box in zip(plots, layout.plots, strict=True):
            self._pen(figure, box).image(np.asarray(plot))
        known = self.scene.metadata
        settings, text = known.get("Settings", ""), known.get("Description", "")
        metadata = (
            {"Subject": text, "Keywords": settings, "CreationDate": None}
            if paper.format == "pdf"
            else {"Description": text, "Keywords": [settings], "Date": None}
        )
        figure.savefig(
            path,
            format=paper.format,
            dpi=paper.dpi,
            facecolor="none" if paper.transparent else "white",
            transparent=paper.transparent,
            metadata=metadata | {"Creator": "fmt-viewer"},
        )

    def _write_png(self, plots: Sequence[Image.Image], path: Path) -> None:
        """The walls, then the `plots` pixel for pixel, then the lettering."""
        layout, paper = self.layout, self.paper
        width, height = ((side + 0.01) / paper.dpi for side in layout.pixels)
        behind, front = (Figure((width, height), paper.dpi, frameon=False) for _ in range(2))
        self._draw(behind, front)
        picture = Image.new("RGBA", layout.pixels, (255, 255, 255, 0 if paper.transparent else 255))
        picture.alpha_composite(_raster(behind))
        for plot, box in zip(plots, layout.plots, strict=True):
            top = layout.height - box.y - box.height
            picture.alpha_composite(plot, (round(box.x * layout.scale), round(top * layout.scale)))
        picture.alpha_composite(_raster(front))
        metadata = PngInfo()
        for key, text in self.scene.metadata.items():
            metadata.add_text(key, text)
        picture = picture if paper.transparent else picture.convert("RGB")
        picture.save(path, "PNG", pnginfo=metadata, dpi=(paper.dpi,) * 2)


def _raster(figure: Figure) -> Image.Image:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba()))


def _draw_title(pen: Pen, title: str, subtitle: list[str], most_lines: int) -> None:
    middle, room = pen.width / 2, pen.width - 12
    lower, upper = (6, 22) if pen.one_size else (9, 28)
    top = pen.height + SUBTITLE_STEP * max(most_lines - 1, 0)
    title = pen.shortened(title, 16, room / 1.12)  # Bold is that much wider.
    at = middle, top + (upper if most_lines else lower)
    pen.text(at, title, 16, INK, weight="bold", va="baseline")
    for number, line in enumerate(subtitle):
        at = middle, top + lower - number * SUBTITLE_STEP
        pen.text(at, pen.shortened(line, SUBTITLE_SIZE, room), SUBTITLE_SIZE, MUTED, va="baseline")


def _draw_markers(pen: Pen, projection: Projection) -> None:
    scene = projection.scene
    if scene.segment is not None:
        for colour, width in (("white", 3.5), (INK, 1.5)):
            pen.lines([projection(scene.segment)], colour, width)
    for marker in scene.markers:
        if pen.holds(at := projection(marker.position), np.zeros(2)):
            pen.dot(at, 4)
            halo = [withStroke(linewidth=2.5 * pen.points, foreground="white")]
            pen.text(at + 7, marker.label, 13, INK, ha="left", weight="bold", path_effects=halo)
