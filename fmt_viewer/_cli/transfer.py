"""`fmt-viewer transfer`."""

import math
from argparse import Namespace
from dataclasses import replace

import numpy as np

from fmt_core import FMTInterpolator, Samples, read_samples
from fmt_core._files.reading.formats import is_saved_model
from fmt_core._files.reading.samples import is_identifier
from fmt_core._files.reading.table import counted, listed
from fmt_core._input.settings import checked_settings
from fmt_core._transfer.source import Source, sample_groups, source_of_model, source_of_samples
from fmt_core._transfer.target import Target, lattice_target, read_target
from fmt_core._transfer.writing import check_format, check_output, write_result
from fmt_viewer._cli.arguments import UsageError, given
from fmt_viewer._cli.progress import announce_compiling, progress_bar
from fmt_viewer._cli.report import print_notes, print_table

_FIT = ("method", "l_max", "tau", "scale")


def run(options: Namespace) -> None:
    """All that can be refused is refused before the fit starts."""
    _check_options(options)
    if is_saved_model(options.source):
        for name in given(options, *_FIT, "coords", "missing"):
            raise UsageError(
                f"--{name.replace('_', '-')} cannot change a saved model; leave it out"
            )
        model = FMTInterpolator.load(options.source)
        source = source_of_model(model, options.field)
        print(f"{options.source.name}: a saved model of {counted(model.n_samples, 'sample')}")
        target = _target(options, model.bounds)
    else:
        samples = _samples(options)
        box = np.array([samples.points.min(axis=0), samples.points.max(axis=0)])
        target = _target(options, tuple(box.T.ravel()))
        announce_compiling(options.method or "blended")
        with progress_bar("Fitting") as advance:
            source = source_of_samples(samples, advance, **given(options, *_FIT))

    with progress_bar("Evaluating") as advance:
        result = source.evaluate(target.points, options.gradient, options.mask, advance)
    with progress_bar("Writing") as advance:
        notes = write_result(options.output, target, result.arrays, advance)
    if options.save_model:
        source.models[0].save(options.save_model)

    _print_estimates(source)
    total = len(target.points)
    fate = "they have no value" if options.mask else "their values are extrapolated (see --mask)"
    print(
        f"The samples do not cover {result.uncovered:,} of {counted(total, 'target')}"
        + (f" ({result.uncovered / total:.1%}); {fate}." if result.uncovered else ".")
    )
    print(f"Wrote {options.output}" + f" and {options.save_model}" * bool(options.save_model))
    print_notes(notes)


def _check_options(options: Namespace) -> None:
    if (options.target is None) == (options.lattice is None):
        raise UsageError("pass either a TARGET file or --lattice NX,NY,NZ")
    if options.target and options.bounds:
        raise UsageError("--bounds is for --lattice, not for a TARGET file; leave it out")
    if options.lattice and (options.cells or options.target_coords):
        raise UsageError("--cells and --target-coords are for a TARGET file; leave them out")
    if options.save_model and options.save_model.resolve() == options.output.resolve():
        raise UsageError("--save-model and --output name one file; choose two")
    checked_settings(**given(options, *_FIT))
    check_format(options.output)
    for path in given(options, "output", "save_model").values():
        check_output(path, options.overwrite)


def _samples(options: Namespace) -> Samples:
    samples = read_samples(options.source, options.coords, options.field, options.missing)
    print(f"{options.source.name}: {counted(len(samples.points), 'sample')}")
    print_notes(samples.notes)
    fields = {n: values for n, values in samples.fields.items() if not is_identifier(n, values)}
    if not options.field and 0 < len(fields) < len(samples.fields):
        names = listed(name for name in samples.fields if name not in fields)
        print_notes([f"Identifiers are not transferred unless --field names them: {names}."])
        samples = replace(samples, fields=fields)
    if not samples.fields:
        raise ValueError(f"{options.source.name} has no field to transfer; pass it as TARGET")
    if options.save_model and len(groups := sample_groups(samples)) > 1:
        first, second = (listed(columns) for _, columns in groups[:2])
        raise ValueError(
            f"one model has one set of samples, but {first} and {second} are missing at different "
            "ones; choose fields with --field, or leave out --save-model"
        )
    return samples


def _target(options: Namespace, bounds: tuple[float, ...]) -> Target:
    if options.lattice:
        target = lattice_target((options.lattice * 3)[:3], options.bounds or bounds)
    else:
        target = read_target(options.target, options.target_coords, options.cells)
        print(f"{options.target.name}: {counted(len(target.points), 'target')}")
        print_notes(target.notes)
        if unplaced := int((~np.isfinite(target.points).all(axis=1)).sum()):
            print_notes(
                [f"No value is given to {counted(unplaced, 'row')} with a missing coordinate."]
            )
    check_format(options.output, target)
    return target


def _print_estimates(source: Source) -> None:
    def figure(value: float, form: str = ".3g") -> str:
        return format(value, form) if math.isfinite(value) else "-"

    print("Estimated error:")
    rows = [["field", "RMS", "RMS / std", "largest", "measured"]]
    for each in source.estimates:
        relative = each.rms / each.deviation if each.deviation else math.nan
        rows.append([each.name, figure(each.rms), figure(relative), figure(each.max), each.how])
    print_table(rows)
    print_notes(dict.fromkeys(f"Warning: {w}" for model in source.models for w in model.warnings))
