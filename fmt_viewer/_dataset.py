"""A user's own samples: from arrays, a file or an upload."""

import os
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fmt_core import Samples, read_samples
from fmt_core._files.reading import read_upload
from fmt_core._files.reading.names import find_name
from fmt_core._input.arrays import checked_samples, require_finite
from fmt_viewer._limits import MAX_GRID_SIZE


@dataclass(frozen=True, eq=False)
class Dataset:
    """Samples as first read, and the way to read them with other coordinates or missing value."""

    name: str
    samples: Samples
    path: str | None = None
    reader: Callable[..., Samples] | None = None
    options: tuple[Any, Any] = (None, None)
    #: Stands for the data in cache keys, which must not keep it alive.
    key: uuid.UUID = field(default_factory=uuid.uuid4)

    def __post_init__(self) -> None:
        _require_within_limit(len(self.samples.points))
        scalar_name(self.samples, None)

    def read(self, coords: Any, missing: float | None) -> Samples:
        if self.reader is None or (coords, missing) == self.options:
            return self.samples
        return self.reader(coords=coords, missing=missing)


def _require_within_limit(count: int) -> None:
    if count > MAX_GRID_SIZE:
        raise ValueError(
            f"there are {count:,} samples and the viewer takes at most {MAX_GRID_SIZE:,}; "
            "pass a subset, or use FMTInterpolator directly"
        )


def dataset_of_arrays(points: ArrayLike, values: ArrayLike) -> Dataset:
    points, values = checked_samples(points, values)
    _require_within_limit(len(points))
    require_finite("points", points)
    require_finite("values", values.reshape(len(values), -1))
    fields = {"value": np.array(values, dtype=complex if values.dtype.kind == "c" else float)}
    return Dataset("Samples", Samples(np.array(points, dtype=float), fields))


def dataset_of_file(path: str | os.PathLike[str], coords: Any, missing: float | None) -> Dataset:
    reader = partial(read_samples, Path(path).absolute())
    samples = read_samples(path, coords=coords, missing=missing)
    return Dataset(Path(path).name, samples, os.fspath(path), reader, (coords, missing))


def dataset_of_upload(data: bytes, name: str) -> Dataset:
    reader = partial(read_upload, data, name)
    return Dataset(name, reader(), name, reader)


def scalar_name(samples: Samples, wanted: str | None) -> str:
    """The scalar that `wanted` means: by default the first, and for a vector its magnitude."""
    if not samples.scalars:
        raise ValueError("the file has points but no field to interpolate; choose one with values")
    if wanted is None:
        return samples.scalars[0]
    name = find_name(wanted, list(dict.fromkeys([*samples.fields, *samples.scalars])))
    if name in samples.scalars:
        return name
    return find_name(
        f"|{name}|" if f"|{name}|" in samples.scalars else f"{name}[0]", samples.scalars
    )
