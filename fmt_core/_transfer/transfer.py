"""The public `transfer`."""

import os
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any

from fmt_core._system.addresses import fetched, is_address
from fmt_core._system.diagnostic import refusal
from fmt_core._system.output import check_output
from fmt_core._transfer.carrying.carrier import Carrier
from fmt_core._transfer.options import Options, checked_options
from fmt_core._transfer.output.files import check_format, check_writable, write_result
from fmt_core._transfer.output.objects import as_object
from fmt_core._transfer.output.series import Step
from fmt_core._transfer.report import Report
from fmt_core._transfer.source import read_source
from fmt_core._transfer.target import read_target


def transfer(
    source: Any,
    target: Any = None,
    *,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    fields: str | Sequence[str] | None = None,
    coords: str | Sequence[str | int] | None = None,
    missing: Any = None,
    time: float | str | None = None,
    system: str | None = None,
    target_coords: str | Sequence[str | int] | None = None,
    target_system: str | None = None,
    cells: bool = False,
    lattice: int | Sequence[int] | None = None,
    bounds: Sequence[float] | None = None,
    gradient: bool = False,
    error: bool = False,
    mask: bool = False,
    labels: bool | Mapping[str, bool] | Sequence[str] | None = None,
    parts: str | None = "auto",
    sigma: float | str | None = None,
    units: str | None = None,
    target_units: str | None = None,
    angles: Mapping[str, float | None] | None = None,
    conserve: bool | str = False,
    save_model: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    report: Callable[[str], object] | None = None,
    progress: Callable[[str, float], object] | None = None,
    **settings: Any,
) -> Any:
    """Carry the fields of `source` to the points of `target`. Neither is changed.

    Parameters
    ----------
    source : anything that `read_samples` takes, Samples, or a model or its file
    target : anything that `read_samples` takes, Samples, or a (..., 3) array
    output : path-like, optional
        Write this file, in the format that its suffix names, and return nothing.
    overwrite : bool
        Whether files that exist may be replaced.
    fields, coords, missing, time, system : optional
        As for `read_samples`. `time="all"` carries every step of a series, and gives each what it
        would get alone.
    target_coords, target_system : optional
        `coords` and `system` for the target.
    cells : bool
        Transfer to the centres of a mesh's cells, as cell data.
    lattice, bounds : optional
        The counts and the box of a regular lattice, in place of `target`.
    gradient, error : bool
        Add "grad(NAME)", and the estimated RMS "error(NAME)", for each field.
    mask : bool
        Give no value where the samples do not cover the target.
    labels : dict of bool, or bool, optional
        Overrides the guess of which fields are labels, such as rock types, which are not blended.
        One bool holds for every field of numbers.
    parts : "auto", str or None
        What is never blended. By default a mesh's separate pieces and its materials. The name of a
        field of labels makes those the parts, of a table too, and None makes all that touches one.
    sigma : float or str, optional
        Each sample's standard deviation: one for all, or the name of a field. It holds for every
        field that is transferred.
    units, target_units : str, optional
        The unit of length, such as "mm", in place of any that the file states. Where both sides
        have one, lengths are converted.
    angles : dict, optional
        Overrides the guess of which fields wrap: a whole turn, as in {"heading": 360}, or None.
    conserve : bool, "sum" or "integral"
        Keep each field's total. True keeps the integral if both sides are meshes, and else the sum.
        An `error` is then that of what is written. A `gradient` and a saved model are those of the
        fit, before the total is kept.
    save_model : path-like, optional
        Also save the fit.
    scheduler : str or Dask client, optional
        A Dask scheduler's address, or "local". The source, target and `output` are then Parquet.
    report : callable, optional
        Gets each line of a report, as `print` would: choices, cross-validated errors and totals.
        Without it nothing is cross-validated, and what matters most is a `SamplingWarning`.
    progress : callable, optional
        Gets a stage's name and the fraction of it done. Returning False raises `FitCancelled`.
    **settings
        Those of `FMTInterpolator`. `method` may also be "weights", for the sparse weights of
        `interpolation_matrix`. They are found once for all the steps of a series, which makes them
        the quick way through a long one, but they are less accurate than a fit.

    Returns
    -------
    An object of the target's kind, with the fields added
        A file gives a PyVista data set, a Dataset or a DataFrame, an array a dict of arrays, and a
        lattice an ImageData. A series has a further axis or column, "time", or a block a step.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> source = pd.DataFrame(np.random.default_rng(0).random((500, 3)), columns=["x", "y", "z"])
    >>> target = pd.DataFrame({"x": [0.5], "y": [0.5], "z": [0.25]}, index=["probe"])
    >>> transfer(source.assign(T=source.x + source.z), target).round(6)
             x    y     z     T
    probe  0.5  0.5  0.25  0.75
    """
    given = dict(locals())
    for name in ("source", "target", "scheduler", "report"):
        del given[name]
    if scheduler is not None and is_address(output):
        given["output"] = None
    options, lines = (
        checked_options(target is not None, on_dask=scheduler is not None, **given),
        Report(report),
    )
    if scheduler is not None:
        try:
            from fmt_core._transfer.parquet import transfer_parquet
        except ImportError:
            raise refusal(
                "dask-missing", '`scheduler` needs Dask; pip install "fmt-viewer[distributed]"'
            ) from None
        return transfer_parquet(source, target, scheduler, options.output or output, options, lines)
    with fetched(source) as own_source, fetched(target) as own_target:
        return _in_memory(own_source, own_target, options, lines)


def _in_memory(source: Any, target: Any, options: Options, lines: Report) -> Any:
    # All that can be refused is refused before the first fit.
    if options.output:
        check_format(options.output, options.is_series)
        check_output(options.output, options.overwrite)
    sources = read_source(source, options, lines)
    first = next(sources)
    places = read_target(target, first, options, lines)
    if options.output:
        check_format(options.output, options.is_series, places)
        check_writable(options.output, places, first.examples, options.is_series)
    carrier = Carrier(first, places, options, lines)

    steps = (Step(each.time or 0.0, carrier.carry(each)) for each in chain([first], sources))
    result = None
    if options.output:
        advance = options.stage("Writing")
        write_result(options.output, places, steps, options.is_series, lines, advance)
    else:
        result = as_object(places, steps, options.is_series, lines)
    carrier.finish()
    return result
