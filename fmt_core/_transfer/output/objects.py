"""A result as an object of the target's kind. The target itself is never changed."""

import os
import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from fmt_core._reading import Samples
from fmt_core._reading.samples import components
from fmt_core._reading.tables.table import unique_names
from fmt_core._transfer.components import plain
from fmt_core._transfer.output import datasets
from fmt_core._transfer.output.naming import make_room
from fmt_core._transfer.output.series import Step, stacked
from fmt_core._transfer.report import Report
from fmt_core._transfer.target import Target


def _is(given: Any, library: str, *classes: str) -> bool:
    module = sys.modules.get(library)
    return bool(module) and isinstance(given, tuple(getattr(module, name) for name in classes))


def as_object(target: Target, steps: Iterable[Step], is_series: bool, report: Report) -> Any:
    given = target.given
    is_xarray = _is(given, "xarray", "Dataset", "DataArray")
    if not is_xarray and (target.lattice or (target.mesh is not None and not target.sizes)):
        import pyvista as pv

        meshes = {str(s.time): datasets.with_fields(target, s.fields, None, report) for s in steps}
        return pv.MultiBlock(meshes) if is_series else next(iter(meshes.values()))
    times, fields = stacked(steps)
    when = times if is_series else None
    if isinstance(given, np.ndarray | list | tuple):
        shape = (len(times),) * is_series + tuple(target.sizes.values())
        return {name: a.reshape(*shape, *a.shape[1:]) for name, a in fields.items()}
    if is_xarray or target.sizes:
        return _like(given, as_dataset(target, fields, when, report, split=False), list(fields))
    if isinstance(given, Samples) and not is_series:
        texts = {name: array for name, array in fields.items() if array.dtype.kind == "O"}
        numbers = {name: 1.0 * plain(array) for name, array in fields.items() if name not in texts}
        dtypes = {name: fields[name].dtype for name in numbers}
        # What it knew of its own fields does not hold for these.
        bare = replace(given, _centred=None, _ends=None, _units={}, _suspects={}, _aliases={})
        return replace(bare, fields=numbers, texts=texts, dtypes=dtypes, _checksums={})
    return _frame(target, fields, when, report)


def _like(given: Any, dataset: Any, names: list[str]) -> Any:
    is_one = _is(given, "xarray", "DataArray") and len(names) == 1 and names[0] in dataset
    return dataset[names[0]] if is_one else dataset


def as_columns(
    target: Target, fields: dict[str, np.ndarray], times: np.ndarray | None, report: Report
) -> dict[str, np.ndarray]:
    """The target's own columns and then the fields; for a series, a row for each step and point."""
    count = 1 if times is None else len(times)
    if times is not None:
        fields = _after_times(fields, np.repeat(times, len(target.points)))
    fields, renamed = make_room(fields, target.columns, target.coords, report)
    own = {
        renamed.get(name, name): np.concatenate([column] * count) if count > 1 else column
        for name, column in target.columns.items()
    }
    return own | fields


def _after_times(fields: dict[str, Any], times: np.ndarray) -> dict[str, Any]:
    return dict(zip(unique_names(["time", *fields]), (times, *fields.values()), strict=True))


def _frame(
    target: Target, fields: dict[str, np.ndarray], times: np.ndarray | None, report: Report
) -> Any:
    import pandas as pd

    def flat(arrays: dict[str, np.ndarray]) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        for name, array in arrays.items():
            if np.ma.isMaskedArray(array) and array.ndim == 1:
                kind = pd.arrays.BooleanArray if array.dtype == bool else pd.arrays.IntegerArray
                columns[name] = kind(np.ma.filled(array, 0), np.ma.getmaskarray(array))
            else:
                columns |= {name: array} if array.ndim == 1 else components(name, plain(array))
        return columns

    if not isinstance(target.given, pd.DataFrame):
        return pd.DataFrame(flat(as_columns(target, fields, times, report)))
    frame, new = target.given, flat(fields)
    if times is not None:
        new = _after_times(new, np.repeat(times, len(frame)))
        frame = pd.concat([frame] * len(times))
    new, renamed = make_room(new, list(frame.columns), target.coords, report)
    frame = frame.rename(columns=renamed).copy()
    for name, column in new.items():
        frame[name] = column
    return frame


def as_dataset(
    target: Target,
    fields: dict[str, np.ndarray],
    times: np.ndarray | None,
    report: Report,
    split: bool,
) -> Any:
    """An xarray Dataset. If `split`, every variable is real and has no axis for components."""
    sizes = target.sizes or {"point": len(target.points)}
    dataset = _bare_dataset(target, sizes)
    if times is not None:
        if "time" in dataset.variables or "time" in dataset.dims:
            dataset = dataset.rename({"time": "time (target)"})
            sizes = {"time (target)" if dim == "time" else dim: size for dim, size in sizes.items()}
        dataset, sizes = dataset.assign_coords(time=times), {"time": len(times)} | sizes
    if split:
        fields = {n: c for name, a in fields.items() for n, c in components(name, a).items()}
    fixed = list(dict.fromkeys(map(str, [*dataset.coords, *dataset.dims])))
    fields, renamed = make_room(fields, list(dataset.data_vars), fixed, report)
    return dataset.rename(renamed).assign(
        {name: _variable(name, plain(array), sizes) for name, array in fields.items()}
    )


def _variable(name: str, array: np.ndarray, sizes: dict[str, int]) -> tuple[list[str], np.ndarray]:
    dims = [*sizes, *[f"{name}_component"] * (array.ndim > 1)]
    return dims, array.reshape(*sizes.values(), *array.shape[1:])


def _bare_dataset(target: Target, sizes: dict[str, int]) -> Any:
    """The target as a Dataset, with its attributes if it was one."""
    xr, given = require_xarray(), target.given
    if isinstance(given, xr.Dataset):
        return given.copy()
    if isinstance(given, xr.DataArray):
        return given.coords.to_dataset()
    if target.sizes and isinstance(given, str | os.PathLike):
        try:
            dataset = xr.load_dataset(os.path.expanduser(given), decode_times=False)  # noqa: PTH111
            if sizes.items() <= dict(dataset.sizes).items():
                return dataset.drop_encoding()
        except (ValueError, OSError):
            pass  # Another format with named dimensions, whose arrays are all in `columns`.
    dataset = xr.Dataset()
    for name, column in target.columns.items():
        for part, array in components(name, column).items():
            variable = xr.Variable(*_variable(part, array, sizes))
            if part in sizes:
                variable = variable.isel({dim: 0 for dim in sizes if dim != part})
            dataset[part] = variable
    return dataset.set_coords([name for name in target.coords if name in dataset])


def require_xarray() -> Any:
    try:
        import xarray
    except ImportError:
        raise ValueError('NetCDF needs xarray; pip install "fmt-viewer[netcdf]"') from None
    return xarray
