"""Transfer on the page: a target is uploaded, shown as a view, and downloaded with the field."""

import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fmt_core import ReadError, transfer
from fmt_viewer._compute.fields import Fields
from fmt_viewer._compute.jobs import Job
from fmt_viewer._limits import HEAVY_FILE_BYTES
from fmt_viewer._page.controls import Control
from fmt_viewer._page.desk import Desk, Message
from fmt_viewer._page.downloads import finished_result, send_file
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
    """Samples are fitted again with the page's settings, so the file is what the command gives."""
    chosen = None if all_fields else [fields.field_name]
    if fields.table is None:
        model = copy.copy(fields.model)
        if fields.saved is None:
            model.names = [fields.field_name]
        return model, {"fields": chosen if fields.field_name in (model.names or ()) else None}
    settings = {} if fields.labels else fields.fit_settings()
    settings.pop("bounds", None)  # To `transfer`, they are a lattice's.
    settings |= {"parts": fields.settings.parts, "units": fields.settings.units}
    if fields.model is not fields.fit().model and not fields.model.uses_cells:
        settings["max_depth"] = fields.model.depth
    if all_fields:  # These were chosen for the field that is shown.
        for name in ("tau", "value_range", "log", "sigma"):
            settings.pop(name, None)
    is_carried = not all_fields or fields.field_name in fields.table.fields
    labels = {fields.field_name: fields.labels is not None} if is_carried else None
    return fields.table, settings | {"fields": chosen, "labels": labels}


class Transferring:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._upload = desk, Upload()
        self._report: list[str] = []

    def take_piece(self, message: Message) -> None:
        desk = self._desk
        name, data = self._upload.take(message, desk.page)
        if data is not None:
            heavy = len(data) > HEAVY_FILE_BYTES
            work = partial(_read, data, name)
            desk.errands.start("target", f"Reading {name}", work, self._show, heavy=heavy)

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
        self._show(None if at_cells is None else replace(target, at_cells=bool(at_cells)))

    def send(self, message: Message) -> None:
        desk, options = self._desk, message["options"]
        target, result = desk.settings._target, finished_result(desk)
        formats = _formats(target)
        name = f"{Path(target.name).stem}-transferred{formats[formats.index(message['format'])]}"
        all_fields, error, gradient = (bool(options[control.name]) for control in _OPTIONS)

        def write(job: Job, path: Path) -> None:
            fields = desk.runner.fields_of(result, job)
            source, settings = _source(fields, all_fields)
            lines: list[str] = []
            try:
                transfer(
                    source,
                    named_bytes(target.data, target.name),
                    output=path,
                    cells=target.at_cells,
                    error=error,
                    gradient=gradient,
                    mask=result.settings.hide_uncovered or fields.function is not None,
                    report=lines.append,
                    progress=job.report,
                    **settings,
                )
            except ValueError as refusal:
                raise ValueError(str(refusal).replace(str(path), name)) from None
            names = (fields.field_name, target.name)
            self._report = [in_page_words(line.replace(str(path), name), names) for line in lines]

        send_file(desk, name, write, heavy=len(target.data) > HEAVY_FILE_BYTES)

    def description(self) -> dict[str, Any] | None:
        if (target := self._desk.settings._target) is None:
            return None
        return {
            "name": target.name,
            "at_cells": None if target.centres is None else target.at_cells,
            "doubts": [in_page_words(doubt) for doubt in target.samples.doubts],
            "options": _OPTIONS,
            "formats": _formats(target),
            "report": self._report,
        }


def _read(data: bytes, name: str, _: Job) -> Target:
    try:
        return target_of_upload(data, name)
    except ReadError as error:
        # The columns under Data are the source's, so the usual remedy would mislead.
        if error.option == "coords":
            raise ValueError(f"{name}: {error.cause}; name its columns x, y and z.") from None
        raise
