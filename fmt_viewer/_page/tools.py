"""What a page offers: the requests that it may send, and the controls that it shows."""

from collections.abc import Callable
from functools import partial
from typing import Any

from fmt_viewer._limits import MAX_PICTURE_SIDE, MAX_UPLOAD_BYTES
from fmt_viewer._packing import packed
from fmt_viewer._page.adviser import Adviser
from fmt_viewer._page.controls import SECTIONS, Controls
from fmt_viewer._page.desk import Desk, Message
from fmt_viewer._page.downloads import DOWNLOADS, send_download
from fmt_viewer._page.figure_downloads import send_figure
from fmt_viewer._page.opening import Opening
from fmt_viewer._page.picking import pick_leaf
from fmt_viewer._page.picture_controls import picture_controls
from fmt_viewer._page.presets import PRESETS
from fmt_viewer._page.probing import Probing
from fmt_viewer._page.snippet import python_for
from fmt_viewer._page.sources import Sources
from fmt_viewer._page.study import STUDY_CONTROLS, Study
from fmt_viewer._page.tables import send_line_table, send_next_table
from fmt_viewer._page.transferring import Transferring
from fmt_viewer._page.upload import PIECE_BYTES
from fmt_viewer._scene.description import VIEW_NAMES
from fmt_viewer._settings.declared import shows_samples
from fmt_viewer._settings.text import encode


class Tools:
    """`handlers` answer requests by their kind, and refuse one by raising ValueError."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self.sources = Sources(desk)
        self._adviser, self._probing = Adviser(desk), Probing(desk)
        self._opening = Opening(desk, self.sources)
        self._transferring = Transferring(desk)
        self._study = Study(lambda study: desk.page.put(study=packed(study)), desk.post)
        self.handlers: dict[str, Callable[[Message], object]] = {
            "set": self.sources.set,
            "preset": self.sources.preset,
            "pick": partial(pick_leaf, desk),
            "probe": self._probing.ask,
            "line table": lambda _: send_line_table(desk),
            "next table": lambda _: send_next_table(desk),
            "advise": self._adviser.look_further,
            "columns": self._opening.choose_columns,
            "upload": self._opening.take_piece,
            "download": partial(send_download, desk),
            "target": self._transferring.take_piece,
            "change target": self._transferring.change,
            "transfer": self._transferring.send,
            "figure": partial(send_figure, desk),
            "study file": lambda message: self._study.send(desk, message["name"]),
            "study": lambda message: self._study.start(desk.settings, message["options"]),
            "stop study": lambda _: self._study.cancel(),
            "dismiss": lambda message: desk.notices.pop(message["topic"], None),
        }

    def follow_settings(self) -> None:
        """Called when a setting has changed."""
        self.sources.remember()
        self._adviser.follow_settings()
        self._transferring.follow_settings()

    def follow_result(self) -> None:
        """Called when the desk has a new result, before it is shown."""
        self._adviser.follow_result()

    def cancel(self) -> None:
        self._desk.errands.cancel()
        self._adviser.cancel()
        self._probing.cancel()
        self._study.cancel()

    def description(self) -> dict[str, Any]:
        desk, s = self._desk, self._desk.settings
        controls = Controls(s, desk.result, self.sources.offered(), self._transferring.columns())
        return {
            **{section: controls.of_section(section) for section in SECTIONS},
            "picture": picture_controls(desk.result),
            "study": STUDY_CONTROLS,
            "presets": [(preset.label, preset.help) for preset in PRESETS],
            "downloads": [(name, file.label, file.help) for name, file in DOWNLOADS.items()],
            "samples": shows_samples(s),
            "advice": self._adviser.description(),
            "target": self._transferring.description(),
            "swap": controls.swap(),
            "times": controls.times(),
            "preview": self._opening.preview,
            "line": encode("line", s.line),
            "view_names": VIEW_NAMES,
            "python": python_for(s),
            "camera": s.camera,
            "home": s._dataset.first_picture["camera"]
            if shows_samples(s) and not s.system
            else None,
            "opacity": float(s.opacity),
            "theme": s.theme,
            "errand": desk.errands.text,
            "limits": {"upload": MAX_UPLOAD_BYTES, "piece": PIECE_BYTES, "side": MAX_PICTURE_SIDE},
        }
