"""Writing a scene to a file."""

import os
import pickle
import sys
import tempfile
from pathlib import Path

from PIL import Image

from fmt_core._system.atomic import atomic_path
from fmt_core._system.child import ChildFailedError, run_in_child
from fmt_viewer._figure.paper import Paper
from fmt_viewer._figure.sheet import Sheet
from fmt_viewer._figure.standalone import standalone_html
from fmt_viewer._scene.description import Scene

_SECONDS = 600
# Lines and dots have their widths for a view this many units across, and are finer in a small one.
_FULL_WEIGHT_SIDE = 380
_OPENGL_FIX = {
    "linux": "install OSMesa (Debian, Ubuntu: apt install libosmesa6; "
    "Fedora: dnf install mesa-compat-libOSMesa)",
    "win32": "install a graphics driver, or put Mesa's osmesa.dll on the PATH",
}.get(sys.platform, "run it from a desktop session")


class DrawingError(RuntimeError):
    """The views could not be drawn on this machine."""


def write_figure(scene: Scene, path: str | os.PathLike[str], paper: Paper) -> None:
    """Write `scene` to `path`, whole or not at all. All formats but HTML need OpenGL."""
    if paper.format == "html":
        with atomic_path(path) as scratch:
            scratch.write_text(standalone_html(scene), encoding="utf-8")
        return
    sheet = Sheet(scene, paper)
    with atomic_path(path) as scratch:
        sheet.write(_plots(sheet) if scene.views else [], scratch)


def _plots(sheet: Sheet) -> list[Image.Image]:
    layout = sheet.layout
    weight = min(max(min(layout.plots[0][2:]) / _FULL_WEIGHT_SIDE, 0.5), 1)
    job = sheet.projection, layout.plot_pixels, layout.scale * weight
    with tempfile.TemporaryDirectory(prefix="fmt-figure-") as name:
        folder = Path(name)
        (folder / "job").write_bytes(pickle.dumps(job))
        try:
            run_in_child("fmt_viewer._figure.geometry", [name], seconds=_SECONDS)
        except ChildFailedError as error:
            raise DrawingError(_explained(error, sheet.paper.format.upper())) from None
        plots = []
        for index in range(len(sheet.scene.views)):
            with Image.open(folder / f"{index}.png") as plot:
                plots.append(plot.copy())
        return plots


def _explained(error: ChildFailedError, kind: str) -> str:
    if not error.output and not error.crashed:
        return f"drawing the {kind} {error}; lower its size or the resolution"
    if "Traceback" in error.output:
        return f"drawing the {kind} failed: {error.output.strip().splitlines()[-1]}"
    return (
        f"drawing the {kind} needs OpenGL, and none could be started; {_OPENGL_FIX}. "
        "An HTML file and the page's own PNG need none"
    )
