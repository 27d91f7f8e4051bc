"""Every setting of a fit, declared once for Python, the command line and the page.

A declaration gives a setting its default, its check, and the words that describe it. The flags of
`fmt-viewer transfer` and the viewer's parameters are made from these declarations. Whether the
settings can be met together, and for a given source, is decided by `fmt_core._model.plan`.
"""
# ruff: noqa: RUF009 (`_setting` makes a dataclass field, and not a default that would be shared.)

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from numbers import Real
from typing import Any, Literal

import numpy as np

from fmt_core._system.arguments import checked_box, floats, whole_number
from fmt_core._system.diagnostic import refusal
from fmt_core._system.length_units import checked_unit
from fmt_core._system.limits import MAX_ORDER

#: The methods that give a model.
METHODS = ("blended", "paper", "plain", "nearest")
#: A transfer may also use sparse weights, which belong to one target and so make no model.
TRANSFER_METHODS = (*METHODS, "weights")

ValueRange = Literal["auto"] | tuple[float | None, float | None] | None

#: What a setting's value looks like, from which a front end knows how to read it as text.
Form = Literal[
    "angles",
    "choice",
    "count",
    "limits",
    "name",
    "number",
    "number or name",
    "numbers",
    "periods",
    "switch",
]


@dataclass(frozen=True)
class Declaration:
    """All that a front end needs in order to offer one setting.

    Attributes
    ----------
    default : object
        The value in Python, and on the command line.
    check : callable
        Refuses a bad value, and returns a good one in its one stored form.
    form : str or None
        What the value looks like. It is None where each front end has a way of its own to set it.
    label, help, metavar : str
        The setting's title, its explanation, and what stands for its value in a flag's help.
    """

    default: Any
    check: Callable[[Any], Any]
    form: Form | None = None
    label: str = ""
    help: str = ""
    metavar: str | None = None


def _method(value: Any) -> str:
    if not isinstance(value, str) or value not in TRANSFER_METHODS:
        raise refusal(
            "bad-method",
            "method is {value}; pass 'blended' or 'paper', or the simpler 'plain' or 'nearest'",
            value=repr(value),
        )
    return value


def _tolerance(value: Any) -> float:
    if not (floats(value).shape == () and 0 <= value < math.inf):
        raise refusal(
            "bad-tau",
            "tau is {value}; pass a finite residual of at least 0, or None",
            value=repr(value),
        )
    return float(value)


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} is {value!r}; pass True or False")
    return bool(value)


def _optional_floats(value: Any, defaults: list[float]) -> np.ndarray:
    """A float for each of `defaults`, which stand in for None; or no floats if `value` is bad."""
    is_list = isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim == 1)
    if not is_list or len(value) != len(defaults):
        return np.empty(0)
    given = [
        floats(default if each is None else each)
        for each, default in zip(value, defaults, strict=True)
    ]
    return np.empty(0) if any(each.shape for each in given) else np.array(given)


def checked_range(value: Any) -> ValueRange:
    """The word "auto", None, or two ends of which either may be None."""
    if value is None or (isinstance(value, str) and value == "auto"):
        return None if value is None else "auto"
    ends = _optional_floats(value, [-math.inf, math.inf])
    if not (len(ends) and ends[0] < ends[1]):
        raise refusal(
            "bad-value-range",
            "value_range is {value}; pass 'auto', None, or (low, high) with low below high, where "
            "either may be None",
            value=repr(value),
        )
    low, high = (float(end) if math.isfinite(end) else None for end in ends)
    return low, high


def _count_axes(value: Any, numbers_per_axis: int = 1) -> int:
    """Two if `value` has the length that suits a plane, and otherwise three."""
    is_sized = isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim)
    return 2 if is_sized and len(value) == 2 * numbers_per_axis else 3


def _bounds(value: Any, n_dims: int | None = None) -> tuple[float, ...]:
    n_dims = n_dims or _count_axes(value, 2)
    return tuple(checked_box(value, n_dims).T[:n_dims].ravel().tolist())


def _scale(value: Any, n_dims: int | None = None) -> tuple[float, ...]:
    stretch = floats(value)
    n_dims = n_dims or (2 if stretch.shape == (2,) else 3)
    if stretch.shape != (n_dims,) or not (np.isfinite(stretch) & (stretch > 0)).all():
        raise refusal(
            "bad-scale",
            "scale is {value}; pass {count} positive numbers, one for each axis",
            value=repr(value),
            count="three" if n_dims == 3 else "two",
        )
    return tuple(stretch.tolist())


def _period(value: Any, n_dims: int | None = None) -> tuple[float | None, ...]:
    n_dims = n_dims or _count_axes(value)
    lengths = _optional_floats(value, [math.inf] * n_dims)
    if not (len(lengths) and (lengths > 0).all()):
        raise refusal(
            "bad-period",
            "period is {value}; pass a positive length or None for each of the {count} axes, "
            "such as {example}",
            value=repr(value),
            count=n_dims,
            example=repr((360, None, None)[:n_dims]),
        )
    return tuple(length if length < math.inf else None for length in lengths.tolist())


def _angles(value: Any) -> dict[str, float | None]:
    def is_turn(turn: Any) -> bool:
        return turn is None or (isinstance(turn, Real) and 0 < float(turn) < math.inf)

    if not isinstance(value, Mapping) or not all(map(is_turn, value.values())):
        raise refusal(
            "bad-angles",
            "`angles` is {value}; pass a whole turn or None for each field that it names, as in "
            "{example}",
            value=f"{value!r:.60}",
            example="{'heading': 360}",
        )
    return {name: turn and float(turn) for name, turn in value.items()}


def _labels(value: Any) -> bool | dict[str, bool]:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Mapping):
        return {name: bool(is_label) for name, is_label in value.items()}
    try:
        return dict.fromkeys([value] if isinstance(value, str) else value, True)
    except TypeError:
        raise refusal(
            "bad-labels",
            "`labels` is {value}; pass True, False, or the names of the fields that are labels",
            value=f"{value!r:.60}",
        ) from None


def _checked_with_the_samples(value: Any) -> Any:
    """The value as it is. It may have an entry for each sample, so it is checked beside them."""
    return value


def _setting(default: Any, check: Callable[[Any], Any], *described: Any) -> Any:
    return field(default=default, metadata={"declared": Declaration(default, check, *described)})


@dataclass(frozen=True, eq=False)
class FitOptions:
    """The settings of one fit. Making this checks each of them.

    `FMTInterpolator` and `FMTInterpolator.from_samples` explain them in full. `bounds`, `scale`
    and `period` may have entries for two axes, as samples in a plane need, or for three.
    """

    method: str = _setting(
        "blended",
        _method,
        "choice",
        "Method",
        "The blended method is smooth, and safe on real data. The paper's is faster, but jumps at "
        "cell faces and needs random samples. Plain is a mesh's own shape functions, or linear "
        "between bare points. Nearest gives the value of the nearest sample.",
    )
    l_max: int = _setting(
        8,
        partial(whole_number, "l_max", low=0, high=MAX_ORDER),
        "count",
        "Order L_max",
        "The order of each cell's polynomial. Its rank is the number of terms, and so the fewest "
        "samples that a cell needs.",
        "L",
    )
    tau: float | None = _setting(
        None,
        _tolerance,
        "number",
        "Tolerance τ",
        "A cell is refined while its RMS residual is above this, in the units of the values.",
    )
    units: str | None = _setting(
        None,
        partial(checked_unit, "units"),
        "name",
        "Unit of length",
        "The coordinates' unit of length, such as mm, in place of any that the file states. A "
        "saved model keeps it, and a target in another unit is converted.",
        "UNIT",
    )
    scale: tuple[float, ...] | None = _setting(
        None,
        _scale,
        "numbers",
        "Axis stretch",
        "Factors that stretch the source's coordinates before the fit. Stretch those along which "
        "the field changes fastest.",
        "SX,SY,SZ",
    )
    period: tuple[float | None, ...] | None = _setting(
        None,
        _period,
        "periods",
        "Periods",
        "The length after which each of the source's coordinates repeats, or 0 for one that does "
        "not, as in 360, 0, 0.",
        "PX,PY,PZ",
    )
    angles: Mapping[str, float | None] | None = _setting(
        None,
        _angles,
        "angles",
        "Angles",
        "Overrides the guess of which fields wrap round. Give a field's whole turn, as in "
        "heading=360, or say that it does not wrap, as in phase=none.",
        "NAME=TURN",
    )
    parts: Any = _setting(
        "auto",
        _checked_with_the_samples,
        "name",
        "Parts",
        "Parts are never blended with each other. With auto they are a mesh's separate pieces and "
        "materials, and with none all that touches is one. Or name a field of labels, such as "
        "rock types.",
        "NAME",
    )
    sigma: Any = _setting(
        None,
        _checked_with_the_samples,
        "number or name",
        "Uncertainty σ",
        "Each sample's standard deviation, as an instrument or an assay states it: one number for "
        "all, or the name of a field. Surer samples are followed more closely.",
        "S",
    )
    log: bool = _setting(
        False,
        partial(_switch, "log"),
        "switch",
        "Fit the logarithm",
        "Fit the logarithm of a positive field that spans decades. τ is then a relative error.",
    )
    exact: bool = _setting(
        False,
        partial(_switch, "exact"),
        "switch",
        "Pass through every sample",
        "Meet every sample, however rough. The paper's method cannot.",
    )
    value_range: ValueRange = _setting(
        "auto",
        checked_range,
        "limits",
        "Value range",
        "Results stay inside this, as in 0, 1 or 0, none. With auto, the blended method keeps a "
        "field with no negative sample from going negative; none lifts that.",
        "LOW,HIGH",
    )
    labels: bool | Mapping[str, bool] | None = _setting(None, _labels)
    bounds: tuple[float, ...] | None = _setting(None, _bounds)
    max_depth: int | None = _setting(None, partial(whole_number, "max_depth", low=0))
    workers: int | None = _setting(None, partial(whole_number, "workers", low=1, high=1024))

    def __post_init__(self) -> None:
        for name, declared in DECLARATIONS.items():
            value = getattr(self, name)
            if value is not None or declared.default is not None:
                object.__setattr__(self, name, declared.check(value))

    @classmethod
    def for_arrays(cls, n_dims: int, **settings: Any) -> "FitOptions":
        """The settings for bare arrays, which have `n_dims` coordinates and no names."""
        for name in settings.keys() & {"angles", "labels", "units"}:
            raise TypeError(f"{name!r} is only for samples that read_samples gave, not for arrays")
        for name, check in (("bounds", _bounds), ("scale", _scale), ("period", _period)):
            if settings.get(name) is not None:
                check(settings[name], n_dims)
        return cls(**{"parts": None} | settings)


#: Each setting's declaration, by its name.
DECLARATIONS: dict[str, Declaration] = {
    each.name: each.metadata["declared"] for each in fields(FitOptions)
}
