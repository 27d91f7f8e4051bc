"""The output that a saved notebook shows: the last picture and its figures, with no script."""

import base64
import html
import io
import re
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image

from fmt_viewer._figure.paper import Paper
from fmt_viewer._figure.render import write_figure
from fmt_viewer._results.result import Result
from fmt_viewer._scene.description import Scene

UNFINISHED = "This view has no saved picture yet. Run its cell to see it."

_NOT_LIVE = "A saved picture: run the cell to explore it."
_SUBSCRIPTS = re.compile(r"\b([EL])_(rms|max|∞)(?= =)")


def drawn(scene: Scene) -> bytes:
    """The scene as a PNG that suits a notebook's width."""
    columns = 2 if len(scene.views) == 4 else min(len(scene.views), 3)
    with tempfile.TemporaryDirectory(prefix="fmt-still-") as folder:
        path = Path(folder, "still.png")
        write_figure(scene, path, Paper(dpi=70 if columns == 3 else 84))
        return path.read_bytes()


def compact(png: bytes) -> bytes:
    """With a palette it is a third of the size, and the notebook holds it twice."""
    with Image.open(io.BytesIO(png), formats=["PNG"]) as picture:
        small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=0)
    small.save(file := io.BytesIO(), "PNG", optimize=True)
    return file.getvalue()


def lines_of(result: Result, scene: Scene) -> list[str]:
    doubts = result.doubts
    return [scene.caption, *(f"Warning: {text}" for text in doubts)]


def still_output(name: str, lines: list[str], png: bytes | None = None) -> dict[str, Any]:
    """The output's formats. A live page hides it by setting the CSS variable `name`."""
    formats = {"text/plain": "\n".join(lines)}
    parts = [_SUBSCRIPTS.sub(r"\1<sub>\2</sub>", html.escape(line)) for line in lines]
    picture = ""
    if png is not None:
        formats["image/png"] = data = base64.b64encode(png).decode()
        picture = (
            f'<img src="data:image/png;base64,{data}" alt="{html.escape(lines[0])}" '
            'style="max-width: 100%">'
        )
        parts.append(f'<small style="opacity: 0.7">{_NOT_LIVE}</small>')
    formats["text/html"] = (
        f'<div class="tex2jax_ignore mathjax_ignore" style="display: var(--{name}, block)">'
        f"{picture}<p>{'<br>'.join(parts)}</p></div>"
    )
    return formats
