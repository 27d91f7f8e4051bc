"""What the CF conventions, and common habit, say that a variable or a dimension is."""

import re
from typing import Any

import numpy as np

from fmt_core._reading.backends.frames import iso_dates
from fmt_core._reading.files.source import Time
from fmt_core._reading.meaning.names import axis_of, hints_at_vertical, letters_of, unit_of
from fmt_core._system.hush import hushed

_STANDARD_NAMES = {
    "longitude": "longitude",
    "grid_longitude": "x",
    "latitude": "latitude",
    "grid_latitude": "y",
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
_DEFAULT_FILLS = {"i2": -32767, "u2": 2**16 - 1, "i4": 1 - 2**31, "u4": 2**32 - 1}
_PACKING = {"scale_factor", "add_offset"}


def meaning_of(name: str, variable: Any, is_coordinate: bool) -> str:
    """The variable's name, in the words that `coordinates` knows, and its unit."""
    about = {key: str(value).strip() for key, value in variable.attrs.items()}
    unit, word = about.get("units", ""), name
    positive, standard = about.get("positive", "").lower(), about.get("standard_name", "")
    if standard.startswith("grid_l") and standard in _STANDARD_NAMES:
        word = _STANDARD_NAMES[standard]
    elif re.fullmatch(r"degrees?_?(?:E|east)", unit):
        word = "longitude"
    elif re.fullmatch(r"degrees?_?(?:N|north)", unit):
        word = "latitude"
    elif standard in _STANDARD_NAMES:
        word = _STANDARD_NAMES[standard]
    elif about.get("axis") == "Z" or (is_coordinate and positive):
        word = name if (axis_of(name) or (0,))[0] == 2 and not positive else "height"
    elif is_coordinate and about.get("axis") in ("X", "Y") and not axis_of(name):
        word = about["axis"].lower()
    elif is_coordinate and _LEVEL.fullmatch(letters_of(name)):
        word = "depth" if name.lower().startswith("dep") else "height"
    elif is_coordinate and variable.dims == (name,) and _STAGGERED.fullmatch(name.lower()):
        word = name[0].lower()
    is_pressure = re.fullmatch(r"h?pa|mb|(?:m|milli|d|deci)bars?", unit.lower())
    if word == "height" and (positive == "down" or is_pressure):
        word = "depth"
    elif word == "depth" and positive == "up":
        word = "height"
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
            with hushed():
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


def _first(about: Any, key: str, default: Any = None) -> Any:
    found = np.ravel(about.get(key, ()))
    return found[0] if len(found) and found.dtype.kind in "iuf" else default


def _limits(about: Any) -> tuple[Any, Any]:
    pair = np.ravel(about.get("valid_range", ()))
    low, high = pair[[0, -1]] if len(pair) and pair.dtype.kind in "iuf" else (None, None)
    return _first(about, "valid_min", low), _first(about, "valid_max", high)


def valid_values(variable: Any) -> np.ndarray:
    """The values, with NaN for the marks that xarray leaves in."""
    return unpacked(np.asarray(variable.values), variable.attrs, variable.encoding)


def unpacked(values: np.ndarray, about: Any, undone: Any) -> np.ndarray:
    """`about` has the attributes that are yet to be heeded, and `undone` those that have been."""
    if values.dtype.kind not in "iuf":
        return values.astype(np.uint8) if values.dtype.kind == "b" else values
    both = {**undone, **about}
    factor, offset = _first(both, "scale_factor", 1), _first(both, "add_offset", 0)
    stored, kind = values, np.dtype(undone.get("dtype", values.dtype))
    if _PACKING & undone.keys() and factor:
        stored = (values.astype(float) - offset) / factor
        stored = stored.round() if kind.kind in "iu" else stored
    elif _PACKING & about.keys():
        values = values * factor + offset
    absent = np.zeros(values.shape, bool)
    for key in {"_FillValue", "missing_value"} & about.keys():
        absent |= np.isin(stored, about[key])
    is_stored = "dtype" in undone and "_FillValue" not in both and "_Unsigned" not in both
    if kind.kind == "f" or (is_stored and kind.str[1:] in _DEFAULT_FILLS):
        absent |= stored == _DEFAULT_FILLS.get(kind.str[1:], _DEFAULT_FILL)
    for limit, beyond in zip(_limits(about), (np.less, np.greater), strict=True):
        if limit is None:
            continue
        if str(both.get("_Unsigned")).lower() == "true" and limit.dtype.kind == "i":
            limit = limit.astype(f"u{limit.itemsize}")
        # Limits are of the stored type. Some files give them in the unpacked one, against the rule.
        is_unpacked = limit.dtype.kind == "f" and kind.kind != "f"
        absent |= beyond(values if is_unpacked else stored, limit)
    return np.where(absent, np.nan, values) if absent.any() else values
