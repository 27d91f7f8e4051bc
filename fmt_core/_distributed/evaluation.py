"""The public distributed `evaluate`."""

from typing import Any

import dask.array as da
import numpy as np

from fmt_core._distributed.graphs import shared
from fmt_core._input.arrays import unmasked
from fmt_core._interpolator import FMTInterpolator


def on_one_thread(model: FMTInterpolator) -> Any:
    """The model as one node of a graph. Dask's own threads already use every core."""
    return shared(FMTInterpolator._of(model._model, 1))


def evaluate(model: FMTInterpolator, query: Any, *, fill_value: complex | None = None) -> Any:
    """`model(query)` as a lazy Dask array, chunked as `query` (..., 3) is."""
    query, n_dims = da.asarray(unmasked("query", query)), len(model.bounds) // 2
    if query.shape[-1:] != (n_dims,):
        raise ValueError(f"query has shape {query.shape}; pass an array of shape (..., {n_dims})")
    example = model(np.zeros((0, n_dims)), fill_value=fill_value)
    if query.numblocks[-1] > 1:
        query = query.rechunk({query.ndim - 1: -1})
    places, columns = (
        tuple(range(query.ndim - 1)),
        {-1 - n: size for n, size in enumerate(example.shape[1:])},
    )
    return da.blockwise(
        _values,
        (*places, *columns),
        query,
        (*places, query.ndim),
        model=on_one_thread(model),
        fill_value=fill_value,
        new_axes=columns,
        concatenate=True,
        meta=np.empty((0,) * (len(places) + len(columns)), example.dtype),
    )


def _values(query: np.ndarray, model: FMTInterpolator, fill_value: complex | None) -> np.ndarray:
    return model(query, fill_value=fill_value)
