"""The public convergence study."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from fmt_viewer._sources.functions import Function
from fmt_viewer._study.record import read_rows, write_rows
from fmt_viewer._study.sweep import Progress, Sweep, run_sweep

if TYPE_CHECKING:
    import pandas as pd

TABLE_NAME = "study.csv"


def convergence_study(
    l_max: int | Iterable[int] = (4, 8, 12),
    tau: float | Iterable[float] = (1e-6, 1e-8, 1e-10, 1e-12),
    n_samples: int | Iterable[int] = (8**4, 8**5, 8**6),
    method: str | Iterable[str] = "paper",
    *,
    function: str | Function = "franke",
    bounds: ArrayLike | None = None,
    sampling: str = "random",
    noise: float = 0.0,
    seed: int = 0,
    directory: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> "pd.DataFrame":
    """Fit a known function with every combination of the first four arguments.

    Parameters
    ----------
    function, bounds, sampling, noise, seed
        As for `Explorer`.
    directory : path-like, optional
        Gets study.csv, which is saved after every run, and a PNG for each method and order. Runs
        that the table already holds are not repeated, so an interrupted study resumes.
    progress : callable, optional
        Called with the fraction done. Returning False raises `FitCancelled`.

    Returns
    -------
    pandas.DataFrame
        A row for each run: its settings, n_nodes, depth, e_rms, e_max, fit_seconds and a note.

    Examples
    --------
    >>> table = convergence_study(l_max=4, tau=[1e-1, 1e-8], n_samples=8**4)
    >>> table.n_nodes.tolist()
    [1, 73]
    """
    import pandas as pd

    sweep = Sweep(
        l_max,
        tau,
        n_samples,
        method,
        function=function,
        bounds=bounds,
        sampling=sampling,
        noise=noise,
        seed=seed,
    )
    if directory is None:
        return pd.DataFrame(list(run_sweep(sweep, progress)))

    from fmt_viewer._study.plots import write_plots

    folder = Path(directory)
    folder.mkdir(parents=True, exist_ok=True)
    rows = {row.key: row for row in read_rows(folder / TABLE_NAME)}
    write_rows(folder / TABLE_NAME, rows.values())  # Fails now, if it cannot be written.
    for row in run_sweep(sweep, progress, skip=set(rows)):
        rows[row.key] = row
        write_rows(folder / TABLE_NAME, rows.values())
    write_plots(folder, [row for row in rows.values() if row.problem == sweep.runs[0].problem])
    return pd.DataFrame([rows[run.key] for run in sweep.runs])
