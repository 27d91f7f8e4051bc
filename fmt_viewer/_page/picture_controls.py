"""The options for an exported picture, which the browser keeps."""

from fmt_viewer._page.controls import Control, Option
from fmt_viewer._results.result import Result

_ON, _OFF = ("on", "On"), ("", "Off")


def _option(
    kind: str, name: str, label: str, help: str, options: list[Option], first: int = 0
) -> Control:
    return Control(kind, f"picture_{name}", label, help, options[first][0], options, local=True)


def _text(name: str, label: str, help: str, value: str = "", placeholder: str = "") -> Control:
    return Control("text", f"picture_{name}", label, help, value, [], placeholder, local=True)


_FOR_ALL = [
    _option(
        "choice",
        "background",
        "Background",
        "White and transparent pictures have dark text. A figure for print is never dark.",
        [("screen", "As on screen"), ("white", "White"), ("clear", "Transparent")],
    ),
    _option(
        "switch", "caption", "Caption", "Print the settings and errors underneath.", [_OFF, _ON]
    ),
]
_LETTERING = [
    _option("switch", "titles_shown", "Titles", "Each view's title.", [_OFF, _ON], 1),
    _text("titles", "Own titles", "One for each view, in order.", placeholder="first | second"),
    _option("switch", "labels_shown", "Colour labels", "Each colour bar's label.", [_OFF, _ON], 1),
    _text("labels", "Own colour labels", "One for each colour bar.", placeholder="first | second"),
]
_ON_SCREEN = [
    _option(
        "select",
        "size",
        "Size",
        "In pixels, before scaling.",
        [
            ("", "As on screen"),
            *((f"{w}x{h}", f"{w} × {h}") for w, h in ((1500, 560), (1200, 900), (700, 700))),
        ],
    ),
    _option(
        "choice",
        "scale",
        "Scale",
        "Multiplies the pixels, with text and lines in proportion.",
        [(str(factor), f"{factor}×") for factor in (1, 2, 3, 4)],
    ),
]
_IN_PRINT = [
    _text("width", "Width", "With its unit: 85 mm is a journal's column, or 3.5 in.", "180 mm"),
    _option(
        "choice",
        "text",
        "Text size",
        "In points, at that width.",
        [(str(points), str(points)) for points in (6, 7, 8, 9, 10, 12)],
        2,
    ),
    _option(
        "choice",
        "dpi",
        "Dots an inch",
        "For the surfaces. In a PDF or an SVG, the rest is vectors.",
        [(str(dpi), str(dpi)) for dpi in (150, 300, 600)],
        1,
    ),
]


def picture_controls(result: Result | None) -> dict[str, list[Control]]:
    views = [("", "All"), *((view.name, view.title) for view in (result.views if result else ()))]
    which = _option("select", "views", "Views in the picture", "All that are shown, or one.", views)
    return {
        "all": [which, *_FOR_ALL],
        "lettering": _LETTERING,
        "screen": _ON_SCREEN,
        "print": _IN_PRINT,
    }
