"""Where each view, colour bar and chart goes on the paper.

Lengths are in *units*: a tick's label is 12 high. The origin is the lower left corner.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fmt_viewer._figure.bars import bar_height, bar_key
from fmt_viewer._figure.paper import SCREEN_DPI, Paper, require_drawable
from fmt_viewer._figure.pen import TEXT_SIZE, Pen
from fmt_viewer._scene.description import ColourBar, Scene, View

LINE_HEIGHT = 18
CAPTION_SIZE = 13
SUBTITLE_SIZE, SUBTITLE_STEP = 12.5, 15

_CHART_HEIGHT = 250
# On a screen, lettering keeps its proportion to a view whose side is outside this range.
_SIDES = (380, 620)
# In print the lettering's size is fixed, and a view narrower than this would be mostly lettering.
_NARROWEST = 170
_SMALLEST_PLOT = 70


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True, eq=False)
class Layout:
    """`plots` has a box for each view, with its title above. Each bar hangs under its box."""

    width: float
    height: float
    points: float  # in a unit
    scale: float  # pixels in a unit
    plots: list[Box]
    bars: list[tuple[ColourBar, Box]]
    charts: list[Box]
    caption: list[str]
    subtitles: list[list[str]]

    @property
    def pixels(self) -> tuple[int, int]:
        return round(self.width * self.scale), round(self.height * self.scale)

    @property
    def plot_pixels(self) -> tuple[int, int]:
        _, _, width, height = self.plots[0]
        return max(round(width * self.scale), 1), max(round(height * self.scale), 1)


def _natural_size(n_views: int, n_charts: int, columns: int | None) -> tuple[int, int]:
    if not n_views:
        return 760 * n_charts, 400
    columns = columns or (2 if n_views == 4 else min(n_views, 3))
    side = 620 if n_views == 1 else 520
    rows = math.ceil(n_views / columns)
    return columns * side, rows * (side + 112) + _CHART_HEIGHT * bool(n_charts)


def _on_screen(count: int, size: Sequence[float], columns: int | None) -> tuple[int, float]:
    """The columns that make the views largest, and the pixels in a unit."""

    def side(columns: int) -> float:
        return min(size[0] / columns, 0.8 * size[1] / math.ceil(max(count, 1) / columns))

    columns = columns or max(range(max(count, 1), 0, -1), key=side)
    return columns, side(columns) / float(np.clip(side(columns), *_SIDES))


def _in_print(count: int, width: float) -> int:
    """As many columns as fit, in rows that are filled evenly."""
    rows = math.ceil(count / max(width // _NARROWEST, 1))
    return math.ceil(count / rows) if count else 1


def _shared_bars(row: Sequence[View]) -> list[tuple[ColourBar | None, int]]:
    """Each bar of a row, and the number of neighbouring views that share it."""
    groups = (list(group) for _, group in groupby(row, lambda view: bar_key(view.colour_bar)))
    return [(group[0].colour_bar, len(group)) for group in groups]


def _each_bar_once(views: Sequence[View], columns: int) -> tuple[View, ...]:
    """Without a bar that an earlier view has, unless neighbours in a row share it, or all do."""
    keys = [bar_key(view.colour_bar) for view in views]
    kept = [True] * len(views)
    for index, key in enumerate(keys if len(set(keys)) > 1 else ()):
        shares = index % columns and keys[index - 1] == key and kept[index - 1]
        kept[index] = bool(shares) or key not in keys[:index]
    pairs = zip(views, kept, strict=True)
    return tuple(view if keep else replace(view, colour_bar=None) for view, keep in pairs)


def lay_out(scene: Scene, paper: Paper) -> Layout:
    views, count, n_charts = scene.views, len(scene.views), len(scene.charts)
    columns = paper.columns and min(paper.columns, count)
    size = paper.size or _natural_size(count, n_charts, columns)
    inches = paper.width or size[0] / SCREEN_DPI
    has_shape = paper.width is None or paper.size is not None
    if paper.font_size is None:
        columns, pixels = _on_screen(count, size, columns)
        points = pixels * 72 / SCREEN_DPI
    else:
        points = paper.font_size / TEXT_SIZE
        if has_shape:
            columns = _on_screen(count, size, columns)[0]
        columns = columns or _in_print(count, 72 * inches / points)
    width, rows = 72 * inches / points, math.ceil(count / columns)

    caption = Pen.wrapped(scene.caption * paper.caption, CAPTION_SIZE, width - 24)[:8]
    foot = (len(caption) + 0.5) * LINE_HEIGHT * bool(caption)
    size_of_text = TEXT_SIZE if paper.font_size else SUBTITLE_SIZE
    subtitles = [
        Pen.wrapped(view.subtitle, size_of_text, width / columns - 12)[:3] for view in views
    ]
    most = max(map(len, subtitles), default=0)
    lines = any(view.title for view in views) + bool(most)
    head = (4, 24, 40)[lines] if paper.font_size else (4, 36, 56)[lines]
    head += SUBTITLE_STEP * max(most - 1, 0)
    views = _each_bar_once(views, columns)
    in_rows = [views[start : start + columns] for start in range(0, count, columns)]
    one_bar = len({bar_key(view.colour_bar) for view in views}) == 1
    bar_heights = [
        max(bar_height(bar, shared * width / columns) for bar, shared in _shared_bars(row))
        * (not one_bar or row is in_rows[-1])
        for row in in_rows
    ]
    chart_columns = min(n_charts, max(int(width // 300), 1))
    chart_rows = math.ceil(n_charts / max(chart_columns, 1))
    lettering = foot + rows * head + sum(bar_heights)
    if has_shape:
        height = width * size[1] / size[0]
        charts_height = min(_CHART_HEIGHT * chart_rows, 0.4 * height) if count else height - foot
    else:
        charts_height = chart_rows * min(
            0.66 * width / max(chart_columns, 1), _CHART_HEIGHT if count else 400
        )
        height = lettering + charts_height + rows * min(0.96 * width / columns, _SIDES[1])
    plot = width / columns, (height - lettering - charts_height) / max(rows, 1)
    scale = paper.dpi * points / 72
    require_drawable(width * scale, height * scale)
    if paper.font_size and min(plot if count else plot[:1]) < _SMALLEST_PLOT:
        raise ValueError(
            f"text of {paper.font_size:g} pt leaves no room for the views; choose a larger "
            "figure, smaller text or fewer views"
        )

    plots, bars, top = [], [], height
    for row, below in zip(in_rows, bar_heights, strict=True):
        # A last row that is not full is centred.
        x, y = (columns - len(row)) / 2 * plot[0], top - head - plot[1]
        plots += [Box(x + column * plot[0], y, *plot) for column in range(len(row))]
        for bar, shared in _shared_bars(row):
            if below and bar:
                bars.append((bar, Box(x, y, shared * plot[0], plot[1])))
            x += shared * plot[0]
        top = y - below
    charts = []
    for index in range(n_charts):
        row_index, column = divmod(index, chart_columns)
        across, down = width / chart_columns, charts_height / chart_rows
        spare = max((row_index + 1) * chart_columns - n_charts, 0)
        charts.append(
            Box((column + spare / 2) * across, top - (row_index + 1) * down, across, down)
        )
    return Layout(width, height, points, scale, plots, bars, charts, caption, subtitles)
