"""Flat drawing with Matplotlib, in pixels at scale 1 from the lower left corner of a region."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedBbox
from numpy.typing import ArrayLike

INK, MUTED = "#1b1f27", "#505866"

#: At this many dots an inch, a point is a pixel.
DPI = 72

_FONT = "DejaVu Sans"
_NOTATION = {"E_rms": r"$E_\mathrm{rms}$", "E_∞": r"$E_\infty$", "L_max": r"$L_\mathrm{max}$"}
_SYMBOLS = re.compile(rf"(?<!\S)(?:{'|'.join(_NOTATION)})(?= =)")


@dataclass(frozen=True)
class Pen:
    figure: Figure
    x: float
    y: float
    width: float
    height: float

    @property
    def _transform(self) -> Transform:
        return Affine2D().translate(self.x, self.y).scale(1 / DPI) + self.figure.dpi_scale_trans

    def holds(self, centre: np.ndarray, size: np.ndarray) -> bool:
        return bool(
            (centre >= size / 2).all() and (centre + size / 2 <= (self.width, self.height)).all()
        )

    @staticmethod
    def width_of(text: str, size: float) -> float:
        font = FontProperties(family=_FONT, size=size)
        return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])

    def shortened(self, text: str, size: float, room: float) -> str:
        text = " ".join(text.split())[:200]
        while len(text) > 1 and self.width_of(text, size) > room:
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
        plain = "$" in text or "\\" in text
        x, y = np.asarray(at, float)
        self.figure.text(
            x,
            y,
            text if plain else _SYMBOLS.sub(lambda symbol: _NOTATION[symbol[0]], text),
            transform=self._transform,
            parse_math=not plain,
            usetex=False,
            family=_FONT,
            size=size,
            color=colour,
            **{"ha": "center", "va": "center"} | style,
        )

    def lines(self, segments: Sequence[ArrayLike], colour: str, width: float = 1) -> None:
        box = TransformedBbox(Bbox.from_bounds(0, 0, self.width, self.height), self._transform)
        drawn = LineCollection(segments, colors=colour, linewidths=width, transform=self._transform)
        drawn.set_clip_box(box)
        self.figure.add_artist(drawn)

    def rectangle(self, x: float, y: float, width: float, height: float, colour: Any) -> None:
        self.figure.add_artist(
            Rectangle(
                (x, y), width, height, facecolor=colour, linewidth=0, transform=self._transform
            )
        )
