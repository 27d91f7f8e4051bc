"""Opening an uploaded file, with a second try at columns of the user's choosing."""

from typing import Any

from fmt_core import ReadError
from fmt_core._system.diagnostic import as_diagnostic
from fmt_viewer._compute.jobs import Job
from fmt_viewer._limits import HEAVY_FILE_BYTES
from fmt_viewer._page.desk import Desk, Message
from fmt_viewer._page.sources import Sources
from fmt_viewer._page.upload import Upload
from fmt_viewer._settings.checks import coords
from fmt_viewer._settings.declared import READING
from fmt_viewer._sources.dataset import Dataset, dataset_of_upload

_MOST_COLUMNS, _LONGEST_CELL = 200, 120


class Opening:
    def __init__(self, desk: Desk, sources: Sources) -> None:
        self._desk, self._sources, self._upload = desk, sources, Upload()
        self._unread: tuple[str, bytes] | None = None
        #: The first rows of a file that could not be read, for the page to show.
        self.preview: dict[str, Any] | None = None

    def take_piece(self, message: Message) -> None:
        name, data = self._upload.take(message, self._desk.page)
        if data is not None:
            linked = self._sources.awaiting_upload
            self._read(name, data, {option: linked.get(option) for option in READING})

    def choose_columns(self, message: Message) -> None:
        """No columns give the file up."""
        if self._unread is not None and message["columns"]:
            self._read(*self._unread, {"coords": coords(message["columns"])})
        else:
            self._unread = self.preview = None

    def _read(self, name: str, data: bytes, reading: dict[str, Any]) -> None:
        def work(_: Job) -> Dataset | ReadError:
            try:
                return dataset_of_upload(data, name, **reading)
            except ReadError as error:
                return error.with_traceback(None)

        def then(found: Dataset | ReadError) -> None:
            if isinstance(found, ReadError):
                return self._refuse(name, data, found)
            self._unread = self.preview = None
            self._desk.notices.clear()
            self._sources.open(found)
            self._desk.page.send("opened")

        heavy = len(data) > HEAVY_FILE_BYTES
        self._desk.errands.start("upload", f"Reading {name}", work, then, heavy=heavy)

    def _refuse(self, name: str, data: bytes, error: ReadError) -> None:
        self._desk.notices["request"] = as_diagnostic(error)
        self._unread = (name, data) if error.columns else None
        rows = [[cell[:_LONGEST_CELL] for cell in row[:_MOST_COLUMNS]] for row in error.rows]
        columns = error.columns[:_MOST_COLUMNS]
        self.preview = {"name": name, "columns": columns, "rows": rows} if rows or columns else None
        if self.preview:
            self._desk.page.send("opened")
