"""Receiving a file in pieces, each far smaller than any websocket's limit on a message."""

import base64
import re
from typing import Any

from fmt_viewer._limits import MAX_UPLOAD_BYTES
from fmt_viewer._page.component import Page

PIECE_BYTES = 2**20


class Upload:
    """One tab's file, as far as it has come."""

    def __init__(self) -> None:
        self._data = bytearray()

    def take(self, message: dict[str, Any], page: Page) -> tuple[str, bytes | None]:
        """`add` a piece, and tell the browser whether to send the next."""
        try:
            found = self.add(message)
        except ValueError:
            page.send("piece", accepted=False)
            raise
        page.send("piece", accepted=True)
        return found

    def add(self, message: dict[str, Any]) -> tuple[str, bytes | None]:
        """Take a piece. Returns the file's name, and its content once that is whole."""
        # The name is only ever a label and a suffix: folders in it mean nothing here.
        name = re.split(r"[/\\]", str(message["name"]))[-1][-120:]
        size, offset = int(message["size"]), int(message["offset"])
        data, self._data = (self._data if offset else bytearray()), bytearray()
        if size > MAX_UPLOAD_BYTES:
            raise ValueError(
                f"{name} is {size / 1e6:,.1f} MB, and uploads are limited to "
                f"{MAX_UPLOAD_BYTES / 1e6:g} MB; open it with `fmt-viewer serve FILE` instead"
            )
        in_order = offset == len(data)
        data += base64.b64decode(message["data"])
        if not in_order or len(data) > size:
            raise ValueError(f"the upload of {name} was interrupted; drop the file again")
        if len(data) == size:
            return name, bytes(data)
        self._data = data
        return name, None
