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

from fmt_core._input.arrays import checked_samples
from fmt_core._input.queries import checked_fill, checked_queries
from fmt_core._input.settings import ValueRange, checked_settings
from fmt_core._model import answers
from fmt_core._model.fitting import fit_model
from fmt_core._model.model import Model
from fmt_core._saved import from_arrays, read_model, to_arrays, write_model
from fmt_core._system.arguments import checked_box, whole_number
from fmt_core._system.warning import SamplingWarning
from fmt_core._tree.fit import Fit
from fmt_core._tree.leaves import Leaves, leaves_of


class FMTInterpolator:
    """Interpolate scattered samples in space or in a plane: construct to fit, call to evaluate.

    Parameters
    ----------
    points : (N, 3) or (N, 2) array_like
        Where the samples are. Neither this nor `values` is changed or kept. With two columns,
        queries, gradients, lattices and the settings below all lose their z.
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
    value_range : "auto", None or (low, high)
        Results stay inside it, smoothly; either end may be None. With the blended method, "auto"
        keeps each real column that has no negative sample from going negative. Pass None for a
        signed field whose samples only happen not to be negative.
    exact : bool
        Pass through every sample, however rough they are. For the blended method only.
    log : bool
        Fit the logarithm of the values, which must be positive. `tau` and the residuals are then
        those of the natural logarithm, and so relative.
    period : three of float or None, optional
        The length after which each axis repeats, such as (360, None, None) for a longitude.
        Samples and queries may lie in any turn.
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
    >>> model(*np.meshgrid([0.2, 0.4], [0.1, 0.5, 0.9], 0.5, indexing="ij")).shape
    (2, 3, 1)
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
        value_range: str | Sequence[float | None] | None = "auto",
        exact: bool = False,
        log: bool = False,
        period: Sequence[float | None] | None = None,
        workers: int | None = None,
        progress: Callable[[float], object] | None = None,
        on_level: Callable[["FMTInterpolator"], object] | None = None,
    ) -> None:
        points, values = checked_samples(points, values)
        settings = checked_settings(
            *(l_max, tau, method, bounds, max_depth, scale, workers),
            *(value_range, exact, log, period),
            n_dims=points.shape[1],
        )
        for name, callback in (("progress", progress), ("on_level", on_level)):
            if callback is not None and not callable(callback):
                raise ValueError(f"{name} is {callback!r}; pass a function of one argument")
        self._workers = settings.workers
        self._model = fit_model(
            points,
            values,
            settings,
            progress,
            on_level and (lambda model: on_level(self._of(model, self._workers))),
        )
        for message in self.warnings:
            warnings.warn(message, SamplingWarning, stacklevel=2)

    @classmethod
    def _of(cls, model: Model, workers: int | None = None) -> Self:
        interpolator = cls.__new__(cls)
        interpolator._model, interpolator._workers = model, workers
        return interpolator

    @property
    def _fit(self) -> Fit:
        return self._model.fit

    def _places(self, query: ArrayLike, more: tuple[ArrayLike, ...]) -> answers.Places:
        queries = checked_queries(query, more, self._model.space.n_dims)
        return answers.places_of(self._model, queries)

    def __call__(
        self, query: ArrayLike, *more: ArrayLike, fill_value: complex | None = None
    ) -> np.ndarray:
        """The values at `query`: its shape, followed by k if there are k columns.

        The query is one point, an array (..., 3), or x, y and z as arrays that broadcast. A point
        that is not finite gives NaN. Where the samples do not cover a point the result is
        `fill_value`; without one, values go on smoothly and level off beyond the bounds.
        """
        found = self._model.one_point.value(query) if fill_value is None and not more else None
        if found is not None:
            return found
        places, fill = self._places(query, more), checked_fill(fill_value)
        return answers.values_at(self._model, places, fill, self._workers)

    def gradient(
        self, query: ArrayLike, *more: ArrayLike, fill_value: complex | None = None
    ) -> np.ndarray:
        """The analytic gradient: shaped like the values, with one more axis for x, y and z."""
        places, fill = self._places(query, more), checked_fill(fill_value)
        return answers.gradients_at(self._model, places, fill, self._workers)

    def error(
        self, query: ArrayLike, *more: ArrayLike, fill_value: float | None = None
    ) -> np.ndarray:
        """An estimate of the RMS error at `query`, shaped like the values and in their units."""
        places, fill = self._places(query, more), checked_fill(fill_value)
        if self._model.version == 1:
            warnings.warn(
                "This model was saved in format version 1, which holds no estimate of the error "
                "between the samples. Its residuals stand in, and may be far too small; fit it "
                "again for a real estimate.",
                SamplingWarning,
                stacklevel=2,
            )
        return answers.errors_at(self._model, places, fill, self._workers)

    def covers(self, query: ArrayLike, *more: ArrayLike) -> np.ndarray:
        """Whether each point of `query` lies among the samples, so that its value is no guess."""
        return answers.covered_at(self._model, self._places(query, more), self._workers)

    def on_grid(
        self,
        shape: Sequence[int],
        bounds: ArrayLike | None = None,
        *,
        fill_value: complex | None = None,
    ) -> np.ndarray:
        """Values on a lattice of `shape` (nx, ny, nz), indexed [ix, iy, iz], ends included."""
        space = self._model.space
        if np.shape(shape) != (space.n_dims,):
            wanted = "three counts (nx, ny, nz)" if space.n_dims == 3 else "two counts (nx, ny)"
            raise ValueError(f"shape is {shape!r}; pass {wanted}")
        counts = tuple(whole_number("a count in shape", count, 1) for count in shape)
        box = space.box if bounds is None else checked_box(bounds, space.n_dims)
        places = answers.lattice_places(self._model, counts, box)
        return answers.values_at(self._model, places, checked_fill(fill_value), self._workers)

    def at_depth(self, depth: int) -> Self:
        """The model as it stood when level `depth` was finished: 0 is the root alone."""
        tree = self._fit.tree.cut(whole_number("depth", depth, 0))
        return self._of(replace(self._model, fit=replace(self._fit, tree=tree)), self._workers)

    @cached_property
    def leaves(self) -> Leaves:
        """Arrays over the leaf cells."""
        return self._model.space.leaves_out(leaves_of(self._fit))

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
        space = self._model.space
        return tuple(space.box.T[: space.n_dims].ravel().tolist())

    @property
    def value_range(self) -> ValueRange:
        return self._model.value_range

    @property
    def exact(self) -> bool:
        return self._model.exact

    @property
    def log(self) -> bool:
        return self._model.log

    @property
    def period(self) -> tuple[float | None, ...] | None:
        """Each axis's period or None; and None if no axis has one."""
        space = self._model.space
        lengths = tuple(length or None for length in space.period[: space.n_dims].tolist())
        return lengths if space.periodic else None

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
        arrays = [*vars(fit.tree.cells).values(), *fit.tree.terms, fit.anchors, self._model.outline]
        for part in filter(None, (fit.tree.mesh, fit.tree.corrections)):
            arrays += [each for each in vars(part).values() if isinstance(each, np.ndarray)]
        return sum(array.nbytes for array in arrays)

    @property
    def names(self) -> tuple[str, ...] | None:
        """A name for each value column, which is saved with the model. None until it is set."""
        return self._model.names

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
        self._model = replace(self._model, names=None if names is None else tuple(names))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to `path`, whole or not at all. An existing file is replaced."""
        write_model(path, self._model)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model that `save` wrote. A damaged, foreign or newer file raises ValueError."""
        return cls._of(read_model(path))

    # Pickles hold the saved format too, so that they outlive changes to the internals.
    def __getstate__(self) -> tuple[Any, ...]:
        return *to_arrays(self._model), self._workers

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        header, arrays, self._workers = state
        self._model = from_arrays(header, arrays)

    def __repr__(self) -> str:
        return (
            f"<FMTInterpolator: {self.method}, l_max={self.l_max}, tau={self.tau:.3g}, "
            f"{self.n_samples:,} samples, {self.n_nodes:,} nodes>"
        )
