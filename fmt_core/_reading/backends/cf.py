"""What the CF conventions, and common habit, say that a variable or a dimension is."""

import re
import warnings
from typing import Any

import numpy as np

from fmt_core._reading.backends.frames import iso_dates
from fmt_core._reading.files.source import Time
from fmt_core._reading.meaning.names import axis_of, hints_at_vertical, letters_of, unit_of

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
# What the NetCDF library writes where nothing was, if a variable names no fill value.
_DEFAULT_FILL = float(np.float32(9.969209968386869e36))


def meaning_of(name: str, variable: Any, is_coordinate: bool) -> str:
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


def is_time(dataset: Any, dim: Any) -> bool:
    if dim in dataset.variables:
        variable = dataset.variables[dim]
        since = " since " in str(variable.attrs.get("units", ""))
        if variable.dtype.kind in "Mm" or variable.attrs.get("axis") == "T" or since:
            return True
    return str(dim) == "t" or "time" in str(dim).lower()


def labels_of(dataset: Any, dim: Any) -> list[Time]:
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


def holds_components(dataset: Any, dim: Any, dims: tuple[Any, ...]) -> bool:
    if dataset.sizes[dim] > _MAX_COMPONENTS or is_time(dataset, dim) or hints_at_vertical(str(dim)):
        return False
    if _COMPONENT.search(str(dim).lower()):
        return True
    if dim in dataset.variables:
        return {str(each).lower() for each in dataset[dim].values.flat} <= set("xyzuvw")
    return dim == dims[-1]


def valid_values(variable: Any) -> np.ndarray:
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
