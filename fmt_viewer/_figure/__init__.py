"""A scene as a PNG: `geometry` draws it through PyVista, in a child; `sheet` adds the lettering."""

from fmt_viewer._figure.render import check_picture, render_png

__all__ = ["check_picture", "render_png"]
