"""A model as a header and named arrays, and back. docs/saved-format.md has the same layout."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fmt_core._data.kinds import Labels
from fmt_core._model.decoded import Decoding
from fmt_core._model.model import Form, Model
from fmt_core._saved import earlier, interpolants, meaning
from fmt_core._saved.checks import require, switch, texts
from fmt_core._saved.members import Reader, Writer
from fmt_core._system.arguments import whole_number

FORMAT = "fmt-model"
#: The version of the format that is written.
VERSION = 4


def to_arrays(model: Model) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header and the arrays of `model`, in the present format."""
    writer, decoding, form = Writer(), model.decoding, model.form
    header = {
        "format": FORMAT,
        "version": VERSION,
        "names": None if form.names is None else list(form.names),
        "value_shape": list(form.shape),
        "complex": form.is_complex,
        "record": meaning.entry_of_record(model.record),
        "frame": meaning.entry_of_frame(model.frame),
        "columns": list(map(meaning.entry_of_column, form.columns)),
        "kinds": [meaning.entry_of_kind(kind, writer) for kind in decoding.kinds],
        "chosen": list(decoding.chosen),
        "bounds": decoding.bounds and interpolants.entry_of_bounds(decoding.bounds, writer),
        "interpolant": interpolants.entry_of(model.fitted, writer),
    }
    return header, writer.members()


def from_arrays(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Model:
    """Raises ValueError, KeyError or TypeError if they do not describe a model."""
    version = whole_number("the model's format version", header["version"], 1, VERSION)
    if version < 4:
        return earlier.restored(header, arrays)
    reader = Reader(arrays)
    kinds = tuple(meaning.restored_kind(entry, reader) for entry in header["kinds"])
    n_own = sum(kind.width for kind in kinds)
    chosen = tuple(whole_number("a column", each, 0, n_own - 1) for each in header["chosen"])
    bounds = None
    if header["bounds"] is not None:
        bounds = interpolants.restored_bounds(header["bounds"], reader, len(chosen))
    fitted = interpolants.restored(header["interpolant"], reader)
    require(fitted.width == sum(kind.fitted_width for kind in kinds), "a field has no kind")
    require(len({isinstance(kind, Labels) for kind in kinds}) == 1, "labels stand beside amounts")
    shape = tuple(whole_number("value_shape", each, 1) for each in header["value_shape"])
    is_complex, columns = (
        switch(header["complex"]),
        tuple(map(meaning.restored_column, header["columns"])),
    )
    count = math.prod(shape)
    require(
        len(shape) <= 1 and len(columns) == len(chosen) == count * (1 + is_complex), "bad columns"
    )
    names = None if header["names"] is None else texts(header["names"], "names")
    require(names is None or len(names) == count, "bad names")
    frame, record = (
        meaning.restored_frame(header["frame"]),
        meaning.restored_record(header["record"]),
    )
    form = Form(columns, shape, is_complex, names)
    return Model(fitted, Decoding(kinds, chosen, bounds), frame, form, record)
