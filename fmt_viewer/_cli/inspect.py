"""`fmt-viewer inspect`."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fmt_core import FMTInterpolator, ReadError, Samples, read_samples, suggests_log
from fmt_core._front_ends import axis_titles
from fmt_core._system.addresses import fetched
from fmt_viewer._cli.report import print_notes, print_table


def run(options: Namespace) -> None:
    try:
        samples = read_samples(
            options.file,
            options.coords,
            options.field,
            options.missing,
            options.time,
            system=options.system,
        )
    except ReadError as error:
        if not error.is_model:
            raise
        with fetched(options.file) as path:
            _describe_model(path, FMTInterpolator.load(path))
    else:
        _describe_samples(Path(options.file), samples)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _parts(name: str, values: np.ndarray) -> Iterator[str]:
    """The names of a field's real components."""
    for stem in (f"Re({name})", f"Im({name})") if values.dtype.kind == "c" else (name,):
        yield from [stem] if values.ndim == 1 else (f"{stem}[{i}]" for i in range(values.shape[1]))


def _describe_samples(path: Path, samples: Samples) -> None:
    about = [_counted(len(samples.points), "sample"), _counted(len(samples.fields), "field")]
    if samples.system.name != "cartesian":
        about.append(f"{samples.system.name} coordinates")
    if len(samples.times) > 1:
        about.append(f"one of {len(samples.times):,} data sets")
    print(f"{path.name}: {', '.join(about)}\n")

    axes = samples.coords if len(samples.coords) > 1 else "xyz"[: 3 - samples.system.flat]
    rows = [["coordinate", "minimum", "maximum", "", ""]]
    for name, column in zip(axes, samples.points.T, strict=False):
        rows.append([name, f"{column.min():.10g}", f"{column.max():.10g}", "", ""])
    if samples.fields:
        rows += [[""] * 5, ["field", "minimum", "maximum", "samples", "dropped"]]
    hints = []
    for field, values in samples.fields.items():
        dropped = int(np.isnan(values.reshape(len(values), -1)[:, 0]).sum())
        for name in _parts(field, values):
            known = samples.field(name)[1]
            extremes = f"{known.min():.7g}", f"{known.max():.7g}"
            rows.append([name, *extremes, f"{len(known):,}", f"{dropped:,}"])
            if name == field and samples.dtypes[field].kind == "f" and suggests_log(known):
                hints.append(f"{name!r} spans several decades; --log is likely to fit it better.")
    print_table(rows)
    print()
    print_notes([*(note for note in samples.notes if note not in samples.doubts), *hints])


def _describe_model(path: Path, model: FMTInterpolator) -> None:
    print(
        f"{path.name}: a saved model of {_counted(model.n_samples, 'sample')}; method "
        f"{model.method}, l_max {model.l_max}, tau {model.tau:.3g}, "
        f"{_counted(model.n_nodes, 'node')}, depth {model.depth}\n"
    )
    bounds = [f"{bound:.10g}" for bound in model.bounds]
    print_table(
        [
            ["coordinate", "minimum", "maximum"],
            *zip(axis_titles(model), bounds[::2], bounds[1::2], strict=False),
        ]
    )
    print()
    names = model.names or _parts("value", np.empty((0, *np.shape(model.residual))))
    pairs = zip(names, np.atleast_1d(model.residual), strict=True)
    print_table([["field", "residual"], *([name, f"{residual:.3g}"] for name, residual in pairs)])
    print_notes(model.warnings)
