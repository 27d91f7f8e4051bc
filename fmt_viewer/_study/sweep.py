"""A sweep over settings, run one fit at a time."""

import hashlib
import itertools
import math
import time
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fmt_core import FMTInterpolator, SamplingWarning
from fmt_core._system import remedies
from fmt_core._system.arguments import bad_value, whole_number
from fmt_core._system.fit_options import METHODS, FitOptions
from fmt_core._system.hush import hushed
from fmt_viewer._sources.functions import FUNCTIONS, Function
from fmt_viewer._sources.sampling import UNIT_CUBE, Draw, draw_samples

MAX_STUDY_SAMPLES = 8**9
MAX_RUNS = 10_000

Progress = Callable[[float], object]


class Published(NamedTuple):
    label: str
    n_samples: int
    e_rms: float
    e_max: float


#: Earlier results on Franke's function, as Challacombe quotes them.
PUBLISHED = (
    Published("Bozzini et al.", 3_375, 4e-4, 8e-3),
    Published("Cavoretto et al.", 41_665, 6e-5, 6e-3),
)


@dataclass(frozen=True)
class Row:
    """One run: its settings, then its results. One that is impossible has NaN errors and a note."""

    function: str
    sampling: str
    noise: float
    seed: int
    method: str
    l_max: int
    tau: float
    n_samples: int
    n_nodes: int = 0
    depth: int = 0
    e_rms: float = math.nan
    e_max: float = math.nan
    fit_seconds: float = math.nan
    note: str = ""

    @property
    def problem(self) -> tuple[Any, ...]:
        """What was sampled. Only rows of one problem can be compared."""
        return self.function, self.sampling, self.noise, self.seed

    @property
    def key(self) -> tuple[Any, ...]:
        return *self.problem, self.method, self.l_max, self.tau, self.n_samples


def _several(name: str, values: Any) -> list[Any]:
    many = isinstance(values, Iterable) and not isinstance(values, str)
    found = list(itertools.islice(values, MAX_RUNS + 1)) if many else [values]
    if not found or any(value is None for value in found):
        remedy = remedies.pass_instead("one value or a list of them")
        raise ValueError(bad_value(name, repr(values), remedy))
    return found


class Sweep:
    """Every combination of `l_max`, `tau`, `n_samples` and `method`, checked before any is run."""

    def __init__(
        self,
        l_max: Any,
        tau: Any,
        n_samples: Any,
        method: Any = "paper",
        *,
        function: str | Function = "franke",
        bounds: Any = None,
        sampling: str = "random",
        noise: float = 0.0,
        seed: int = 0,
    ) -> None:
        if not (callable(function) or function in FUNCTIONS):
            remedy = remedies.pass_instead(
                f"a function of points, or one of {', '.join(FUNCTIONS)}"
            )
            raise ValueError(bad_value("function", repr(function), remedy))
        self.function = function if callable(function) else FUNCTIONS[function]
        self.bounds = UNIT_CUBE if bounds is None else bounds
        probe = draw_samples(self.function, self.bounds, 16, seed, noise, sampling)
        problem = self._name(probe), sampling, float(noise), int(seed)

        counts = {
            whole_number("n_samples", n, 1, MAX_STUDY_SAMPLES)
            for n in _several("n_samples", n_samples)
        }
        choices = _several("method", method), _several("l_max", l_max), _several("tau", tau)
        if (total := len(counts) * math.prod(map(len, choices))) > MAX_RUNS:
            raise ValueError(f"that is {total:,} runs; sweep at most {MAX_RUNS:,} at a time")
        settings = dict.fromkeys(itertools.starmap(_checked_fit, itertools.product(*choices)))
        #: Rows without results. Small grids come first, and each is drawn only once.
        self.runs = tuple(
            Row(*problem, m, order, t, n) for n in sorted(counts) for m, order, t in settings
        )

    def _name(self, probe: Draw) -> str:
        """Other functions and bounds get a fingerprint, so that no study resumes wrongly."""
        known = [name for name, function in FUNCTIONS.items() if function is self.function]
        if known and np.array_equal(self.bounds, UNIT_CUBE):
            return known[0]
        digest = hashlib.sha256(probe.queries.tobytes() + probe.exact.tobytes()).hexdigest()
        name = known[0] if known else getattr(self.function, "__name__", "function").strip("<>")
        return f"{name}-{digest[:8]}"

    def draw(self, run: Row, progress: Progress | None = None) -> Draw:
        return draw_samples(
            self.function, self.bounds, run.n_samples, run.seed, run.noise, run.sampling, progress
        )


def run_sweep(
    sweep: Sweep, progress: Progress | None = None, skip: Container[Any] = ()
) -> Iterator[Row]:
    """Yield each run's row as it finishes, except those whose `key` is in `skip`.

    `progress` gets the fraction of the work that is done; returning False raises `FitCancelled`.
    """
    runs = [run for run in sweep.runs if run.key not in skip]
    done, total = 0, sum(run.n_samples for run in runs)

    def report(fraction: float) -> object:
        return progress and progress((done + fraction * count) / total)

    for count, group in itertools.groupby(runs, key=lambda run: run.n_samples):
        draw = None
        for run in group:
            draw = draw or sweep.draw(run, lambda _: report(0))
            yield _measured(run, draw, sweep.bounds, report)
            done += count


def _checked_fit(method: Any, l_max: Any, tau: Any) -> tuple[str, int, Any]:
    """Checked here, so that a mistake in the last run does not wait for all the others."""
    options = FitOptions(method=method, l_max=l_max, tau=tau)
    if options.method not in METHODS:
        raise ValueError(
            bad_value("method", repr(method), remedies.pass_one_of(", ".join(METHODS)))
        )
    return options.method, options.l_max, options.tau


def _measured(run: Row, draw: Draw, bounds: Any, progress: Progress) -> Row:
    rank = math.comb(run.l_max + 3, 3)
    if run.method == "paper" and len(draw.points) < rank:
        return replace(run, note=f"fewer samples than the rank, {rank}")
    settings: dict[str, Any] = {"tau": run.tau, "method": run.method, "bounds": bounds}
    with hushed(SamplingWarning):
        # Loading or compiling the machine code is no part of a fit's time.
        FMTInterpolator(
            draw.points[:100], draw.values[:100], 0, progress=lambda _: progress(0), **settings
        )
        start = time.perf_counter()
        model = FMTInterpolator(draw.points, draw.values, run.l_max, progress=progress, **settings)
    seconds = time.perf_counter() - start
    e_rms, e_max = draw.errors(model)
    return replace(
        run,
        n_nodes=model.n_nodes,
        depth=model.depth,
        e_rms=e_rms,
        e_max=e_max,
        fit_seconds=round(seconds, 4),
        note=" ".join(model.warnings),
    )
