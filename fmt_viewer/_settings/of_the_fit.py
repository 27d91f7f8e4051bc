"""The settings of a fit, as parameters. The core declares them, for every front end alike."""

import math
from functools import partial
from typing import Any

import param

from fmt_core._system.fit_options import DECLARATIONS, METHODS, Declaration
from fmt_core._system.limits import MAX_ORDER
from fmt_viewer._settings import checks
from fmt_viewer._settings.declaring import (
    Angles,
    Checked,
    Limits,
    Numbers,
    Periods,
    TypedNumber,
    TypedString,
    setting,
)

_CHECKED = {"angles": Angles, "limits": Limits, "numbers": Numbers, "periods": Periods}


def fit_setting(name: str, *sections: str, **role: Any) -> Any:
    """The parameter for the core's option `name`, with its control in these `sections`.

    Its label, its help and its check are the core's. `role` may give the page its own `default`.
    """
    declared = DECLARATIONS[name]
    parameter = _parameter(declared, role.pop("default", declared.default))
    return setting(
        parameter, declared.label, *sections, fits=True, metavar=declared.metavar, **role
    )


def _parameter(declared: Declaration, default: Any) -> param.Parameter:
    """Where param has a type for the setting's form, that is used, so that Panel has a widget."""
    about = {"default": default, "doc": declared.help}
    checked = partial(Checked, allow_None=True, **about)
    if declared.form == "choice":
        return param.Selector(objects=sorted(METHODS, key=lambda each: each != default), **about)
    if declared.form == "switch":
        return param.Boolean(**about)
    if declared.form == "count":
        return param.Integer(bounds=(0, MAX_ORDER), **about)
    if declared.form == "number":
        return TypedNumber(
            allow_None=True, bounds=(0, math.inf), inclusive_bounds=(True, False), **about
        )
    if declared.form == "number or name":
        return checked(check=checks.sigma)
    if declared.form == "name":
        return (
            checked(check=declared.check)
            if default is None
            else TypedString(allow_None=True, **about)
        )
    return _CHECKED[str(declared.form)](check=declared.check, allow_None=True, **about)
