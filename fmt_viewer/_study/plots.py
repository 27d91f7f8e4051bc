"""Errors against the number of nodes, like Figures 2 to 4 of the paper."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fmt_core._system.atomic import atomic_path
from fmt_viewer._figure.pen import own_style
from fmt_viewer._numerals import spell, spell_power_of_eight
from fmt_viewer._study.sweep import PUBLISHED, Row

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_OF_METHODS = {"paper": "o", "blended": "^", "plain": "s", "nearest": "x"}
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
_DASHES = ("-", "--", ":", "-.", (0, (8, 3)))
_MARKERS = "os^DvPX*"
_ERRORS = {"e_rms": r"$E_\mathrm{rms}$", "e_max": r"$E_\infty$"}


def write_plots(directory: Path, rows: Sequence[Row]) -> None:
    """One PNG for each method and order, all on the same axes, from the rows of one problem."""
    measured = [row for row in rows if row.n_nodes]
    for method, order in dict.fromkeys((row.method, row.l_max) for row in measured):
        with atomic_path(directory / f"convergence-{method}-L{order}.png") as scratch:
            convergence_figure(measured, method, order).savefig(scratch, dpi=160)


def write_overview(path: Path, rows: Sequence[Row]) -> None:
    """All the runs on one pair of plots, as the page shows them."""
    measured = sorted((row for row in rows if row.n_nodes), key=lambda row: row.n_samples)
    colours = dict(zip(sorted({row.l_max for row in measured}), cycle(_COLOURS)))
    dashes = dict(zip(sorted({row.tau for row in measured}, reverse=True), cycle(_DASHES)))
    markers = {row.method: _OF_METHODS[row.method] for row in measured}
    with own_style():
        figure = Figure(figsize=(10, 4.6), layout="constrained")
        for axes, error in _error_axes(figure, measured):
            for key in dict.fromkeys((row.method, row.l_max, row.tau) for row in measured):
                line = [row for row in measured if (row.method, row.l_max, row.tau) == key]
                axes.plot(
                    [row.n_nodes for row in line],
                    [_drawn(row, error) for row in line],
                    marker=markers[key[0]],
                    color=colours[key[1]],
                    linestyle=dashes[key[2]],
                )
        keys: list[dict[str, Any]] = [
            *({"color": c, "label": rf"$L_\mathrm{{max}}$ = {n}"} for n, c in colours.items()),
            *({"ls": dash, "label": f"τ = {spell(tau)}"} for tau, dash in dashes.items()),
            *({"ls": "", "marker": mark, "label": name} for name, mark in markers.items()),
        ]
        handles = [Line2D([], [], **{"color": "0.3"} | key) for key in keys]
        figure.legend(handles=handles, loc="outside right center", frameon=False, handlelength=3)
        figure.suptitle(f"{_problem(measured[0])}. Lines join grid sizes.")
        figure.savefig(path, dpi=200)


def _error_axes(figure: Figure, rows: Sequence[Row]) -> list[tuple[Axes, str]]:
    """A plot for each error, which has room for all `rows`."""
    pairs = list(zip(figure.subplots(1, 2, sharey=True), _ERRORS, strict=True))
    for axes, error in pairs:
        axes.set(xscale="log", yscale="log", xlabel="Octree nodes", title=_ERRORS[error])
        axes.update_datalim([(row.n_nodes, _drawn(row, error)) for row in rows])
        if rows[0].function == "franke":
            _mark_published(axes, error)
        axes.grid(color="0.92")
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("Error at independent random points")
    return pairs


def _problem(row: Row) -> str:
    noise = f", noise {spell(row.noise)}" if row.noise else ""
    source = row.function.replace("franke", "Franke's function").replace("$", r"\$")
    return f"{source}, {row.sampling} samples{noise}"


def convergence_figure(rows: Sequence[Row], method: str, order: int) -> Figure:
    taus = sorted({row.tau for row in rows}, reverse=True)
    colours = dict(zip(taus, cycle(_COLOURS)))
    markers = dict(zip(sorted({row.n_samples for row in rows}), cycle(_MARKERS)))
    shown = [row for row in rows if (row.method, row.l_max) == (method, order)]
    shown.sort(key=lambda row: row.n_samples)

    figure = Figure(figsize=(10, 4.6), layout="constrained")
    for axes, error in _error_axes(figure, rows):
        for index, tau in enumerate(taus):
            # Lines of different τ often coincide, so each is thinner than the one beneath it.
            weight = 1.6 - index / len(taus)
            line = [row for row in shown if row.tau == tau]
            x, y = [row.n_nodes for row in line], [_drawn(row, error) for row in line]
            axes.plot(x, y, color=colours[tau], linewidth=1.5 * weight)
            for row, *point in zip(line, x, y, strict=True):
                axes.plot(
                    *point, markers[row.n_samples], color=colours[tau], ms=6 * weight, zorder=3
                )

    taus_key = [
        Line2D([], [], color=c, lw=2, label=f"τ = {spell(tau)}") for tau, c in colours.items()
    ]
    counts_key = [
        Line2D(
            [], [], color="0.3", marker=marker, ls="", label=f"N = {spell_power_of_eight(count)}"
        )
        for count, marker in markers.items()
    ]
    figure.legend(handles=taus_key + counts_key, loc="outside right center", frameon=False)
    name = "The paper's method" if method == "paper" else f"The {method} method"
    figure.suptitle(rf"{name}, $L_\mathrm{{max}}$ = {order}: {_problem(rows[0])}")
    return figure


def _drawn(row: Row, error: str) -> float:
    """An exact fit has no place on a logarithmic axis."""
    return float(getattr(row, error) or 1e-17)


def _mark_published(axes: Axes, error: str) -> None:
    """They have no nodes, so each is a level. The two E_∞ nearly meet: one label goes below."""
    for result, side in zip(PUBLISHED, (1, -1), strict=True):
        level = getattr(result, error)
        axes.axhline(level, color="0.45", linewidth=0.8, linestyle="--", zorder=1.8)
        axes.annotate(
            f"{result.label}, N = {result.n_samples:,}",
            (1, level),
            (-2, 2.5 * side),
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            ha="right",
            va="bottom" if side > 0 else "top",
            color="0.3",
            fontsize=8,
        )
