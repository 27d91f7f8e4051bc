"""`fmt-viewer inspect`."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from fmt_core import FMTInterpolator, Samples, read_samples
from fmt_core._files.reading.formats import is_saved_model
from fmt_core._files.reading.samples import components
from fmt_core._files.reading.table import counted
from fmt_core._transfer.source import source_of_model
from fmt_viewer._cli.report import print_notes, print_table


def run(options: Namespace) -> None:
    if is_saved_model(options.file):
        _describe_model(options.file, FMTInterpolator.load(options.file))
    else:
        samples = read_samples(options.file, options.coords, options.field, options.missing)
        _describe_samples(options.file, samples)


def _describe_samples(path: Path, samples: Samples) -> None:
    count = len(samples.points)
    print(f"{path.name}: {counted(count, 'sample')}, {counted(len(samples.fields), 'field')}\n")
    axes = samples.coords if len(samples.coords) == 3 else "xyz"
    rows = [["coordinate", "minimum", "maximum", "", ""]]
    for name, column in zip(axes, samples.points.T, strict=True):
        rows.append([name, f"{column.min():.10g}", f"{column.max():.10g}", "", ""])
    if samples.fields:
        rows += [[""] * 5, ["field", "minimum", "maximum", "samples", "dropped"]]
    for field, values in samples.fields.items():
        for name, column in components(field, values).items():
            known = column[~np.isnan(column)]
            extremes = f"{known.min():.7g}", f"{known.max():.7g}"
            rows.append([name, *extremes, f"{len(known):,}", f"{count - len(known):,}"])
    print_table(rows)
    print()
    print_notes(samples.notes)


def _describe_model(path: Path, model: FMTInterpolator) -> None:
    print(
        f"{path.name}: a saved model of {counted(model.n_samples, 'sample')}; method "
        f"{model.method}, l_max {model.l_max}, tau {model.tau:.3g}, "
        f"{counted(model.n_nodes, 'node')}, depth {model.depth}\n"
    )
    bounds = [f"{bound:.10g}" for bound in model.bounds]
    print_table(
        [["coordinate", "minimum", "maximum"], *zip("xyz", bounds[::2], bounds[1::2], strict=True)]
    )
    print()
    estimates = source_of_model(model, None).estimates
    print_table([["field", "residual"], *([each.name, f"{each.rms:.3g}"] for each in estimates)])
    print_notes(model.warnings)
