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

from fmt_core._describing.columns import columns_named
from fmt_core._input.arrays import checked_samples
from fmt_core._input.queries import checked_queries, lattice_queries
from fmt_core._model.fitting import fit
from fmt_core._model.model import NO_ERROR_ESTIMATE, Model
from fmt_core._model.plan import Plan
from fmt_core._model.results import Quantity, results_at
from fmt_core._model.ways_in import plan_for_arrays, plan_for_field
from fmt_core._reading.samples import Samples
from fmt_core._saved import from_arrays, read_model, to_arrays, write_model
from fmt_core._system.arguments import checked_box, whole_number
from fmt_core._system.fit_options import ValueRange
from fmt_core._system.warning import SamplingWarning
from fmt_core._system.workers import passing_on
from fmt_core._tree.leaves import Leaves


def _check_callbacks(progress: object, on_level: object) -> None:
    for name, callback in (("progress", progress), ("on_level", on_level)):
        if callback is not None and not callable(callback):
            raise ValueError(f"{name} is {callback!r}; pass a function of one argument")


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
    method : {"blended", "paper", "plain", "nearest"}
        "blended" is smooth, and safe on any arrangement of samples. "paper" is the published
        algorithm: faster, but it jumps at cell faces and needs samples that fill the box. "plain"
        is linear between the samples, and on a mesh its own shape functions. "nearest" gives the
        value of the nearest sample. The last two have no use for `l_max`, `tau` or `max_depth`.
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
        Pass through every sample, however rough they are. The paper's method cannot, and the plain
        and the nearest one always do.
    log : bool
        Fit the logarithm of the values, which must be positive. `tau` and the residuals are then
        those of the natural logarithm, and so relative.
    period : three of float or None, optional
        The length after which each axis repeats, such as (360, None, None) for a longitude.
        Samples and queries may lie in any turn.
    parts : (N,) array_like, optional
        A label for each sample, such as a rock type. Each label gets a fit of its own, and a query
        is answered by that of the nearest sample. `on_level` is then not called.
    sigma : float or (N,) array_like, optional
        Each sample's standard deviation, or one for all, in the values' units. The fit follows the
        surer samples more closely, and `error` is then that of the field without this noise. It
        needs the blended method.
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
        parts: ArrayLike | None = None,
        sigma: ArrayLike | None = None,
        workers: int | None = None,
        progress: Callable[[float], object] | None = None,
        on_level: Callable[["FMTInterpolator"], object] | None = None,
    ) -> None:
        points, values = checked_samples(points, values)
        settings = {
            "method": method,
            "l_max": l_max,
            "tau": tau,
            "bounds": bounds,
            "max_depth": max_depth,
            "scale": scale,
            "value_range": value_range,
            "exact": exact,
            "log": log,
            "period": period,
            "parts": parts,
            "sigma": sigma,
            "workers": workers,
        }
        self._carry_out(plan_for_arrays(points, values, settings), progress, on_level)

    @classmethod
    def from_samples(cls, samples: Samples, field: str | None = None, **settings: Any) -> Self:
        """Fit a field with all that its source knows: its cells, parts, mask and true shape.

        Parameters
        ----------
        samples : Samples
            As `read_samples` gives them.
        field : str, optional
            A field, a component such as "V[0]", a magnitude such as "|V|", or a column of text. By
            default it is the likeliest.
        **settings
            Those of the constructor. `parts` may also be the name of a field of labels, or None
            for one part. By default, "auto", a mesh's pieces and materials are its parts.
            `sigma` may also be the name of a field. `units`, `angles` and `labels` are as for
            `transfer`.

        Notes
        -----
        The model gives what `transfer` gives. It takes Cartesian queries of three coordinates,
        unless the samples have longitudes and latitudes, or `period` is given. Angles wrap, and a
        vector's components in curved coordinates keep their meaning.

        Labels, such as materials, are never blended: each place gets that of its cell or of the
        nearest sample, as a float or as text. Their gradient is 0, and their error is a rough
        chance that the label is wrong.

        Examples
        --------
        >>> import pyvista as pv
        >>> from fmt_core import read_samples
        >>> ring = pv.Disc(inner=1, outer=2, r_res=4, c_res=40)
        >>> ring["T"] = 300.5 + ring.points[:, 0]
        >>> model = FMTInterpolator.from_samples(read_samples(ring), "T")
        >>> model([[1.5, 0, 0], [0, 0, 0]], fill_value=np.nan).round(3)
        array([302.,  nan])
        """
        progress, on_level = settings.pop("progress", None), settings.pop("on_level", None)
        self = cls.__new__(cls)
        self._carry_out(plan_for_field(samples, field, settings), progress, on_level)
        return self

    def _carry_out(
        self,
        plan: Plan,
        progress: Callable[[float], object] | None,
        on_level: Callable[[Self], object] | None,
    ) -> None:
        _check_callbacks(progress, on_level)
        workers = self._workers = plan.options.workers
        showing = passing_on(on_level, lambda coarse: self._of(coarse, workers))
        self._model = fit(plan, progress, showing)
        for doubt in self.warnings:
            warnings.warn(doubt, SamplingWarning, stacklevel=3)

    @classmethod
    def _of(cls, model: Model, workers: int | None = None) -> Self:
        interpolator = cls.__new__(cls)
        interpolator._model, interpolator._workers = model, workers
        return interpolator

    def _results(
        self, quantity: Quantity, query: ArrayLike, more: tuple[ArrayLike, ...], fill_value: Any
    ) -> np.ndarray:
        queries = checked_queries(query, more, self._model.frame.n_dims)
        return results_at(self._model, quantity, queries, fill_value, self._workers)

    def __call__(
        self, query: ArrayLike, *more: ArrayLike, fill_value: complex | None = None
    ) -> np.ndarray:
        """The values at `query`: its shape, followed by k if there are k columns.

        The query is one point, an array (..., 3), or x, y and z as arrays that broadcast. A point
        that is not finite gives NaN. Where the samples do not cover a point the result is
        `fill_value`; without one, values go on smoothly and level off beyond the bounds.
        """
        if fill_value is None and not more and (short_way := self._model.one_point) is not None:
            found: np.ndarray | None = short_way.value(query)
            if found is not None:
                return found
        return self._results("values", query, more, fill_value)

    def gradient(
        self, query: ArrayLike, *more: ArrayLike, fill_value: complex | None = None
    ) -> np.ndarray:
        """The analytic gradient: shaped like the values, with one more axis for x, y and z."""
        return self._results("gradients", query, more, fill_value)

    def error(
        self, query: ArrayLike, *more: ArrayLike, fill_value: float | None = None
    ) -> np.ndarray:
        """An estimate of the RMS error at `query`, shaped like the values and in their units."""
        if not self._model.record.estimates_error:
            warnings.warn(NO_ERROR_ESTIMATE, SamplingWarning, stacklevel=2)
        return self._results("errors", query, more, fill_value)

    def covers(self, query: ArrayLike, *more: ArrayLike) -> np.ndarray:
        """Whether each point of `query` lies among the samples, so that its value is no guess."""
        return self._results("covered", query, more, None)

    def on_grid(
        self,
        shape: Sequence[int],
        bounds: ArrayLike | None = None,
        *,
        fill_value: complex | None = None,
    ) -> np.ndarray:
        """Values on a lattice of `shape` (nx, ny, nz), indexed [ix, iy, iz], ends included."""
        model, n_dims = self._model, self._model.frame.n_dims
        if np.shape(shape) != (n_dims,):
            wanted = "three counts (nx, ny, nz)" if n_dims == 3 else "two counts (nx, ny)"
            raise ValueError(f"shape is {shape!r}; pass {wanted}")
        counts = tuple(whole_number("a count in shape", count, 1) for count in shape)
        box = model.interpolant.box if bounds is None else checked_box(bounds, n_dims)
        return results_at(model, "values", lattice_queries(counts, box), fill_value, self._workers)

    def at_depth(self, depth: int) -> Self:
        """The model as it stood when level `depth` was finished: 0 is the root alone."""
        return self._of(self._model.at_depth(whole_number("depth", depth, 0)), self._workers)

    @cached_property
    def leaves(self) -> Leaves:
        """Arrays over the leaf cells."""
        return self._model.leaves()

    @property
    def n_nodes(self) -> int:
        """The number of cells with a fit of their own, as the paper counts them."""
        return sum(int(each.tree.cells.fitted.sum()) for each in self._model.fitted.octrees())

    @property
    def n_samples(self) -> int:
        return self._model.record.n_samples

    @property
    def depth(self) -> int:
        """The depth of the deepest leaf."""
        return max(int(each.tree.depth[-1]) for each in self._model.fitted.octrees())

    @property
    def bounds(self) -> tuple[float, ...]:
        box = self._model.interpolant.box
        return tuple(box.T[: self._model.frame.n_dims].ravel().tolist())

    @property
    def value_range(self) -> ValueRange:
        return self._model.record.value_range

    @property
    def exact(self) -> bool:
        return self._model.record.exact

    @property
    def log(self) -> bool:
        return self._model.record.log

    @property
    def period(self) -> tuple[float | None, ...] | None:
        """Each axis's period or None; and None if no axis has one."""
        frame = self._model.frame
        lengths = tuple(length or None for length in frame.period[: frame.n_dims])
        return lengths if any(lengths) else None

    @property
    def method(self) -> str:
        return self._model.record.method

    @property
    def l_max(self) -> int:
        return self._model.record.l_max

    @property
    def tau(self) -> float:
        """The tolerance that was given, or else the largest of the columns' defaults."""
        return self._model.tau()

    @property
    def residual(self) -> Any:
        """The RMS over all samples of their own leaves' residuals: a float, or shape (k,)."""
        residual = self._model.form.sizes(self._model.residual()[None])[0]
        return residual if self._model.form.shape else float(residual[0])

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each `SamplingWarning` that the fit gave."""
        return self._model.record.warnings

    @property
    def nbytes(self) -> int:
        """About how much memory the model holds."""
        return self._model.nbytes()

    @property
    def notes(self) -> tuple[str, ...]:
        """What `from_samples` took for the source's cells and parts, one sentence each."""
        return self._model.record.notes

    @property
    def uses_cells(self) -> bool:
        """Whether the values come from the source's own cells."""
        return self._model.uses_cells

    @property
    def names(self) -> tuple[str, ...] | None:
        """A name for each value column, which is saved with the model. None until it is set."""
        return self._model.form.names

    @names.setter
    def names(self, names: Sequence[str] | None) -> None:
        form = self._model.form
        count = math.prod(form.shape)
        if names is not None and (
            isinstance(names, str)
            or len(names) != count
            or not all(isinstance(name, str) for name in names)
        ):
            raise ValueError(
                f"names is {names!r}; pass a list of {count}, a string for each column"
            )
        given = None if names is None else tuple(names)
        if given != form.names:
            columns = columns_named(given, form.shape, form.is_complex, self._model.frame)
            self._model = replace(self._model, form=form.renamed(given, columns))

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
