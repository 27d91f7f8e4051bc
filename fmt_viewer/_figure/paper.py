"""What a figure is drawn on: its format, its size and the size of its lettering."""

import math
import numbers
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fmt_viewer._limits import MAX_PICTURE_SIDE, MIN_PICTURE_SIDE

FORMATS = ("png", "pdf", "svg", "html")

#: Pixels an inch, where a size is given in pixels.
SCREEN_DPI = 96
PRINT_DPI = 300
PRINT_FONT_SIZE = 8

_PER_INCH = {"mm": 25.4, "cm": 2.54, "in": 1.0, "pt": 72.0}


@dataclass(frozen=True)
class Paper:
    """What is left as None follows from the scene.

    With a `width` in inches, `size` gives only the shape. `font_size` is in points.
    """

    format: str = "png"
    size: tuple[int, int] | None = None
    width: float | None = None
    dpi: float = SCREEN_DPI
    font_size: float | None = None
    columns: int | None = None
    transparent: bool = False
    caption: bool = False


def format_of(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise ValueError(
            f"{Path(path).name} is not the name of a figure; pass one that ends in .png, .pdf, "
            ".svg or .html"
        )
    return suffix


def checked_paper(
    path: str | os.PathLike[str],
    *,
    size: Any = None,
    scale: Any = 1,
    width: Any = None,
    dpi: Any = None,
    font_size: Any = None,
    columns: Any = None,
    transparent: bool = False,
    caption: bool = False,
) -> Paper:
    """The paper that `Explorer.screenshot`'s arguments describe."""
    kind, scale = format_of(path), _positive("scale", scale)
    if kind == "html":
        on_paper = {"size": size, "width": width, "dpi": dpi, "font_size": font_size}
        on_paper |= {"columns": columns, "scale": None if scale == 1 else scale}
        for name, value in (on_paper | {"transparent": transparent or None}).items():
            if value is not None:
                raise ValueError(f"an HTML file fills the browser's window; leave out {name}")
    if size is not None:
        if np.shape(size) != (2,):
            raise ValueError(f"size is {size!r}; pass (width, height) in pixels")
        size = tuple(_whole("a side in size", side) for side in size)
    if width is not None:
        width = _inches(width)
        font_size = PRINT_FONT_SIZE if font_size is None else font_size
    if dpi is None:
        dpi = SCREEN_DPI if kind == "png" and width is None else PRINT_DPI
    paper = Paper(
        kind,
        size,
        width,
        _positive("dpi", dpi) * scale,
        None if font_size is None else _positive("font_size", font_size),
        None if columns is None else _whole("columns", columns),
        bool(transparent),
        bool(caption),
    )
    if size is not None:
        across = width or size[0] / SCREEN_DPI
        require_drawable(across * paper.dpi, across * size[1] / size[0] * paper.dpi)
    elif width is not None and not MIN_PICTURE_SIDE <= width * paper.dpi <= MAX_PICTURE_SIDE:
        raise ValueError(
            f"the picture would be {width * paper.dpi:.0f} pixels wide; pass a width and dpi that "
            f"make it {MIN_PICTURE_SIDE} to {MAX_PICTURE_SIDE}"
        )
    return paper


def require_drawable(width: float, height: float) -> None:
    if not all(MIN_PICTURE_SIDE - 0.5 <= side < MAX_PICTURE_SIDE + 0.5 for side in (width, height)):
        raise ValueError(
            f"the picture would be {width:.0f} × {height:.0f} pixels; choose a size, scale or dpi "
            f"that makes each side {MIN_PICTURE_SIDE} to {MAX_PICTURE_SIDE}"
        )


def _positive(name: str, value: Any) -> float:
    if not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
        raise ValueError(f"{name} is {value!r:.40}; pass a positive number")
    return float(value)


def _whole(name: str, value: Any) -> int:
    if not _positive(name, value).is_integer():
        raise ValueError(f"{name} is {value!r:.40}; pass a whole number")
    return int(value)


def _inches(width: Any) -> float:
    """A bare number is refused: 7 would be a page in inches, and 85 a column in millimetres."""
    spelled = str(width).strip().lower()
    found = re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+) ?(mm|cm|in|pt)(?:ch|ches)?", spelled)
    if not (found and float(found[1])):
        raise ValueError(
            f"width is {width!r:.40}; give a length with its unit, such as 85mm or 3.5in"
        )
    return float(found[1]) / _PER_INCH[found[2]]
