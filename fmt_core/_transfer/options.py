"""The options of a transfer, checked once."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fmt_core._input.sigma import checked_sigma
from fmt_core._model.plan import Purpose, refuse_unmet
from fmt_core._system.addresses import is_address
from fmt_core._system.diagnostic import named, refusal
from fmt_core._system.fit_options import DECLARATIONS, FitOptions
from fmt_core._system.length_units import checked_unit
from fmt_core._system.output import check_output
from fmt_core._system.workers import FitCancelled, Progress

# These options of a fit are named in the signature of `transfer`, and the others are its settings.
_NAMED = ("labels", "parts", "sigma", "units", "angles")


@dataclass(frozen=True)
class Options:
    """As `transfer` describes them.

    `fit` has all that concern the fit. `settings` names those of them that were passed as
    `**settings`, and `on_dask` is whether there is a scheduler.
    """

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
    target_units: str | None
    conserve: bool | str
    save_model: Path | None
    progress: Callable[[str, float], object] | None
    fit: FitOptions
    settings: tuple[str, ...]
    on_dask: bool

    @property
    def purpose(self) -> Purpose:
        return Purpose(True, self.gradient, self.save_model is not None, self.on_dask)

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
    """The arguments of `transfer`. All that can be refused without reading a file is refused."""
    for name in settings.keys() - DECLARATIONS.keys():
        raise TypeError(f"transfer() got an unexpected keyword argument {name!r}")
    fit = FitOptions(**settings, **{name: given.pop(name) for name in _NAMED})
    for name in ("output", "save_model"):
        if is_address(given[name]):
            raise refusal(
                "output-is-an-address",
                "{option} is the address {address}, and only a result by `scheduler` can be "
                "written to one; pass a path",
                option=named(name),
                address=str(given[name]),
            )
        given[name] = None if given[name] is None else Path(given[name]).expanduser()
    given["target_units"] = checked_unit("target_units", given["target_units"])
    options = Options(**given, fit=fit, settings=tuple(settings))

    if has_target == (options.lattice is not None):
        raise refusal("no-target", "pass either a target or `lattice`")
    if has_target and options.bounds is not None:
        raise refusal(
            "option-misplaced", "`bounds` is for `lattice`, not for a target; leave it out"
        )
    if not has_target and (options.cells or options.target_coords):
        raise refusal(
            "option-misplaced", "`cells` and `target_coords` are for a target; leave them out"
        )
    if not has_target and options.target_units:
        raise refusal(
            "option-misplaced",
            "`target_units` is for a target, and a lattice has the source's; leave it out",
        )
    if fit.parts is not None and not isinstance(fit.parts, str):
        raise refusal(
            "bad-parts",
            "`parts` is the name of a field of labels, 'auto' or None; pass one of those",
        )
    if not isinstance(fit.sigma, str):
        checked_sigma(fit.sigma, 1)
    refuse_unmet(fit, options.purpose)
    if options.conserve not in (False, True, "sum", "integral"):
        raise refusal(
            "bad-conserve",
            "`conserve` is {value}; pass True, 'sum' or 'integral'",
            value=repr(options.conserve),
        )
    if options.is_series and options.save_model:
        raise refusal(
            "model-of-a-series",
            "a model holds one step; choose one with `time`, or leave out `save_model`",
        )
    paths = [path for path in (options.output, options.save_model) if path]
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise refusal("option-misplaced", "`save_model` and `output` name one file; choose two")
    if options.save_model:
        check_output(options.save_model, options.overwrite)
    return options
