"""A user's own data: samples from arrays, an object, a file or an upload, or a saved model."""

import io
import os
import tempfile
import uuid
import warnings
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from fmt_core import (
    FMTInterpolator,
    LabelInterpolator,
    ReadError,
    Samples,
    SamplingWarning,
    read_samples,
)
from fmt_core._system.addresses import fetched, is_address
from fmt_viewer._limits import MAX_GRID_SIZE, MAX_UPLOADED_MODEL_BYTES
from fmt_viewer._sources.opening import first_picture
from fmt_viewer._sources.saved_model import SavedModel

# The page shows these from `samples.doubts`. `catch_warnings` is not safe on threads.
warnings.filterwarnings("ignore", category=SamplingWarning, module=__name__)


@dataclass(frozen=True, eq=False)
class Dataset:
    """What was first read, with the `options` of reading, and the way to read it with others."""

    name: str
    content: Samples | SavedModel
    path: str | None = None
    reader: Callable[..., Samples] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Stands for the data in cache keys, which must not keep it alive.
    key: uuid.UUID = field(default_factory=uuid.uuid4)

    def __post_init__(self) -> None:
        _require_within_limit(self.size)
        self.check(None)

    @property
    def saved(self) -> SavedModel | None:
        return self.content if isinstance(self.content, SavedModel) else None

    @property
    def size(self) -> int:
        """The number of samples."""
        return len(self.content.points) if isinstance(self.content, Samples) else 0

    @property
    def notes(self) -> tuple[str, ...]:
        """What was read, apart from the doubts, which were given as warnings."""
        doubts = getattr(self.content, "doubts", ())
        return tuple(note for note in self.content.notes if note not in doubts)

    @cached_property
    def first_picture(self) -> dict[str, Any]:
        return first_picture(self.content)

    def check(self, field: str | None) -> None:
        """Refuse a `field` that is not there."""
        field_name(self.content, field)

    def read(self, **options: Any) -> Samples:
        assert isinstance(self.content, Samples)
        if self.reader is None or repr(_given(options)) == repr(self.options):
            return self.content
        samples = self.reader(**options)
        _require_within_limit(len(samples.points))
        return samples


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in sorted(options.items()) if value is not None}


def _require_within_limit(count: int) -> None:
    if count > MAX_GRID_SIZE:
        raise ValueError(
            f"there are {count:,} samples and the viewer takes at most {MAX_GRID_SIZE:,}; "
            "use a subset"
        )


def coordinate_names(table: Samples) -> tuple[str, ...]:
    """A name for each coordinate, also for a mesh, and where one column holds them all."""
    return table.coords if len(table.coords) > 1 else tuple("xyz"[: 3 - table.system.flat])


def field_names(content: Samples | SavedModel) -> tuple[str, ...]:
    """What can be shown: the scalars, and then the columns of text."""
    return (*content.scalars, *(content.texts if isinstance(content, Samples) else ()))


_label_names: WeakKeyDictionary[Samples, tuple[str, ...]] = WeakKeyDictionary()


def label_names(table: Samples) -> tuple[str, ...]:
    """The fields that could name parts. The controls ask after every change, so they are kept."""
    if table not in _label_names:
        numbers = (n for n in table.fields if LabelInterpolator.suits(n, table.field(n)[1]))
        _label_names[table] = (*table.texts, *numbers)
    return _label_names[table]


def field_name(content: Samples | SavedModel, wanted: str | None) -> str:
    """The one of `field_names` that `wanted` means: by default the first."""
    names = field_names(content)
    if wanted in names or (wanted is None and names):
        return wanted or names[0]
    return content.scalar_name(wanted)


def _array(name: str, given: ArrayLike, kinds: str) -> np.ndarray:
    try:
        array = np.asarray(given)
        if np.ma.is_masked(given):
            array = np.where(np.ma.getmask(given), np.nan, array)
        if array.dtype.kind in kinds + "O":
            return array.astype(float) if array.dtype.kind == "O" else array
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} is not a full array of numbers; pass one with no gaps")


def dataset_of_arrays(points: ArrayLike, values: ArrayLike) -> Dataset:
    places, found = _array("points", points, "iuf"), _array("values", values, "biufc")
    if places.ndim != 2 or places.shape[1] not in (2, 3) or not len(places):
        raise ValueError(f"points has shape {places.shape}; pass (N, 3), or (N, 2) for a plane")
    if found.ndim not in (1, 2) or len(found) != len(places) or not found.size:
        raise ValueError(
            f"values has shape {found.shape} but points has {len(places)} rows; "
            "pass one value, or one row of values, for each point"
        )
    _require_within_limit(len(places))
    for name, array in (("points", places), ("values", found)):
        if not (finite := np.isfinite(array).reshape(len(array), -1).all(axis=1)).all():
            raise ValueError(f"{name} is not finite in row {finite.argmin()}; leave such rows out")
    padded = np.zeros((len(places), 3))
    padded[:, : places.shape[1]] = places
    fields = {"value": np.array(found, dtype=complex if found.dtype.kind == "c" else float)}
    return Dataset("Samples", Samples(padded, fields, dtypes={"value": found.dtype}))


def _read(source: Any, **options: Any) -> Samples:
    """Called from here, so that the filter above applies."""
    return read_samples(source, **options)


def _doubted(dataset: Dataset) -> Dataset:
    """A script may never show the page, so it gets the warnings of its own first read."""
    for doubt in getattr(dataset.content, "doubts", ()):
        warnings.warn(doubt, SamplingWarning, stacklevel=4)
    return dataset


def dataset_of_object(source: Any, **reading: Any) -> Dataset:
    """Of a PyVista data set, a DataFrame or an xarray object, or of what was read or fitted."""
    if isinstance(source, FMTInterpolator):
        return Dataset("Model", SavedModel(source))
    if isinstance(source, Samples):
        return Dataset("Samples", source)
    reader = partial(_read, source)
    return _doubted(Dataset("Samples", reader(**reading), None, reader, _given(reading)))


def dataset_of_file(path: str | os.PathLike[str], **reading: Any) -> Dataset:
    name = Path(path).name
    reader = partial(_read, path if is_address(path) else Path(path).absolute())
    try:
        samples = _read(path, **reading)
        return _doubted(Dataset(name, samples, os.fspath(path), reader, _given(reading)))
    except ReadError as error:
        if not error.is_model:
            raise
    with fetched(path) as local:
        return Dataset(name, SavedModel(FMTInterpolator.load(local)), os.fspath(path))


def named_bytes(data: bytes, name: str) -> io.BytesIO:
    """An upload as `fmt_core` takes one: it is then read under limits, and can name no file."""
    file = io.BytesIO(data)
    file.name = name
    return file


def _load_upload(data: bytes, name: str) -> FMTInterpolator:
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    except (zipfile.BadZipFile, NotImplementedError):
        raise ValueError(f"{name} is a damaged model; download it again") from None
    if size > MAX_UPLOADED_MODEL_BYTES:
        raise ValueError(
            f"{name} unpacks to {size / 1e6:,.0f} MB, and uploaded models are limited to "
            f"{MAX_UPLOADED_MODEL_BYTES / 1e6:g} MB; open it with `fmt-viewer serve FILE` instead"
        )
    with tempfile.TemporaryDirectory(prefix="fmt-upload-") as folder:
        (path := Path(folder, "model.fmt")).write_bytes(data)
        try:
            return FMTInterpolator.load(path)
        except ValueError as error:
            raise ValueError(str(error).replace(str(path), name)) from None


def dataset_of_upload(data: bytes, name: str, **reading: Any) -> Dataset:
    def reader(**options: Any) -> Samples:
        return _read(named_bytes(data, name), **options)

    try:
        return Dataset(name, reader(**reading), name, reader, _given(reading))
    except ReadError as error:
        if not error.is_model:
            raise
    return Dataset(name, SavedModel(_load_upload(data, name)), name)
