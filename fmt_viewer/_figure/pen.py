"""Flat drawing with Matplotlib, in the layout's units from the lower left corner of a region."""

import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Circle, Polygon, Rectangle
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedBbox
from numpy.typing import ArrayLike

from fmt_core._system.hush import hushed

INK, MUTED, RULE = "#1b1f27", "#505866", "#aab0ba"

#: The size of a tick's label, and in print of all text.
TEXT_SIZE = 12

FONT = "DejaVu Sans"
_NOTATION = {"E_rms": r"$E_\mathrm{rms}$", "E_∞": r"$E_\infty$", "L_max": r"$L_\mathrm{max}$"}
_SYMBOLS = re.compile(rf"(?<!\S)(?:{'|'.join(_NOTATION)})(?= =)")

_STYLE = {
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
    "svg.fonttype": "none",  # Text stays text, and can be edited.
    "svg.hashsalt": "fmt-viewer",  # The same figure is the same file.
    "svg.image_inline": True,
    "savefig.bbox": None,  # A user's "tight" would change the width.
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "image.origin": "upper",
    "image.composite_image": False,
    "text.usetex": False,
}
_drawing = threading.RLock()


@contextmanager
def own_style() -> Iterator[None]:
    """Matplotlib's settings and its parser of mathematics belong to the whole process."""
    with _drawing, mpl.rc_context(_STYLE), hushed(UserWarning):  # type: ignore[arg-type]
        yield  # Its warnings are about glyphs that the font lacks.


@dataclass(frozen=True)
class Pen:
    """`points` are in a unit. If `one_size`, all text has `TEXT_SIZE`, as journals ask."""

    figure: Figure
    x: float
    y: float
    width: float
    height: float
    points: float = 1.0
    one_size: bool = False

    @property
    def _transform(self) -> Transform:
        inches = Affine2D().translate(self.x, self.y).scale(self.points / 72)
        return inches + self.figure.dpi_scale_trans

    @property
    def _box(self) -> TransformedBbox:
        return TransformedBbox(Bbox.from_bounds(0, 0, self.width, self.height), self._transform)

    def _size(self, size: float) -> float:
        return TEXT_SIZE if self.one_size else size

    def holds(self, centre: np.ndarray, size: np.ndarray) -> bool:
        return bool(
            (centre >= size / 2).all() and (centre + size / 2 <= (self.width, self.height)).all()
        )

    @staticmethod
    def width_of(text: str, size: float) -> float:
        font = FontProperties(family=FONT, size=size)
        return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])

    def shortened(self, text: str, size: float, room: float) -> str:
        text = " ".join(text.split())[:200]
        while len(text) > 1 and self.width_of(text, self._size(size)) > room:
            text = text[:-2] + "…"
        return text

    @classmethod
    def wrapped(cls, text: str, size: float, room: float) -> list[str]:
        lines: list[str] = []
        for word in re.findall(r"\S+(?: = \S+)?", " ".join(text.split())[:1000]):
            if lines and cls.width_of(f"{lines[-1]} {word}", size) <= room:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
        return lines

    def text(self, at: ArrayLike, text: str, size: float, colour: str, **style: Any) -> None:
        """Centred text. A user's dollar signs and backslashes are never taken as mathematics."""
        if not text:
            return
        plain = "$" in text or "\\" in text
        x, y = np.asarray(at, float)
        self.figure.text(
            x,
            y,
            text if plain else _SYMBOLS.sub(lambda symbol: _NOTATION[symbol[0]], text),
            transform=self._transform,
            parse_math=not plain,
            usetex=False,
            family=[FONT, "sans-serif"],
            size=self._size(size) * self.points,
            color=colour,
            **{"ha": "center", "va": "center"} | style,
        )

    def lines(
        self, segments: Sequence[ArrayLike], colour: str, width: float = 0.8, behind: bool = False
    ) -> None:
        drawn = LineCollection(
            segments,
            colors=colour,
            linewidths=width * self.points,
            transform=self._transform,
            zorder=-1 if behind else 2,
        )
        drawn.set_clip_box(self._box)
        self.figure.add_artist(drawn)

    def polygon(self, corners: ArrayLike, colour: Any) -> None:
        shape = Polygon(corners, facecolor=colour, linewidth=0, transform=self._transform)
        self.figure.add_artist(shape)

    def dot(self, at: ArrayLike, radius: float) -> None:
        x, y = np.asarray(at, float)
        style = {"facecolor": INK, "edgecolor": "white", "linewidth": 1.2 * self.points}
        self.figure.add_artist(Circle((x, y), radius, transform=self._transform, zorder=3, **style))

    def axes(self) -> Axes:
        """Matplotlib's axes, filling the region."""
        return self.figure.add_axes(
            self._box.transformed(self.figure.transFigure.inverted()).bounds
        )

    def image(self, pixels: np.ndarray) -> None:
        """Fill the region with `pixels`, which a PDF or an SVG holds as they are."""
        axes = self.axes()
        axes.set_axis_off()
        axes.imshow(pixels, interpolation="none", aspect="auto")

    def rectangle(self, x: float, y: float, width: float, height: float, colour: Any) -> None:
        self.figure.add_artist(
            Rectangle(
                (x, y), width, height, facecolor=colour, linewidth=0, transform=self._transform
            )
        )
