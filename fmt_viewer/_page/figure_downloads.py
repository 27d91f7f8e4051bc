"""Figures that Python draws for the page: for print, and as one HTML file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from fmt_viewer._figure.lettering import relettered
from fmt_viewer._figure.paper import FORMATS, Paper, checked_paper
from fmt_viewer._page.desk import Desk, Message
from fmt_viewer._page.downloads import finished_result, send_file
from fmt_viewer._results.summary import scene_of
from fmt_viewer._scene.description import Scene


def _texts(options: Mapping[str, str], name: str) -> bool | list[str | None]:
    """What was typed, parted at each |. Where nothing was, the scene's own text stays."""
    if not options.get(f"picture_{name}_shown", "on"):
        return False
    typed = options.get(f"picture_{name}", "")[:2000]
    return [part.strip() or None for part in typed.split("|")] if typed.strip() else True


def _paper(name: str, options: Mapping[str, str]) -> Paper:
    caption = bool(options.get("picture_caption"))
    if name.endswith(".html"):
        return checked_paper(name, caption=caption)
    return checked_paper(
        name,
        width=options["picture_width"],
        dpi=float(options["picture_dpi"]),
        font_size=float(options["picture_text"]),
        transparent=options.get("picture_background") == "clear",
        caption=caption,
    )


def _chosen(scene: Scene, options: Mapping[str, str], chart: str | None) -> Scene:
    if chart is not None:
        charts = tuple(each for each in scene.charts if each.name.split()[0] == chart)
        if not charts:
            raise ValueError("That plot is no longer shown.")
        return replace(scene, views=(), charts=charts)
    if only := [view for view in scene.views if view.name == options.get("picture_views")]:
        scene = replace(scene, views=tuple(only), charts=())
    try:
        return relettered(scene, _texts(options, "titles"), _texts(options, "labels"))
    except ValueError:
        raise ValueError(
            "There are more titles than views, or more labels than colour bars; remove a |."
        ) from None


def _write(scene: Scene, paper: Paper, path: Path) -> None:
    from fmt_viewer._figure.render import DrawingError, write_figure

    try:
        write_figure(scene, path, paper)
    except DrawingError as error:
        raise ValueError(f"On the server, {error}.") from None


def send_figure(desk: Desk, message: Message) -> None:
    """The views, or if the message names a `chart`, that alone."""
    kind, options = FORMATS[FORMATS.index(message["format"])], message["options"]
    scene = _chosen(scene_of(finished_result(desk), desk.settings), options, message.get("chart"))
    name = f"{'fmt-viewer' if scene.views else scene.charts[0].name}.{kind}"
    paper = _paper(name, options)
    send_file(desk, name, lambda _, path: _write(scene, paper, path), heavy=paper.dpi > 300)
