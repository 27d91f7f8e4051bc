"""Writing a scene's PNG."""

import math
import numbers
import os
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from fmt_core._input.settings import whole_number
from fmt_core._system.atomic import atomic_path
from fmt_core._system.child import ChildFailedError, run_in_child
from fmt_viewer._figure.sheet import Sheet, natural_size
from fmt_viewer._limits import MAX_PICTURE_SIDE, MIN_PICTURE_SIDE
from fmt_viewer._scene.description import Scene

_SECONDS = 600
_OPENGL_FIX = {
    "linux": "install OSMesa (Debian, Ubuntu: apt install libosmesa6; "
    "Fedora: dnf install mesa-compat-libOSMesa)",
    "win32": "install a graphics driver, or put Mesa's osmesa.dll on the PATH",
}.get(sys.platform, "run it from a desktop session")


def check_picture(path: Any, n_views: int, size: Any, scale: Any) -> tuple[int, int]:
    """Refuse what cannot be drawn, and return the size before scaling."""
    if Path(path).suffix.lower() != ".png":
        raise ValueError(f"{Path(path).name} is not the name of a PNG; pass one that ends in .png")
    if not (isinstance(scale, numbers.Real) and 0 < float(scale) < math.inf):
        raise ValueError(f"scale is {scale!r}; pass a positive number")
    scale = float(scale)
    if size is None:
        size = natural_size(n_views)
    if np.shape(size) != (2,):
        raise ValueError(f"size is {size!r}; pass (width, height) in pixels")
    width, height = (whole_number("a side in size", side, 1, 10**9) for side in size)
    if not all(MIN_PICTURE_SIDE <= side * scale <= MAX_PICTURE_SIDE for side in (width, height)):
        raise ValueError(
            f"the picture would be {width * scale:g} × {height * scale:g} pixels; pass a size and "
            f"scale that make each side {MIN_PICTURE_SIDE} to {MAX_PICTURE_SIDE}"
        )
    return width, height


def render_png(
    scene: Scene,
    path: str | os.PathLike[str],
    *,
    size: tuple[int, int] | None = None,
    scale: float = 1,
    transparent: bool = False,
    caption: bool = False,
) -> None:
    """Write `scene` to `path`, whole or not at all. Without OpenGL, raise RuntimeError."""
    sheet = Sheet(scene, check_picture(path, len(scene.views), size, scale), scale, bool(caption))
    metadata = PngInfo()
    for key, text in scene.metadata.items():
        metadata.add_text(key, text)
    with atomic_path(path) as scratch:
        picture = sheet.compose(_plots(sheet), transparent)
        picture.save(scratch, "PNG", pnginfo=metadata, dpi=(96 * sheet.scale,) * 2)


def _plots(sheet: Sheet) -> list[Image.Image]:
    with tempfile.TemporaryDirectory(prefix="fmt-png-") as name:
        folder = Path(name)
        (folder / "job").write_bytes(pickle.dumps((sheet.scene, *sheet.plot_pixels, sheet.scale)))
        try:
            run_in_child("fmt_viewer._figure.geometry", [name], seconds=_SECONDS)
        except ChildFailedError as error:
            raise RuntimeError(_explained(error)) from None
        plots = []
        for index in range(len(sheet.scene.views)):
            with Image.open(folder / f"{index}.png") as plot:
                plots.append(plot.copy())
        return plots


def _explained(error: ChildFailedError) -> str:
    if not error.output and str(error) != "crashed":
        return f"drawing the PNG {error}; lower its size or the resolution"
    if "Traceback" in error.output:
        return f"drawing the PNG failed: {error.output.strip().splitlines()[-1]}"
    return (
        f"drawing a PNG needs OpenGL, and none could be started; {_OPENGL_FIX}, "
        "or use the screenshot button in the browser"
    )
