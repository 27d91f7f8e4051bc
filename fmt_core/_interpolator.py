"""The public interpolator."""

import math
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fmt_core._files.saved import from_arrays, read_model, to_arrays, write_model
from fmt_core._input.arrays import checked_points, checked_samples
from fmt_core._input.settings import checked_box, checked_settings, whole_number
from fmt_core._methods.run import fit_samples
from fmt_core._system.workers import Workers, spans
from fmt_core._tree.coverage import Coverage
from fmt_core._tree.evaluation import evaluate, lattice
from fmt_core._tree.fit import Fit, SamplingWarning
from fmt_core._tree.leaves import Leaves, leaves_of


class FMTInterpolator:
    """Interpolate scattered samples in three dimensions: construct to fit, call to evaluate.

    Parameters
    ----------
    points : (N, 3) array_like
        Where the samples are. Neither this nor `values` is changed or kept.
    values : (N,) or (N, k) array_like
        Real or complex. Columns share the tree and its factorisations.
    l_max : int
        The polynomials' order, 0 to 20.
    tau : float, optional
        The absolute RMS residual at which a cell is left alone. By default, 1e-8 of each column's
        standard deviation.
    method : {"blended", "paper"}
        "blended" is smooth, and safe on any arrangement of samples. "paper" is the published
        algorithm: faster, but it jumps at cell faces and needs samples that fill the box.
    bounds : (xmin, xmax, ymin, ymax, zmin, zmax), optional
        The root cell, which must hold the samples. By default, their box.
    max_depth : int, optional
        The deepest level. 0 fits the root alone: the paper's unscoped fit.
    scale : three floats, optional
        Stretches the axes before fitting. Stretch those along which the field changes fastest.
    workers : int, optional
        The number of threads; by default, one for each core. Results do not depend on it.
    progress : callable, optional
        Called on this thread with the fraction done. Returning False raises `FitCancelled`.
    on_level : callable, optional
        Called on this thread with a coarse model as each level but the last is finished.

    Notes
    -----
    A polynomial of order L has rank (L+1)(L+2)(L+3)/6. Each level of the octree costs about nine
    times the rank in multiplications for each sample, and rank³/6 for each node. The paper's method
    needs at least as many samples as the rank; the blended one needs one.

    The method is from Matt Challacombe, "A N-Body Solver for Free Mesh Interpolation" (2015).

    Examples
    --------
    >>> points = np.random.default_rng(0).random((2000, 3))
    >>> model = FMTInterpolator(points, np.sin(points.sum(axis=1)))
    >>> model([[0.5, 0.5, 0.5]]).round(5)
    array([0.99749])
    """

    def __init__(
        self,
        points: ArrayLike,
        values: ArrayLike,
        l_max: int = 8,
        tau: float | None = None,
        *,
        method: str = "blended",
        bounds: ArrayLike | None = None,
        max_depth: int | None = None,
        scale: ArrayLike | None = None,
        workers: int | None = None,
        progress: Callable[[float], object] | None = None,
        on_level: Callable[["FMTInterpolator"], object] | None = None,
    ) -> None:
        settings = checked_settings(l_max, tau, method, bounds, max_depth, scale, workers)
        for name, callback in (("progress", progress), ("on_level", on_level)):
            if callback is not None and not callable(callback):
                raise ValueError(f"{name} is {callback!r}; pass a function of one argument")
        self._workers = settings.workers
        self._names: tuple[str, ...] | None = None
        self._fit = fit_samples(
            *checked_samples(points, values),
            settings,
            progress,
            on_level and (lambda fit: on_level(self._of(fit, None, self._workers))),
        )
        for message in self.warnings:
            warnings.warn(message, SamplingWarning, stacklevel=2)

    @classmethod
    def _of(cls, fit: Fit, names: tuple[str, ...] | None, workers: int | None = None) -> Self:
        model = cls.__new__(cls)
        model._fit, model._names, model._workers = fit, names, workers
        return model

    def __call__(self, query: ArrayLike) -> np.ndarray:
        """Values at `query` (M, 3): shape (M,), or (M, k). Beyond the bounds they level off."""
        return self._evaluate(query, gradient=False)

    def gradient(self, query: ArrayLike) -> np.ndarray:
        """The analytic gradient at `query` (M, 3): shape (M, 3), or (M, k, 3)."""
        return self._evaluate(query, gradient=True)

    def _evaluate(self, query: ArrayLike, gradient: bool) -> np.ndarray:
        points, units = checked_points("query", query), self._fit.units

        def chunk_of(chunk: slice) -> np.ndarray:
            return units.points_in(points[chunk], chunk.start)

        return evaluate(self._fit.tree, units, len(points), chunk_of, self._workers, gradient)

    def on_grid(self, shape: Sequence[int], bounds: ArrayLike | None = None) -> np.ndarray:
        """Values on a lattice of `shape` (nx, ny, nz), indexed [ix, iy, iz], ends included."""
        if np.shape(shape) != (3,):
            raise ValueError(f"shape is {shape!r}; pass three counts (nx, ny, nz)")
        counts = tuple(whole_number("a count in shape", count, 1) for count in shape)
        units = self._fit.units
        points = lattice(units, counts, units.box if bounds is None else checked_box(bounds))
        values = evaluate(self._fit.tree, units, math.prod(counts), points, self._workers)
        return values.reshape(*counts, *units.value_shape)

    def covers(self, query: ArrayLike) -> np.ndarray:
        """Whether each point of `query` (M, 3) has samples near enough to trust its value."""
        points, coverage = checked_points("query", query), self._coverage
        covered = np.empty(len(points), bool)

        def fill(chunk: slice) -> None:
            covered[chunk] = coverage(self._fit.units.points_in(points[chunk], chunk.start))

        with Workers(self._workers) as workers:
            workers.run(fill, spans(0, len(points), 2**15))
        return covered

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage(self._fit.anchors)

    def at_depth(self, depth: int) -> Self:
        """The model as it stood when level `depth` was finished: 0 is the root alone."""
        tree = self._fit.tree.cut(whole_number("depth", depth, 0))
        return self._of(replace(self._fit, tree=tree), self._names, self._workers)

    @cached_property
    def leaves(self) -> Leaves:
        """Arrays over the leaf cells."""
        return leaves_of(self._fit)

    @property
    def n_nodes(self) -> int:
        """The number of cells with a fit of their own, as the paper counts them."""
        return int(self._fit.tree.cells.fitted.sum())

    @property
    def n_samples(self) -> int:
        return self._fit.n_samples

    @property
    def depth(self) -> int:
        """The depth of the deepest leaf."""
        return int(self._fit.tree.depth[-1])

    @property
    def bounds(self) -> tuple[float, ...]:
        return tuple(self._fit.units.box.T.ravel().tolist())

    @property
    def method(self) -> str:
        return "blended" if self._fit.tree.overlap else "paper"

    @property
    def l_max(self) -> int:
        return self._fit.tree.order

    @property
    def tau(self) -> float:
        """The tolerance that was given, or else the largest of the columns' defaults."""
        fit = self._fit
        return float(fit.units.residuals_out(fit.unit_tau).max()) if fit.tau is None else fit.tau

    @property
    def residual(self) -> Any:
        """The RMS over all samples of their own leaves' residuals: a float, or shape (k,)."""
        cells, units = self._fit.tree.cells, self._fit.units
        share = cells.n_samples * (cells.split == 0) / max(cells.n_samples[0], 1)
        residual = units.residuals_out(np.sqrt(share @ cells.residual**2))
        return residual if units.value_shape else float(residual[0])

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each `SamplingWarning` that the fit gave."""
        return self._fit.warnings

    @property
    def nbytes(self) -> int:
        """About how much memory the model holds."""
        fit = self._fit
        arrays = (*vars(fit.tree.cells).values(), *fit.tree.terms, fit.anchors)
        return sum(array.nbytes for array in arrays)

    @property
    def names(self) -> tuple[str, ...] | None:
        """A name for each value column, which is saved with the model. None until it is set."""
        return self._names

    @names.setter
    def names(self, names: Sequence[str] | None) -> None:
        count = math.prod(self._fit.units.value_shape)
        if names is not None and (
            isinstance(names, str)
            or len(names) != count
            or not all(isinstance(name, str) for name in names)
        ):
            raise ValueError(
                f"names is {names!r}; pass a list of {count}, a string for each column"
            )
        self._names = None if names is None else tuple(names)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to `path`, whole or not at all. An existing file is replaced."""
        write_model(path, self._fit, self._names)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model that `save` wrote. A damaged, foreign or newer file raises ValueError."""
        return cls._of(*read_model(path))

    # Pickles hold the saved format too, so that they outlive changes to the internals.
    def __getstate__(self) -> tuple[Any, ...]:
        return *to_arrays(self._fit, self._names), self._workers

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        header, arrays, self._workers = state
        self._fit, self._names = from_arrays(header, arrays)

    def __repr__(self) -> str:
        return (
            f"<FMTInterpolator: {self.method}, l_max={self.l_max}, tau={self.tau:.3g}, "
            f"{self.n_samples:,} samples, {self.n_nodes:,} nodes>"
        )
