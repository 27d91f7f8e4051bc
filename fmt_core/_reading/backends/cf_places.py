"""Coordinates that come by a rule: a rotated pole, and levels that follow the ground."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fmt_core._system.diagnostic import Diagnostic, Doubt
from fmt_core._system.phrases import quoted

_GRAVITY = 9.81  # As WRF has it.
# For each standard name, its forms: the terms, and what they give.
_LEVELS: dict[str, dict[str, Callable[..., Any]]] = {
    "ocean_sigma_coordinate": {"sigma eta depth": lambda s, eta, h: eta + s * (h + eta)},
    "ocean_s_coordinate_g1": {
        "s C eta depth depth_c": lambda s, c, eta, h, hc: (
            (hc * s + (h - hc) * c) * (1 + eta / h) + eta
        )
    },
    "ocean_s_coordinate_g2": {
        "s C eta depth depth_c": lambda s, c, eta, h, hc: (
            eta + (eta + h) * (hc * s + h * c) / (hc + h)
        )
    },
    "atmosphere_hybrid_height_coordinate": {"a b orog": lambda a, b, ground: a + b * ground},
    "atmosphere_sigma_coordinate": {"sigma ps ptop": lambda s, ps, top: top + s * (ps - top)},
    "atmosphere_hybrid_sigma_pressure_coordinate": {
        "ap b ps": lambda ap, b, ps: ap + b * ps,
        "a b ps p0": lambda a, b, ps, p0: a * p0 + b * ps,
    },
}


@dataclass(frozen=True)
class Rule:
    """A true coordinate, which `formula` gives from the xarray variables of these `terms`."""

    name: str
    meaning: str
    terms: tuple[str, ...]
    formula: Callable[..., Any]


def with_wrf_levels(
    dataset: Any, coords: tuple[str, ...], dims: tuple[Any, ...]
) -> tuple[str, ...]:
    """WRF has no variable for its levels."""
    levels = [dim for dim in dims if dim in ("bottom_top", "bottom_top_stag")]
    return (*coords, *levels[:1]) if len(coords) == 2 and "PHB" in dataset else coords


def _wrf_height(dim: str, changing: Any, base: Any) -> Any:
    faces = (changing.astype(float) + base) / _GRAVITY
    if dim in faces.dims:
        return faces
    low, high = (faces.isel(bottom_top_stag=part) for part in (slice(-1), slice(1, None)))
    dims = [dim if each == "bottom_top_stag" else each for each in faces.dims]
    return type(faces)(dims, 0.5 * (low + high).values)


def _unrotated(axis: int, pole: tuple[float, ...], longitude: Any, latitude: Any) -> Any:
    east, north, spin = np.radians(pole)
    along, up = np.radians(longitude) - spin, np.radians(latitude)
    x, y, z = np.cos(up) * np.cos(along), np.cos(up) * np.sin(along), np.sin(up)
    if axis:
        return np.degrees(np.arcsin((z * np.sin(north) + x * np.cos(north)).clip(-1, 1)))
    turned = np.arctan2(-y, z * np.cos(north) - x * np.sin(north)) + east
    return (np.degrees(turned) + 180) % 360 - 180


def _of_rotated(dataset: Any, plane: tuple[str, ...], notes: list[Diagnostic]) -> dict[str, Rule]:
    names = ("longitude", "latitude")
    for about in (variable.attrs for variable in dataset.variables.values()):
        if {f"grid_north_pole_{name}" for name in names} <= about.keys():
            pole = [about[f"grid_north_pole_{name}"] for name in names]
            pole = [float(each) for each in (*pole, about.get("north_pole_grid_longitude", 0))]
            notes.append(
                Diagnostic(
                    "pole-unrotated",
                    "The grid about a rotated pole is turned into longitudes and latitudes.",
                )
            )
            return {
                plane[axis]: Rule(name, name, plane, partial(_unrotated, axis, tuple(pole)))
                for axis, name in enumerate(names)
            }
    stored = {
        str(variable.attrs.get("standard_name")): str(key)
        for key, variable in dataset.variables.items()
    }
    if stored.keys() >= set(names):
        return {
            own: Rule(stored[name], name, (stored[name],), lambda same: same)
            for own, name in zip(plane, names, strict=True)
        }
    notes.append(
        Doubt(
            "pole-not-placed",
            "{first} and {second} are angles about a rotated pole, which the file does not place; "
            "they are taken as plain numbers, and not as longitudes.",
            first=quoted(plane[0]),
            second=quoted(plane[1]),
        )
    )
    return {}


def _of_levels(dataset: Any, name: str, notes: list[Diagnostic]) -> dict[str, Rule]:
    if name.startswith("bottom_top") and "PH" in dataset:
        notes.append(Diagnostic("wrf-levels-converted", "WRF's levels are turned into heights."))
        return {name: Rule("height", "height [m]", ("PH", "PHB"), partial(_wrf_height, name))}
    about = {**dataset[name].encoding, **dataset[name].attrs}
    standard = str(about.get("standard_name", ""))
    terms = dict(re.findall(r"(\w+):\s*(\S+)", str(about.get("formula_terms", ""))))
    for form, formula in _LEVELS.get(standard, {}).items():
        own = tuple(terms.get(term, "") for term in form.split())
        if all(each in dataset.variables for each in own):
            is_pressure = "ps" in terms
            sized = terms["ps" if is_pressure else "orog" if "orog" in terms else "depth"]
            unit = dataset[sized].attrs.get("units", "Pa" if is_pressure else "m")
            new, word = ("pressure", "depth") if is_pressure else ("height", "height")
            notes.append(
                Diagnostic(
                    "levels-converted",
                    "The levels of {name} are turned into {quantity}s.",
                    name=quoted(name),
                    quantity=new,
                )
            )
            return {name: Rule(new, f"{word} [{unit}]", own, formula)}
    if terms or standard in _LEVELS or re.search(r"(?i)sigma|^s_(?:rho|w)$|^bottom_top", name):
        notes.append(
            Doubt(
                "levels-not-converted",
                "{name} holds sigma or hybrid levels, which follow the ground. What gives their "
                "heights is missing or is not read, so they are taken as plain numbers.",
                name=quoted(name),
            )
        )
    return {}


def rules_for(dataset: Any, coords: tuple[str, ...], notes: list[Diagnostic]) -> dict[str, Rule]:
    """For each of `coords` that is not a true coordinate, the rule that gives that."""
    if not all(name in dataset.variables or name in dataset.dims for name in coords):
        return {}
    standard = [dataset[name].attrs.get("standard_name") for name in coords[:2]]
    is_rotated = standard == ["grid_longitude", "grid_latitude"] or coords[:2] == ("rlon", "rlat")
    rules = _of_rotated(dataset, coords[:2], notes) if is_rotated else {}
    return rules | (_of_levels(dataset, coords[2], notes) if coords[2:] else {})
