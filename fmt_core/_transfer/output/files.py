"""Saving transferred fields beside what their target already holds."""

import tempfile
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from fmt_core._data.frame import Frame
from fmt_core._system.atomic import atomic_path
from fmt_core._system.vtk_save import KINDS, save_mesh
from fmt_core._system.workers import Progress
from fmt_core._transfer.components import plain
from fmt_core._transfer.output import datasets
from fmt_core._transfer.output.naming import make_room
from fmt_core._transfer.output.objects import as_columns, as_dataset
from fmt_core._transfer.output.pvd import write_collection
from fmt_core._transfer.output.series import Step, stacked
from fmt_core._transfer.output.tables import write_csv, write_netcdf, write_npz, write_parquet
from fmt_core._transfer.report import Report
from fmt_core._transfer.target import Target

_MESHES = (*KINDS, ".vtk", ".vtm")
_SERIES = (".csv", ".npz", ".parquet", ".nc", ".pvd")
# The libraries that a format needs, and the extra that installs them.
_OPTIONAL = {".nc": (("xarray", "h5netcdf"), "netcdf"), ".parquet": (("pyarrow",), "parquet")}


def check_format(path: Path, is_series: bool, target: Target | None = None) -> None:
    suffix = path.suffix.lower()
    if is_series and suffix in _MESHES:
        raise ValueError(f"a {suffix} file holds one step; write a series as {' '.join(_SERIES)}")
    if suffix not in (known := (*_SERIES, *_MESHES)):
        raise ValueError(f"{path.name} has no known suffix; pass one of {' '.join(known)}")
    libraries, extra = _OPTIONAL.get(suffix, ((), ""))
    for library in libraries:
        if not find_spec(library):
            raise ValueError(
                f"{suffix} is written with {library}, which is not installed; "
                f'pip install "fmt-viewer[{extra}]"'
            )
    if target is not None and suffix in _MESHES:
        datasets.mesh_for(target, suffix)


def check_writable(
    path: Path, target: Target, examples: dict[str, np.ndarray], is_series: bool
) -> None:
    """Write a few rows with every name and every text, so that no fit is made in vain."""
    own = {name: column for name, column in target.columns.items() if target.mesh is None}
    rows = [
        {n: _distinct(a) if a.dtype.kind in "OU" else a[:1] for n, a in arrays.items()}
        for arrays in (own, examples)
    ]
    texts = (t for a in (rows[0] | rows[1]).values() if a.dtype.kind in "OU" for t in a.tolist())
    if all(str(text).isascii() and str(text).isprintable() for text in (*own, *examples, *texts)):
        return
    count = max(len(array) for arrays in rows for array in arrays.values())
    own, fields = ({n: a[np.arange(count) % len(a)] for n, a in each.items()} for each in rows)
    small = Target(
        np.zeros((count, 3)), own, Frame(names=tuple(name for name in target.coords if name in own))
    )
    suffix = ".vtu" if path.suffix.lower() in KINDS else path.suffix
    with tempfile.TemporaryDirectory() as folder:
        try:
            steps, quiet = [Step(0.0, fields)], Report(lambda line: None)
            write_result(Path(folder, f"trial{suffix}"), small, steps, is_series, quiet, bool)
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"a name or a label cannot be written as {path.suffix} ({error}); change it, or "
                "choose another format"
            ) from None


def _distinct(texts: np.ndarray) -> np.ndarray:
    return np.array(list(dict.fromkeys(map(str, texts.ravel().tolist()))), object)


def write_result(
    path: Path,
    target: Target,
    steps: Iterable[Step],
    is_series: bool,
    report: Report,
    progress: Progress,
) -> None:
    """Write in the format that the suffix names."""
    suffix = path.suffix.lower()
    if suffix == ".pvd":
        mesh = datasets.mesh_of(target)
        kind = next((each for each, name in KINDS.items() if mesh.IsA(f"vtk{name}")), ".vtu")
        meshes = ((s.time, datasets.with_fields(target, s.fields, kind, report)) for s in steps)
        write_collection(path, meshes, kind)
        return
    labels, fields = stacked(steps)
    times = labels if is_series else None
    progress(0.0)
    if suffix in _MESHES:
        save_mesh(datasets.with_fields(target, fields, suffix, report), path)
        return
    with atomic_path(path) as scratch:
        if suffix == ".nc":
            write_netcdf(scratch, as_dataset(target, fields, times, report, split=True))
        elif suffix == ".npz":
            write_npz(scratch, _as_arrays(target, fields, times, report))
        else:
            write = write_csv if suffix == ".csv" else write_parquet
            write(scratch, as_columns(target, fields, times, report), progress)


def _as_arrays(
    target: Target, fields: dict[str, np.ndarray], times: np.ndarray | None, report: Report
) -> dict[str, np.ndarray]:
    fixed = {"points": target.points} | ({} if times is None else {"time": times})
    own = {name: column for name, column in target.columns.items() if name not in target.coords}
    own = {f"{name} (target)" if name in fixed else name: column for name, column in own.items()}
    fields, renamed = make_room(fields, own, fixed, report)
    if times is not None:
        fields = {name: a.reshape(len(times), -1, *a.shape[1:]) for name, a in fields.items()}
    own = {renamed.get(name, name): column for name, column in own.items()}
    return fixed | own | {name: plain(array) for name, array in fields.items()}
