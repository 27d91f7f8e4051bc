"""Colour bars, each of which hangs under a pen's region."""

import math

import numpy as np

from fmt_viewer._figure.pen import INK, MUTED, TEXT_SIZE, Pen
from fmt_viewer._scene.description import ColourBar

_HEIGHT, _ROW, _SWATCH = 52, 17, 11
_MOST_SWATCHES = 24


def bar_key(bar: ColourBar | None) -> object:
    """Equal for bars that read alike, of which one can stand for all."""
    return bar and (bar.title, bar.ticks, bar.marks, bar.beyond, bar.colours.tobytes())


def _length(width: float) -> float:
    return min(0.84 * width - 8, 420)


def _swatch_columns(bar: ColourBar, width: float) -> int:
    """Where each band has a name and they do not fit along the bar, they are listed. Else 0."""
    count = len(bar.colours)
    if count != len(bar.ticks) or count > _MOST_SWATCHES:
        return 0
    widest = max(Pen.width_of(tick.label, TEXT_SIZE) for tick in bar.ticks)
    if count * (widest + 6) <= _length(width):
        return 0
    return int(min(max((width - 12) // (widest + 2.5 * _SWATCH), 1), count))


def bar_height(bar: ColourBar | None, width: float) -> float:
    if bar is None:
        return 0
    columns = _swatch_columns(bar, width)
    body = 12 + _ROW * math.ceil(len(bar.ticks) / columns) if columns else _HEIGHT
    return body + 18 * bool(bar.title)


def draw_colour_bar(pen: Pen, bar: ColourBar) -> None:
    if columns := _swatch_columns(bar, pen.width):
        _draw_swatches(pen, bar, columns)
    else:
        _draw_bands(pen, bar)
    title = pen.shortened(bar.title, 13, pen.width - 12)
    pen.text((pen.width / 2, 8 - bar_height(bar, pen.width)), title, 13, INK, va="baseline")


def _draw_swatches(pen: Pen, bar: ColourBar, columns: int) -> None:
    labels = [pen.shortened(tick.label, TEXT_SIZE, pen.width - 40) for tick in bar.ticks]
    step = max(pen.width_of(label, TEXT_SIZE) for label in labels) + 2.5 * _SWATCH
    for index, (label, colour) in enumerate(zip(labels, bar.colours, strict=True)):
        row, column = divmod(index, columns)
        x, y = (pen.width + _SWATCH) / 2 + (column - columns / 2) * step, -20 - row * _ROW
        pen.rectangle(x, y - 1, _SWATCH, _SWATCH, colour / 255)
        pen.text((x + _SWATCH + 4, y), label, TEXT_SIZE, MUTED, ha="left", va="baseline")


def _draw_bands(pen: Pen, bar: ColourBar) -> None:
    length = _length(pen.width)
    left, bottom, thickness = (pen.width - length) / 2, -28, 10
    band = length / len(bar.colours)
    for index, colour in enumerate(bar.colours):
        # Each reaches under the next, or the paper would show between them.
        reach = min(2 * band, length - index * band)
        pen.rectangle(left + index * band, bottom, reach, thickness, colour / 255)

    for beyond, end, x, way in zip(
        bar.beyond, (0, -1), (left, left + length), (-1, 1), strict=True
    ):
        if beyond:
            corners = [(x, bottom), (x + 8 * way, bottom + thickness / 2), (x, bottom + thickness)]
            pen.polygon(corners, bar.colours[end] / 255)

    places = np.array([left + tick.position * length for tick in bar.ticks])
    halves = np.array([3 + pen.width_of(tick.label, TEXT_SIZE) / 2 for tick in bar.ticks])
    step = 1
    while (np.diff(places[::step]) < halves[::step][1:] + halves[::step][:-1]).any():
        step += 1
    for tick, x in zip(bar.ticks[::step], places[::step], strict=True):
        pen.rectangle(x - 0.5, bottom - 3, 1, 3, MUTED)
        pen.text((x, bottom - 16), tick.label, TEXT_SIZE, MUTED, va="baseline")
    for mark in bar.marks:
        x = left + mark.position * length
        pen.rectangle(x - 1, bottom, 2, thickness + 3, INK)
        pen.text((x, bottom + thickness + 6), mark.label, 13, INK, weight="bold", va="baseline")
