"""Opening an uploaded file."""

from fmt_viewer._dataset import Dataset, dataset_of_upload
from fmt_viewer._limits import HEAVY_FILE_BYTES
from fmt_viewer._page.desk import Desk, Message
from fmt_viewer._page.sources import Sources
from fmt_viewer._page.upload import Upload


class Opening:
    def __init__(self, desk: Desk, sources: Sources) -> None:
        self._desk, self._sources, self._upload = desk, sources, Upload()

    def take_piece(self, message: Message) -> None:
        desk = self._desk
        try:
            name, data = self._upload.add(message)
        except ValueError:
            desk.page.send("piece", accepted=False)
            raise
        desk.page.send("piece", accepted=True)
        if data is not None:
            desk.errands.start(
                "upload",
                f"Reading {name}",
                lambda _: dataset_of_upload(data, name),
                self._open,
                heavy=len(data) > HEAVY_FILE_BYTES,
            )

    def _open(self, dataset: Dataset) -> None:
        self._desk.notices.clear()
        self._sources.open(dataset)
        self._desk.page.send("opened")
