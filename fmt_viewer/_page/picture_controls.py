"""The options for an exported picture, which the browser keeps."""

from fmt_viewer._compute.result import Result
from fmt_viewer._page.controls import Control, Option


def picture_controls(result: Result | None) -> list[Control]:
    views = result.views if result else ()
    sizes = ((1500, 560), (1200, 900), (700, 700))

    def option(kind: str, label: str, help: str, options: list[Option]) -> Control:
        name = f"picture_{label.split()[0].lower()}"
        return Control(kind, name, label, help, options[0][0], options, local=True)

    return [
        option(
            "select",
            "Views in the picture",
            "All the views that are shown, or one.",
            [("", "All"), *((view.name, view.title) for view in views)],
        ),
        option(
            "select",
            "Size",
            "In pixels, before scaling.",
            [("", "As on screen"), *((f"{w}x{h}", f"{w} × {h}") for w, h in sizes)],
        ),
        option(
            "choice",
            "Scale",
            "Multiplies the pixels, with text and lines in proportion.",
            [(str(factor), f"{factor}×") for factor in (1, 2, 3, 4)],
        ),
        option(
            "choice",
            "Background",
            "White and transparent pictures have dark text.",
            [("screen", "As on screen"), ("white", "White"), ("clear", "Transparent")],
        ),
        option(
            "switch",
            "Caption",
            "Print the settings and errors under the picture.",
            [("", "Off"), ("on", "On")],
        ),
    ]
