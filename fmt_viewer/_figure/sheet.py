"""The whole picture: where each view goes, with its title, axes and colour bar, and the caption."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from fmt_viewer._figure.axes import draw_labels, draw_walls
from fmt_viewer._figure.pen import DPI, INK, MUTED, Pen
from fmt_viewer._figure.projection import Projection
from fmt_viewer._scene.description import ColourBar, Scene, View

_TITLE_HEIGHT, _BAR_HEIGHT, _LINE_HEIGHT = 56, 76, 19
_CAPTION_SIZE = 13
# Lettering keeps its proportion to a view whose side is outside this range.
_SIDES = (380, 620)


def natural_size(n_views: int) -> tuple[int, int]:
    columns = 2 if n_views == 4 else min(n_views, 3)
    side = 620 if n_views == 1 else 520
    return columns * side, math.ceil(n_views / columns) * (side + _TITLE_HEIGHT + _BAR_HEIGHT - 20)


class Sheet:
    """`size` is in pixels before `scale`."""

    def __init__(self, scene: Scene, size: tuple[int, int], scale: float, caption: bool) -> None:
        self.scene, count = scene, len(scene.views)
        self.pixels = round(size[0] * scale), round(size[1] * scale)

        def side(columns: int) -> float:
            return min(size[0] / columns, 0.8 * size[1] / math.ceil(count / columns))

        self.columns = max(range(count, 0, -1), key=side)
        #: Pixels for each unit of the layout.
        self.scale = scale * side(self.columns) / float(np.clip(side(self.columns), *_SIDES))
        self.width, self.height = (pixels / self.scale for pixels in self.pixels)
        self.caption = Pen.wrapped(scene.caption * caption, _CAPTION_SIZE, self.width - 40)[:5]
        foot = (len(self.caption) + 0.5) * _LINE_HEIGHT * bool(self.caption)
        self.cell = (
            self.width / self.columns,
            (self.height - foot) / math.ceil(count / self.columns),
        )
        has_bars = any(view.colour_bar for view in scene.views)
        self.bar_height = _BAR_HEIGHT if has_bars else 0
        self.plot = self.cell[0], self.cell[1] - _TITLE_HEIGHT - self.bar_height

    @property
    def plot_pixels(self) -> tuple[int, int]:
        return max(round(self.plot[0] * self.scale), 1), max(round(self.plot[1] * self.scale), 1)

    def _corner(self, index: int) -> tuple[float, float]:
        """The lower left corner of a view's plot. A last row that is not full is centred."""
        row, column = divmod(index, self.columns)
        spare = max((row + 1) * self.columns - len(self.scene.views), 0)
        x, y = (column + spare / 2) * self.cell[0], self.height - (row + 1) * self.cell[1]
        return x, y + self.bar_height

    def compose(self, plots: Sequence[Image.Image], transparent: bool) -> Image.Image:
        """The walls, then the rendered `plots`, then the lettering."""
        behind, front = Figure(), Figure()
        projection = Projection(self.scene, *self.plot)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            for index, view in enumerate(self.scene.views):
                pen = Pen(front, *self._corner(index), *self.plot)
                draw_walls(replace(pen, figure=behind), projection)
                draw_labels(pen, projection)
                _draw_title(pen, view)
                if view.colour_bar:
                    _draw_colour_bar(pen, view.colour_bar)
            pen = Pen(front, 0, 0, self.width, self.height)
            for number, line in enumerate(reversed(self.caption)):
                at = self.width / 2, (number + 0.8) * _LINE_HEIGHT
                pen.text(at, line, _CAPTION_SIZE, INK, va="baseline")

            picture = Image.new("RGBA", self.pixels, (255, 255, 255, 0 if transparent else 255))
            picture.alpha_composite(self._raster(behind))
            for index, plot in enumerate(plots):
                x, y = self._corner(index)
                top = self.height - y - self.plot[1]
                picture.alpha_composite(plot, (round(x * self.scale), round(top * self.scale)))
            picture.alpha_composite(self._raster(front))
        return picture if transparent else picture.convert("RGB")

    def _raster(self, figure: Figure) -> Image.Image:
        figure.set_dpi(DPI * self.scale)
        figure.set_size_inches(
            (self.pixels[0] + 0.01) / figure.dpi, (self.pixels[1] + 0.01) / figure.dpi
        )
        figure.patch.set_visible(False)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        return Image.fromarray(np.asarray(canvas.buffer_rgba()))


def _draw_title(pen: Pen, view: View) -> None:
    middle, room = pen.width / 2, pen.width - 20
    title = pen.shortened(view.title, 17.5, room)
    pen.text((middle, pen.height + 28), title, 16, INK, weight="bold", va="baseline")
    subtitle = pen.shortened(view.subtitle, 12.5, room)
    pen.text((middle, pen.height + 9), subtitle, 12.5, MUTED, va="baseline")


def _draw_colour_bar(pen: Pen, bar: ColourBar) -> None:
    length = min(0.78 * pen.width, 420)
    left, bottom, thickness = (pen.width - length) / 2, -28, 10
    for band, colour in enumerate(bar.colours):
        start = band * length / len(bar.colours)
        pen.rectangle(left + start, bottom, length - start, thickness, colour / 255)

    room = 8 + max((pen.width_of(tick.label, 12) for tick in bar.ticks), default=0)
    gaps = np.diff([tick.position for tick in bar.ticks]) * length
    for tick in bar.ticks[:: math.ceil(room / max(np.abs(gaps).min(initial=room), 1))]:
        x = left + tick.position * length
        pen.rectangle(x - 0.5, bottom - 3, 1, 3, MUTED)
        pen.text((x, bottom - 16), tick.label, 12, MUTED, va="baseline")
    for mark in bar.marks:
        x = left + mark.position * length
        pen.rectangle(x - 1, bottom, 2, thickness + 3, INK)
        pen.text((x, bottom + thickness + 6), mark.label, 13, INK, weight="bold", va="baseline")
    title = pen.shortened(bar.title, 13, pen.width - 20)
    pen.text((pen.width / 2, bottom - 35), title, 13, INK, va="baseline")
