"""xarray's objects, and NetCDF files by way of them, under the CF conventions."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np

from fmt_core._files.reading.backends.frames import iso_dates
from fmt_core._files.reading.coordinates import named_coordinates
from fmt_core._files.reading.errors import ReadError, about_option, library_faults, not_installed
from fmt_core._files.reading.mesh_file import EXODUS, is_hdf5, netcdf_is_cut
from fmt_core._files.reading.names import axis_of, find_name, hints_at_vertical, letters_of, unit_of
from fmt_core._files.reading.source import File, Request, Series, Time, series_of, shown
from fmt_core._files.reading.table import Doubt, Table, listed, quoted
from fmt_core._files.reading.unpacking import MAX_UNPACKED_BYTES, check_unpacked

_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".grd")
_STANDARD_NAMES = {
    "longitude": "longitude",
    "grid_longitude": "longitude",
    "latitude": "latitude",
    "grid_latitude": "latitude",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "depth": "depth",
    "altitude": "height",
    "height": "height",
}
_LEVEL = re.compile(r"p?lev(?:el)?s?|pres(?:sure)?(?:level)?|isobaric.*|layer|sigma|depth.")
_STAGGERED = re.compile(r"[xyz]_?[tuvwhcmfg]")
_COMPONENT = re.compile(r"comp|vec|dim|axis|direction|xyz|tensor|three")
_MAX_COMPONENTS = 9
_MAX_SETS = 10**6
# What the NetCDF library writes where nothing was, if a variable names no fill value.
_DEFAULT_FILL = float(np.float32(9.969209968386869e36))


def is_netcdf(file: File) -> bool:
    if file.is_packed or file.suffix in (*EXODUS, ".mnc"):
        return False
    classic = file.start[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05")
    return classic or (file.suffix in _SUFFIXES and is_hdf5(file.path))


def read_netcdf(file: File) -> Series:
    if not find_spec("xarray"):
        raise not_installed("NetCDF", "xarray", "netcdf")
    with _dataset_in(file) as dataset:
        plan = _Plan(dataset, file.request)

    def read(position: int) -> Table:
        with _dataset_in(file) as dataset:
            return plan.table(dataset, position)

    return series_of(read, plan.times, plan.noun)


def series_of_dataset(source: Any, request: Request) -> Series:
    if not hasattr(source, "data_vars"):
        source = source.to_dataset(name="value" if source.name is None else source.name)
    plan = _Plan(source, request)
    return series_of(lambda position: plan.table(source, position), plan.times, plan.noun)


@contextmanager
def _dataset_in(file: File) -> Iterator[Any]:
    import xarray as xr

    engine = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"CDF\x05": "netcdf4"}.get(file.start[:4])
    if engine == "netcdf4" and not find_spec("netCDF4"):
        raise ReadError("this NetCDF file is in the CDF-5 layout; pip install netCDF4")
    if engine is None and not find_spec("h5netcdf"):
        raise not_installed("NetCDF-4", "h5netcdf", "netcdf")
    with library_faults("NetCDF"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About conventions that the file bends.
        if netcdf_is_cut(file.path):
            raise ValueError("it ends too soon")
        options: dict[str, Any] = {"phony_dims": "sort"} if engine is None else {}
        if engine is None:
            options["group"] = _only_group(file)
        with xr.open_dataset(
            file.path.resolve(),
            engine=engine or "h5netcdf",
            decode_times=False,
            decode_timedelta=False,
            cache=False,
            **options,
        ) as dataset:
            yield dataset


def _only_group(file: File) -> str | None:
    """The group to read, where the root holds no arrays."""
    import h5py

    groups: dict[str, None] = {}
    with h5py.File(file.path, "r") as root:
        root.visititems(
            lambda path, item: (
                groups.setdefault(path.rpartition("/")[0])
                if isinstance(item, h5py.Dataset)
                else None
            )
        )
    if "" not in groups and len(groups) > 1:
        raise ReadError(
            f"its variables are in several groups ({listed(groups)}); open one with xarray, and "
            "pass that"
        )
    return None if "" in groups else next(iter(groups), None)


def _meaning(name: str, variable: Any, is_coordinate: bool) -> str:
    """The variable's name, in the words that `coordinates` knows, and its unit."""
    about = {key: str(value).strip() for key, value in variable.attrs.items()}
    unit, word = about.get("units", ""), name
    if re.fullmatch(r"degrees?_?(?:E|east)", unit):
        word = "longitude"
    elif re.fullmatch(r"degrees?_?(?:N|north)", unit):
        word = "latitude"
    elif about.get("standard_name") in _STANDARD_NAMES:
        word = _STANDARD_NAMES[about["standard_name"]]
    elif about.get("axis") == "Z" or (is_coordinate and about.get("positive")):
        word = "z" if axis_of(name) == (2, 0) and about.get("positive") != "down" else "height"
    elif is_coordinate and about.get("axis") in ("X", "Y") and not axis_of(name):
        word = about["axis"].lower()
    elif is_coordinate and _LEVEL.fullmatch(letters_of(name)):
        word = "depth" if name.startswith("dep") else "height"
    elif is_coordinate and variable.dims == (name,) and _STAGGERED.fullmatch(name.lower()):
        word = name[0].lower()
    is_pressure = re.fullmatch(r"h?pa|mb|(?:m|milli|d|deci)bars?", unit.lower())
    if word == "height" and (about.get("positive", "").lower() == "down" or is_pressure):
        word = "depth"
    return f"{word} [{unit}]" if unit and not unit_of(word) else word


def _is_time(dataset: Any, dim: Any) -> bool:
    if dim in dataset.variables:
        variable = dataset.variables[dim]
        since = " since " in str(variable.attrs.get("units", ""))
        if variable.dtype.kind in "Mm" or variable.attrs.get("axis") == "T" or since:
            return True
    return str(dim) == "t" or "time" in str(dim).lower()


def _labels(dataset: Any, dim: Any) -> list[Time]:
    import xarray as xr

    if dim not in dataset.variables or dataset.variables[dim].dims != (dim,):
        return [float(position) for position in range(dataset.sizes[dim])]
    values = dataset.variables[dim].values
    if " since " in str(dataset.variables[dim].attrs.get("units", "")):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                native = values.astype(np.int64 if values.dtype.kind in "iu" else float)
                clock = xr.Dataset({"clock": ("n", native, dataset.variables[dim].attrs)})
                values = xr.decode_cf(clock)["clock"].values
        except (ValueError, OverflowError, ImportError):  # Its own numbers will do.
            pass
    if values.dtype.kind == "M":
        return [str(text) for text in iso_dates(values)]
    return [float(str(each)) if values.dtype.kind in "iuf" else str(each) for each in values]


class _Plan:
    """Which variables are the coordinates and the fields, and which dimensions are the sets."""

    def __init__(self, dataset: Any, request: Request) -> None:
        self.limit = request.limit or MAX_UNPACKED_BYTES
        self.notes: list[str] = []
        self.keys = {str(key): key for key in (*dataset.variables, *dataset.sizes)}
        variables = {
            name: dataset[key].variable
            for name, key in self.keys.items()
            if key in dataset.variables and dataset.variables[key].dtype.kind in "biufc"
        }
        self.meanings = {
            name: _meaning(name, variable, self.keys[name] in dataset.coords)
            for name, variable in variables.items()
        }
        bounds = {str(variable.attrs.get("bounds")) for variable in variables.values()}
        data = [n for n in variables if self.keys[n] in dataset.data_vars and n not in bounds]
        main = self._main(dataset, {name: variables[name] for name in data}, request)
        with about_option("coords"):
            self.coords = self._coordinates(dataset, variables, main, request)

        spans = [dataset[self.keys[name]].dims for name in self.coords]
        order = dict.fromkeys([*main, *(dim for span in spans for dim in span)])
        # Along a ship's track, time is only what numbers the samples.
        self.dims = [
            dim
            for dim in order
            if any(dim in span for span in spans)
            and ((dim,) in spans or not _is_time(dataset, dim))
        ]
        self.sets = [
            dim
            for dim in order
            if dim not in self.dims
            and not _holds_components(dataset, dim, main)
            and (dataset.sizes[dim] > 1 or _is_time(dataset, dim))
        ]
        self._choose_fields(dataset, variables, [name for name in data if name not in self.coords])
        self._label_sets(dataset)

    def _main(self, dataset: Any, data: dict[str, Any], request: Request) -> tuple[Any, ...]:
        """The dimensions of the field that was asked for, or else of the fullest one."""
        for wanted in request.fields:
            stem = re.sub(r"^\||\|$|\[\d+\]$", "", wanted).casefold()
            if asked := [variable for name, variable in data.items() if name.casefold() == stem]:
                return tuple(asked[0].dims)
        fields = [variable for name, variable in data.items() if not axis_of(self.meanings[name])]
        shapes = [tuple(variable.dims) for variable in fields if variable.dims]

        def fullness(dims: tuple[Any, ...]) -> tuple[int, int, int]:
            spread = [dim for dim in dims if dataset.sizes[dim] > 1 and not _is_time(dataset, dim)]
            return len(spread), len(dims), shapes.count(dims)

        return max(dict.fromkeys(shapes or [tuple(dataset.sizes)]), key=fullness)

    def _coordinates(
        self, dataset: Any, variables: dict[str, Any], main: tuple[Any, ...], request: Request
    ) -> tuple[str, ...]:
        if request.coords:
            given = [name for each in request.coords for name in each.split(",")]
            return tuple(find_name(name, list(self.keys)) for name in given)
        fitting = {
            name: variable
            for name, variable in variables.items()
            if set(variable.dims) <= set(main) and variable.dtype.kind != "c" and variable.size
        }
        check_unpacked(8 * max((dataset.sizes[dim] for dim in main), default=0), self.limit)

        def is_index(name: str) -> bool:
            variable = fitting[name]
            if variable.dims != (self.keys[name],) or unit_of(self.meanings[name]):
                return False
            return bool(variable.values[0] in (0, 1) and (np.diff(variable.values) == 1).all())

        def found_among(names: list[str]) -> tuple[str, ...]:
            # Of two with one meaning, the one that varies along more dimensions says more.
            names = sorted(names, key=lambda name: -fitting[name].ndim if name in fitting else 0)
            firsts = {letters_of(self.meanings.get(name, name)): name for name in reversed(names)}
            ends = {name: _ends(dataset[self.keys[name]]) for name in reversed(firsts.values())}
            notes: list[str] = []
            found = named_coordinates(Table(ends, meanings=self.meanings), notes)
            if found:
                self.notes = [note for note in notes if isinstance(note, Doubt)]
            return found

        own = [name for name in fitting if self.keys[name] in dataset.coords]
        # A curvilinear grid may number its rows and columns as y and x.
        placed = [n for n in own if not is_index(n) or (axis_of(self.meanings[n]) or (2,))[0] == 2]
        stored = [name for name in fitting if name not in own and _is_place(self.meanings[name])]
        bare = [str(dim) for dim in main if dim not in dataset.variables]
        best: tuple[str, ...] = ()
        for names in (placed, placed + stored, own, own + stored, own + stored + bare):
            if len(best) < 3 and len(found := found_among(names)) > len(best):
                spanned = {dim for name in best for dim in dataset[self.keys[name]].dims}
                adds = any(set(dataset[self.keys[name]].dims) - spanned for name in found)
                # The sea floor's depth is no third coordinate of a map, but a float's depth is.
                best = found if found[:2] != best or adds or len(spanned) == 1 else best
        if not best:
            raise ValueError(
                f"it has no coordinates, going by its variables' names and units "
                f"({listed(self.keys)}); pass coords if they are among these"
            )
        if counted := [name for name in best if name in bare]:
            self.notes.append(Doubt(f"{listed(counted)} has no values, and is counted from 0."))
        return best

    def _choose_fields(self, dataset: Any, variables: dict[str, Any], names: list[str]) -> None:
        spread = {dim for dim in self.dims if dataset.sizes[dim] > 1}
        self.fields = []
        for name in names:
            dims = variables[name].dims
            extra = [d for d in dims if d not in self.dims + self.sets and dataset.sizes[d] > 1]
            if spread <= set(dims) and all(_holds_components(dataset, d, dims) for d in extra):
                self.fields.append(name)
        if left := [name for name in names if name not in self.fields and variables[name].ndim]:
            self.notes.append(
                f"Left out, for lying along other dimensions: {listed(left)}. Choose such a field "
                "alone to read it."
            )

    def _label_sets(self, dataset: Any) -> None:
        self.shape = tuple(dataset.sizes[dim] for dim in self.sets)
        if not 0 < math.prod(self.shape) <= _MAX_SETS:
            raise ReadError(
                f"it holds {math.prod(self.shape):,} data sets; save 1 to {_MAX_SETS:,}"
            )
        labels = [_labels(dataset, dim) for dim in self.sets]
        others = [str(d) for d in self.sets if not _is_time(dataset, d)]
        if others and len(self.coords) < 3:
            self.notes.append(
                Doubt(
                    f"One plane along {listed(others)} is taken; pass coords if it is the vertical."
                )
            )
        self.noun, self.times = "data set", []
        if len(self.sets) == 1:
            self.noun, self.times = quoted(others[0]) if others else "time", labels[0]
        elif self.sets:
            self.times = [
                ", ".join(
                    f"{d} {shown(own[i])}" for d, own, i in zip(self.sets, labels, at, strict=True)
                )
                for at in np.ndindex(self.shape)
            ]

    def table(self, dataset: Any, position: int) -> Table:
        step = dict(zip(self.sets, np.unravel_index(position, self.shape), strict=True))
        sizes = {dim: dataset.sizes[dim] for dim in self.dims}
        count = math.prod(sizes.values())
        variables = {
            name: dataset[self.keys[name]].variable.isel(step, missing_dims="ignore")
            for name in (*self.coords, *self.fields)
        }
        check_unpacked(8 * sum(max(each.size, count) for each in variables.values()), self.limit)
        columns, dtypes = {}, {}
        for name, variable in variables.items():
            extra = {dim: size for dim, size in variable.sizes.items() if dim not in sizes}
            values = variable.copy(data=_valid(variable)).set_dims(sizes | extra)
            rows = values.transpose(*sizes, *extra).values.reshape(count, math.prod(extra.values()))
            columns[name] = rows[:, 0] if rows.shape[1] == 1 else rows
            if not {"scale_factor", "add_offset"} & {*variable.encoding, *variable.attrs}:
                dtypes[name] = np.dtype(variable.encoding.get("dtype", variable.dtype))
        return Table(
            columns,
            tuple(self.notes),
            coords=self.coords,
            meanings=self.meanings,
            dtypes={name: dtype.newbyteorder("=") for name, dtype in dtypes.items()},
            sizes=sizes,
        )


def _is_place(meaning: str) -> bool:
    return axis_of(meaning) is not None or letters_of(meaning) in ("r", "phi", "theta")


def _ends(array: Any) -> np.ndarray:
    """Enough of a coordinate to tell one angle from another."""
    values = array.values if array.ndim < 2 else np.zeros(1)
    return np.array([np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)], float)


def _holds_components(dataset: Any, dim: Any, dims: tuple[Any, ...]) -> bool:
    if (
        dataset.sizes[dim] > _MAX_COMPONENTS
        or _is_time(dataset, dim)
        or hints_at_vertical(str(dim))
    ):
        return False
    if _COMPONENT.search(str(dim).lower()):
        return True
    if dim in dataset.variables:
        return {str(each).lower() for each in dataset[dim].values.flat} <= set("xyzuvw")
    return dim == dims[-1]


def _valid(variable: Any) -> np.ndarray:
    """The values, with NaN for the marks that xarray leaves in."""
    values, about = np.asarray(variable.values), variable.attrs
    if values.dtype.kind not in "iuf":
        return values.astype(np.uint8) if values.dtype.kind == "b" else values
    absent = values == _DEFAULT_FILL if values.dtype.kind == "f" else np.zeros(values.shape, bool)
    for key in {"_FillValue", "missing_value"} & about.keys():
        absent = absent | np.isin(values, about[key])
    if not {"scale_factor", "add_offset"} & variable.encoding.keys():
        limits = np.ravel(about.get("valid_range", ())).tolist() or [None, None]
        for key, limit, beyond in (
            ("valid_min", limits[0], np.less),
            ("valid_max", limits[-1], np.greater),
        ):
            if (bound := np.ravel(about.get(key, limit))[:1]).dtype.kind in "iuf" and len(bound):
                absent = absent | beyond(values, bound[0])
    values = np.where(absent, np.nan, values) if absent.any() else values
    if {"scale_factor", "add_offset"} & about.keys():  # It was opened without decoding.
        return np.asarray(values * about.get("scale_factor", 1.0) + about.get("add_offset", 0.0))
    return values
