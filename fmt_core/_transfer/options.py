"""The options of a transfer, checked once. Messages put an option's name in backticks."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fmt_core._input.settings import checked_settings
from fmt_core._input.sigma import checked_sigma
from fmt_core._reading.meaning.directions import checked_angles
from fmt_core._reading.meaning.lengths import checked_unit
from fmt_core._system.addresses import is_address
from fmt_core._system.output import check_output
from fmt_core._system.workers import FitCancelled, Progress

_SETTINGS = (
    *("method", "l_max", "tau", "max_depth", "scale", "workers"),
    *("value_range", "exact", "log", "period"),
)


@dataclass(frozen=True)
class Options:
    """As `transfer` describes them."""

    output: Path | None
    overwrite: bool
    fields: Any
    coords: Any
    missing: Any
    time: Any
    system: str | None
    target_coords: Any
    target_system: str | None
    cells: bool
    lattice: Any
    bounds: Any
    gradient: bool
    error: bool
    mask: bool
    labels: Mapping[str, bool]
    parts: str | None
    sigma: float | str | None
    units: str | None
    target_units: str | None
    angles: Mapping[str, float | None]
    conserve: bool | str
    save_model: Path | None
    progress: Callable[[str, float], object] | None
    settings: dict[str, Any]

    @property
    def is_series(self) -> bool:
        return isinstance(self.time, str) and self.time == "all"

    def stage(self, name: str, number: int = 0, count: int = 1) -> Progress:
        """The callback for part `number` of the `count` parts of a stage."""

        def advance(fraction: float) -> None:
            answer = self.progress and self.progress(name, (number + fraction) / count)
            if answer is False or answer is np.False_:
                raise FitCancelled("the transfer was cancelled by its progress callback")

        return advance


def checked_options(has_target: bool, settings: dict[str, Any], **given: Any) -> Options:
    for name in settings.keys() - _SETTINGS:
        raise TypeError(f"transfer() got an unexpected keyword argument {name!r}")
    # Two numbers suit samples in a plane, which are fitted at z = 0.
    for name, third in (("scale", 1.0), ("period", None)):
        if hasattr(settings.get(name), "__len__") and len(settings[name]) == 2:
            settings = settings | {name: (*settings[name], third)}
    checked_settings(**settings)
    for name in ("output", "save_model"):
        if is_address(given[name]):
            raise ValueError(
                f"`{name}` is the address {given[name]}, and only a result by `scheduler` can be "
                "written to one; pass a path"
            )
        given[name] = None if given[name] is None else Path(given[name]).expanduser()
    given |= {name: checked_unit(name, given[name]) for name in ("units", "target_units")}
    given["angles"] = checked_angles(given["angles"])
    labels = given["labels"] or {}
    if not isinstance(labels, Mapping):
        labels = dict.fromkeys([labels] if isinstance(labels, str) else labels, True)
    options = Options(**given | {"labels": labels}, settings=settings)

    if has_target == (options.lattice is not None):
        raise ValueError("pass either a target or `lattice`")
    if has_target and options.bounds is not None:
        raise ValueError("`bounds` is for `lattice`, not for a target; leave it out")
    if not has_target and (options.cells or options.target_coords):
        raise ValueError("`cells` and `target_coords` are for a target; leave them out")
    if not has_target and options.target_units:
        raise ValueError(
            "`target_units` is for a target, and a lattice has the source's; leave it out"
        )
    if options.parts is not None and not isinstance(options.parts, str):
        raise ValueError(
            "`parts` is the name of a field of labels, 'auto' or None; pass one of those"
        )
    if not isinstance(options.sigma, str):
        checked_sigma(options.sigma, 1, checked_settings(**settings))
    if options.conserve not in (False, True, "sum", "integral"):
        raise ValueError(f"`conserve` is {options.conserve!r}; pass True, 'sum' or 'integral'")
    if options.conserve and (options.gradient or options.error or options.save_model):
        raise ValueError(
            "`conserve` changes the values after the fit, so that `gradient`, `error` and "
            "`save_model` would not describe them; ask for those in another transfer"
        )
    if options.is_series and options.save_model:
        raise ValueError(
            "a model holds one step; choose one with `time`, or leave out `save_model`"
        )
    paths = [path for path in (options.output, options.save_model) if path]
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise ValueError("`save_model` and `output` name one file; choose two")
    if options.save_model:
        check_output(options.save_model, options.overwrite)
    return options
