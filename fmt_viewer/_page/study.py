"""The convergence study in the page: it fills in as it runs, and can be cancelled."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from fmt_viewer._compute.jobs import Job, Progress, explain
from fmt_viewer._compute.warm_up import warm_up
from fmt_viewer._numerals import spell, spell_power_of_eight
from fmt_viewer._page.controls import Control
from fmt_viewer._page.desk import Desk
from fmt_viewer._page.downloads import send_file
from fmt_viewer._page.errands import Post
from fmt_viewer._page.wording import in_page_words
from fmt_viewer._settings.declared import Settings, shows_samples, snapshot
from fmt_viewer._settings.text import encode
from fmt_viewer._study import PUBLISHED, Row, Sweep, run_sweep
from fmt_viewer._study.record import write_rows

_ORDERS = (2, 4, 6, 8, 10, 12, 16)

# For each swept setting: its label, the values on offer, how they read, and those chosen at first.
_SWEPT: dict[str, tuple[str, tuple[Any, ...], Callable[[Any], str], tuple[Any, ...]]] = {
    "l_max": ("Orders L_max", _ORDERS, str, (4, 8)),
    "tau": ("Tolerances τ", (1e-4, 1e-6, 1e-8, 1e-10, 1e-12), spell, (1e-6, 1e-8)),
    "n_samples": (
        "Grid sizes",
        tuple(8**power for power in range(3, 9)),
        lambda count: spell_power_of_eight(count).split()[0],
        (8**4, 8**5, 8**6),
    ),
    "method": ("Methods", ("paper", "blended"), str.capitalize, ("paper",)),
}
_HELD = ("function", "sampling", "noise", "seed")

STUDY_CONTROLS = [
    Control(
        "toggles",
        name,
        label,
        "Every combination of the chosen values is fitted once.",
        encode(name, chosen),
        [(encode(name, value), spelling(value)) for value in offered],
        local=True,
    )
    for name, (label, offered, spelling, chosen) in _SWEPT.items()
]


def _chosen(options: Mapping[str, str]) -> dict[str, list[Any]]:
    chosen = {}
    for name, (label, offered, _, _) in _SWEPT.items():
        chosen[name] = [v for v in offered if encode(name, v) in options[name].split(",")]
        if not chosen[name]:
            raise ValueError(f"The study needs at least one value under “{label}”.")
    return chosen


def _point(row: Row, settings: Settings) -> dict[str, Any]:
    """A run as the plots want it, with the settings that a click on it loads."""
    loads = {name: getattr(row, name) for name in _SWEPT} | {"scoped": True, "level": None}
    loads |= {name: getattr(settings, name) for name in _HELD}
    return vars(row) | {
        "series": f"{row.method} {row.l_max} {row.tau}",
        "label": f"{row.method}, order {row.l_max}, τ = {spell(row.tau)}, "
        f"{row.n_samples:,} samples: {row.n_nodes:,} nodes, "
        f"RMS error {spell(row.e_rms)}, largest {spell(row.e_max)}",
        "settings": {name: encode(name, value) for name, value in loads.items()},
    }


def _write_plot(path: Path, rows: list[Row]) -> None:
    from fmt_viewer._study.plots import write_overview

    write_overview(path, rows)


_FILES = {"study.csv": write_rows, "study.pdf": _write_plot, "study.png": _write_plot}


class Study:
    """`show` sends the study to the page. `post` has a callback run on the page's event loop."""

    def __init__(self, show: Callable[[dict[str, Any]], None], post: Post) -> None:
        self._show, self._post = show, post
        self._job: Job | None = None
        #: All the finished runs, and not only those that can be plotted.
        self._rows: list[Row] = []
        self._state: dict[str, Any] = {"rows": [], "orders": [], "serial": 0, "running": False}
        self._update(None, published=PUBLISHED, text="")

    def _update(self, job: Job | None, **changes: Any) -> None:
        if job is self._job:
            self._state = self._state | changes
            self._show(self._state)

    def start(self, settings: Settings, options: Mapping[str, str]) -> None:
        if shows_samples(settings):
            raise ValueError("A study needs the true error; choose a test function under Data.")
        swept, settings = _chosen(options), snapshot(settings)
        self.cancel()
        self._rows = []
        job = self._job = Job(
            partial(self._run, settings, swept, self._rows),
            self._report,
            lambda job: self._post(partial(self._finish, job)),
        )
        # The earlier results that the paper quotes are for Franke's function alone.
        comparable = settings.function == "franke" and settings.bounds is None
        self._update(
            job,
            rows=[],
            orders=swept["l_max"],
            published=PUBLISHED if comparable else (),
            serial=self._state["serial"] + 1,
            running=True,
            text="Starting…",
        )
        job.start()

    def _run(self, settings: Settings, swept: dict[str, Any], rows: list[Row], job: Job) -> str:
        held = {name: getattr(settings, name) for name in (*_HELD, "bounds")}
        sweep = Sweep(**swept, **held | {"function": settings.function or "franke"})
        for method in swept["method"]:
            warm_up(method, job)
        points: list[dict[str, Any]] = []

        def report(_: float) -> None:
            job.report(f"Run {len(rows) + 1} of {len(sweep.runs)}")

        with job.turn(heavy=True):
            for row in run_sweep(sweep, report):
                rows.append(row)
                points += [_point(row, settings)] if row.n_nodes else []
                self._post(partial(self._update, job, rows=list(points)))
        done = len(rows)
        skipped = f" {done - len(points)} had fewer samples than the rank." * (done > len(points))
        return f"Finished {done} runs.{skipped}"

    def send(self, desk: Desk, name: str) -> None:
        """The runs so far, as a table or a plot."""
        write, rows = _FILES[name], list(self._rows)
        if not any(row.n_nodes for row in rows):
            raise ValueError("There is nothing to download until the study has a result.")
        send_file(desk, name, lambda _, path: write(path, rows))

    def _report(self, job: Job, progress: Progress) -> None:
        self._post(partial(self._update, job, text=f"{progress.text}…"))

    def _finish(self, job: Job) -> None:
        if not job.cancelled:
            error = job.outcome.exception()
            text = in_page_words(explain(error)) if error else job.outcome.result()
            self._update(job, running=False, text=text)

    def cancel(self) -> None:
        job, self._job = self._job, None
        if job is not None and not job.outcome.done():
            job.cancel()
        if self._state["running"]:
            self._update(
                None, running=False, text=f"Cancelled after {len(self._state['rows'])} runs."
            )
