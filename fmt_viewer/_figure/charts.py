"""A scene's flat plots."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from fmt_viewer._figure.pen import FONT, INK, MUTED, RULE, TEXT_SIZE, Pen
from fmt_viewer._numerals import digits_apart, spell
from fmt_viewer._scene.description import Chart, Series

_ROW = 17
# Past this many, a PDF holds the dots as a picture.
_MOST_VECTOR_DOTS = 3000


def draw_chart(pen: Pen, chart: Chart) -> None:
    labelled = [series for series in chart.series if series.label]
    labels = [pen.shortened(series.label, TEXT_SIZE, pen.width - 60) for series in labelled]
    widths = [pen.width_of(label, TEXT_SIZE) + 44 for label in labels]
    columns = len(labels) if sum(widths) < pen.width else max(int(pen.width // max(widths)), 1)
    legend = _ROW * -(-len(labels) // columns) if labels else 0
    left, right, below, above = 78, 20, 42 + legend, 28 if chart.title else 10
    plot = replace(
        pen,
        x=pen.x + left,
        y=pen.y + below,
        width=max(pen.width - left - right, 10),
        height=max(pen.height - below - above, 10),
    )
    axes, size = plot.axes(), TEXT_SIZE * pen.points
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    axes.margins(x=0.02)
    handles = {series: _draw_series(axes, series, pen.points) for series in chart.series}
    _style(axes, plot, chart)

    middle = plot.width / 2
    title = pen.shortened(chart.title, 14, plot.width / 1.12)
    plot.text((middle, plot.height + 9), title, 14, INK, weight="bold", va="baseline")
    plot.text((middle, -27), pen.shortened(chart.x_title, 13, plot.width), 13, INK)
    y_title = pen.shortened(chart.y_title, 13, pen.height - 10)
    plot.text((11 - left, plot.height / 2), y_title, 13, INK, rotation=90)
    if labels:
        key = axes.legend(
            [handles[series] for series in labelled],
            [f" {label}" for label in labels],  # One that starts with _ would be left out.
            loc="upper center",
            bbox_to_anchor=((pen.width / 2 - left) / plot.width, -38 / plot.height),
            ncols=columns,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            labelspacing=0.35,
            columnspacing=1.2,
            handlelength=1.6,
            handletextpad=0.2,
            prop={"family": [FONT, "sans-serif"], "size": size},
        )
        for text in key.get_texts():
            text.set(parse_math=False, color=MUTED)


def _draw_series(axes: Axes, series: Series, points: float) -> Any:
    colour: Any = np.array(series.colour) / 255
    if series.kind == "rules":
        upright = axes.get_xaxis_transform()
        return axes.vlines(series.x, 0, 1, [colour], lw=0.7 * points, transform=upright, zorder=1)
    assert series.y is not None
    if series.kind == "band":
        assert series.y2 is not None
        return axes.fill_between(series.x, series.y, series.y2, color=colour, alpha=0.25, lw=0)
    if series.kind == "dots":
        many = len(series.x) > _MOST_VECTOR_DOTS
        style: Any = {"ms": 4 * points, "mew": 0, "alpha": 0.75, "rasterized": many}
        return axes.plot(series.x, series.y, "o", color=colour, **style)[0]
    dashes = "--" if series.kind == "dashes" else "-"
    return axes.plot(series.x, series.y, dashes, color=colour, lw=1.6 * points)[0]


def _style(axes: Axes, plot: Pen, chart: Chart) -> None:
    """Ticks are spelled as everywhere else, with no offset or factor set apart from them."""
    axes.patch.set_visible(False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set(color=RULE, linewidth=plot.points)
    axes.tick_params(
        which="both", length=3 * plot.points, width=plot.points, pad=2 * plot.points, color=RULE
    )
    axes.tick_params(labelsize=TEXT_SIZE * plot.points, labelcolor=MUTED, labelfontfamily=FONT)
    for axis, log, room in (
        (axes.xaxis, chart.log_x, plot.width / 62),
        (axes.yaxis, chart.log_y, plot.height / 24),
    ):
        low, high = axis.get_view_interval()
        # A narrow logarithmic axis may hold no power of ten, or only one.
        log = log and high > 100 * low
        if not log and axis.get_scale() == "log" and high > 4 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        elif not log:
            axis.set_major_locator(MaxNLocator(max(int(room), 2), steps=[1, 2, 5, 10]))
        digits = 3 if log else max(digits_apart(list(axis.get_majorticklocs())), 4)
        axis.set_major_formatter(FuncFormatter(lambda value, _, n=digits: spell(value, n)))
        axis.set_minor_formatter(NullFormatter())
