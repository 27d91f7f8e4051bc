"""Transfer on the page: a target is uploaded, shown as a view, and downloaded with the field."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from fmt_core import ReadError, transfer
from fmt_core._front_ends import AlreadyFitted
from fmt_core._system.diagnostic import as_diagnostic
from fmt_viewer._compute.fields import Fields
from fmt_viewer._compute.jobs import Job
from fmt_viewer._limits import HEAVY_FILE_BYTES
from fmt_viewer._page.controls import Control
from fmt_viewer._page.desk import Desk, Message
from fmt_viewer._page.downloads import finished_result, send_file, shown_model
from fmt_viewer._page.upload import Upload
from fmt_viewer._page.wording import in_page_words
from fmt_viewer._settings.declared import opening_for, shows_samples
from fmt_viewer._sources.dataset import named_bytes
from fmt_viewer._sources.target import Target, target_of_upload

# A target in one of these can be had back in it.
_OWN_FORMATS = (".vtp", ".vtk", ".vti", ".vtr", ".vts", ".npz", ".parquet", ".nc")

_OPTIONS = [
    Control("switch", name, label, help, "", [("", "Off"), ("on", "On")], local=True)
    for name, label, help in (
        ("all_fields", "All fields", "Every field of the source, and not only the one shown."),
        ("with_error", "Estimated error", "Add each field's estimated RMS error."),
        ("with_gradient", "Gradient", "Add each field's gradient."),
    )
]


def _formats(target: Target) -> list[str]:
    own = Path(target.name).suffix.lower()
    usual = [".csv", ".vtu"] if target.centres is None else [".vtu", ".csv"]
    return [own, *usual] if own in _OWN_FORMATS else usual


def _source(fields: Fields, all_fields: bool) -> tuple[Any, dict[str, Any]]:
    """The source of the transfer and its settings. The field that is shown comes from its fit."""
    chosen = None if all_fields else [fields.field_name]
    if fields.table is None:
        return shown_model(fields), {"fields": chosen}
    settings = fields.fit_settings()
    model = fields.at_level(fields.fit().own)
    source = AlreadyFitted(fields.table, fields.field_name, settings, model)
    # To `transfer`, the bounds are a lattice's. The others were chosen for the field that is shown.
    apart = ("bounds", "labels", "log", "sigma", "tau", "value_range")
    for_others = {name: value for name, value in settings.items() if name not in apart}
    return source, for_others | {"fields": chosen}


class _File(NamedTuple):
    """An uploaded target, and the coordinate columns with which it was last read."""

    name: str
    data: bytes
    coords: Any


class Transferring:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._upload = desk, Upload()
        self._file: _File | None = None
        #: The numeric columns of a table whose coordinates could not be told.
        self._unplaced: tuple[str, ...] = ()
        self._report: list[tuple[str, bool]] = []

    def take_piece(self, message: Message) -> None:
        s = self._desk.settings
        name, data = self._upload.take(message, self._desk.page)
        if data is not None:
            if self._file is not None:  # These were chosen for the last file.
                self._file = None
                s.param.update(target_coords=None, target_units=None)
            self._read(_File(name, data, s.target_coords))

    def follow_settings(self) -> None:
        """Read the target again if other columns have been chosen for it."""
        coords = self._desk.settings.target_coords
        if self._file is not None and self._file.coords != coords:
            self._read(self._file._replace(coords=coords))

    def _read(self, file: _File) -> None:
        def read(_: Job) -> Target:
            try:
                return target_of_upload(file.data, file.name, file.coords)
            except ReadError as error:
                if error.option != "coords":
                    raise
                self._unplaced = error.columns
                # The columns under Data are the source's, so the usual remedy would mislead.
                raise ValueError(
                    f"{file.name}: {error.cause}; name its columns x, y and z, or choose them "
                    "under Transfer."
                ) from None

        self._file, self._unplaced, heavy = file, (), len(file.data) > HEAVY_FILE_BYTES
        self._desk.errands.start("target", f"Reading {file.name}", read, self._show, heavy=heavy)

    def _show(self, target: Target | None) -> None:
        """The target takes the third view's place, so that the views stay large."""
        s, self._report = self._desk.settings, []
        views = [name for name in s.views if name != "target"]
        third = opening_for(s._dataset if shows_samples(s) else None)["views"][2]
        if target is not None:
            views = [name for name in views if name not in (third, "octree") or len(views) < 3]
            views.append("target")
        elif len(views) < 3:
            views.append(third)
        s.param.update(_target=target, views=views)

    def change(self, message: Message) -> None:
        """Choose a mesh's cells or its points, or with None, put the target away."""
        target, at_cells = self._desk.settings._target, message["at_cells"]
        if at_cells is not None:
            self._show(replace(target, at_cells=bool(at_cells)))
            return
        self._file, self._unplaced = None, ()
        self._desk.settings.param.update(target_coords=None, target_units=None)
        self._show(None)

    def send(self, message: Message) -> None:
        desk, options = self._desk, message["options"]
        target, result = desk.settings._target, finished_result(desk)
        formats, target_units = _formats(target), desk.settings.target_units
        name = f"{Path(target.name).stem}-transferred{formats[formats.index(message['format'])]}"
        conserve = desk.settings.conserve
        all_fields, error, gradient = (bool(options[control.name]) for control in _OPTIONS)

        def write(job: Job, path: Path) -> None:
            fields = desk.runner.fields_of(result, job)
            source, settings = _source(fields, all_fields)
            if fields.table is not None:
                settings["conserve"] = conserve
            lines: list[str] = []
            try:
                transfer(
                    source,
                    named_bytes(target.data, target.name),
                    output=path,
                    target_coords=target.chosen_coords,
                    target_units=target_units,
                    cells=target.at_cells,
                    error=error,
                    gradient=gradient,
                    mask=result.settings.hide_uncovered or fields.function is not None,
                    report=lines.append,
                    progress=job.report,
                    **settings,
                )
            except ValueError as error_met:
                raise ValueError(in_page_words(error_met).replace(str(path), name)) from None
            self._report = [
                (
                    in_page_words(line).replace(str(path), name),
                    as_diagnostic(line).code == "report-row",
                )
                for line in lines
            ]

        send_file(desk, name, write, heavy=len(target.data) > HEAVY_FILE_BYTES)

    def description(self) -> dict[str, Any] | None:
        """The target. Each line of its `report` comes with whether it is a row of a table."""
        if (target := self._desk.settings._target) is None:
            return None
        return {
            "name": target.name,
            "at_cells": None if target.centres is None else target.at_cells,
            "doubts": [in_page_words(doubt) for doubt in target.as_read.doubts],
            "options": _OPTIONS,
            "formats": _formats(target),
            "report": self._report,
        }

    def columns(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The columns of the target that could be its coordinates, and those that are."""
        target = self._desk.settings._target
        if self._unplaced or target is None or target.as_read.mesh is not None:
            return self._unplaced, ()
        columns = target.as_read.columns.items()
        numeric = tuple(name for name, own in columns if own.ndim == 1 and own.dtype.kind in "iuf")
        return numeric, target.as_read.coords
