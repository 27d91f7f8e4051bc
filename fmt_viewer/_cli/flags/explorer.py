"""The flags of `serve` and `screenshot`. Each of the explorer's settings has one, of its name."""

from argparse import Action, ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fmt_core._system.addresses import path_or_address
from fmt_viewer._cli.values import count, number, several

_GROUPS = {
    "samples": "with a FILE",
    "function": "sampling a test function",
    "main": "the fit",
    "slice": "the slice",
    "octree": "the octree",
    "transfer": "a transfer on the page",
}


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def spelling_of(name: str) -> Callable[[str], Any]:
    """What reads the setting's flag. Text is left for the setting to read."""
    import param

    from fmt_viewer._settings.declared import Settings

    parameter = Settings.param[name]
    if isinstance(parameter, param.Integer):
        return count
    return number if isinstance(parameter, param.Number) else str


def _default_of(name: str) -> str:
    """A sentence for the setting's help, unless it is left empty or off."""
    from fmt_viewer._settings.declared import FOR_SAMPLES, Settings
    from fmt_viewer._settings.text import encode

    default = Settings.param[name].default
    if default is None or default is False:
        return ""
    text = "on" if default is True else encode(name, default)
    if name in ("views", "camera", "slice_position"):
        text += ", or what suits a FILE"
    elif name in FOR_SAMPLES and name != "function":
        text += f", or with a FILE {encode(name, FOR_SAMPLES[name]) or 'automatic'}"
    return f" Default: {text}."


def _add_settings(parser: ArgumentParser, *apart: str) -> None:
    """A flag for each setting but those named `apart`."""
    import param

    from fmt_viewer._settings.declared import ROLES, Settings

    parser.add_argument(
        "file",
        nargs="?",
        type=path_or_address,
        metavar="FILE",
        help="samples or a saved model to show, in place of a test function",
    )
    groups = {key: parser.add_argument_group(title) for key, title in _GROUPS.items()}
    others = parser.add_argument_group("the picture")
    for name, role in ROLES.items():
        if name in apart:
            continue
        parameter = Settings.param[name]
        source = "function" if name == "function" else role.source
        add = groups.get(source or next(iter(role.sections), ""), others).add_argument
        text = (parameter.doc or "").replace("%", "%%")
        if isinstance(parameter, param.Boolean):
            add(flag_of(name), action=BooleanOptionalAction, help=text + _default_of(name))
            continue
        kind, metavar = spelling_of(name), role.metavar
        if isinstance(parameter, param.Selector):
            metavar, text = "NAME", f"{text} One of: {', '.join(map(str, parameter.objects))}."
        text += _default_of(name)
        add(flag_of(name), type=kind, metavar=metavar or ("N" if kind is count else "X"), help=text)
    groups["octree"].add_argument(
        "--unscoped", dest="scoped", action="store_const", const=False, help="As --no-scoped."
    )


class _Scale(Action):
    """A picture and a fit each have a scale. One number is the picture's, more are the fit's."""

    def __call__(self, _: Any, options: Namespace, values: Any, flag: str | None = None) -> None:
        if len(values) == 1:
            options.pixel_scale = values[0]
        else:
            options.scale = values


def add_serve(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=count, metavar="N", help="default: 5006, or any free one if that is taken")
    add("--address", default="127.0.0.1", help="where to listen (default: this machine only)")
    add(
        "--allow-origin",
        action="append",
        default=[],
        metavar="HOST:PORT",
        help="a name that browsers reach the server by; may be repeated",
    )
    add("--no-browser", action="store_true", help="do not open a browser")
    _add_settings(parser)


def add_screenshot(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="OUT",
        help="a .png, .pdf, .svg or .html file",
    )
    add("--size", type=several(count, (2,)), metavar="WxH", help="in pixels, before --scale")
    add(
        "--scale",
        type=several(number, (1, 2, 3)),
        action=_Scale,
        metavar="S",
        help="multiplies pixels, text and lines; with a number for each axis, as in 1,1,5, it is "
        "instead the stretch of the fit; it may be given both ways",
    )
    parser.set_defaults(pixel_scale=1)
    add("--width", metavar="LENGTH", help="the printed width, such as 85mm or 3.5in")
    add("--dpi", type=number, help="pixels an inch (default: 300 for print, PDF and SVG)")
    add("--font-size", type=number, metavar="PT", help="of all text (default: 8 with --width)")
    add("--columns", type=count, metavar="N", help="views in a row")
    add("--transparent", action="store_true", help="leave the background clear")
    add("--caption", action="store_true", help="print the settings and errors under the picture")
    for flag, off, name, thing in (
        ("--title", "--no-titles", "titles", "view's title"),
        ("--colour-label", "--no-colour-label", "colour_label", "colour bar's label"),
    ):
        add(flag, action="append", dest=name, metavar="TEXT", help=f"a {thing}; may be repeated")
        add(off, action="store_true", help=f"leave each {thing} off")
    add(
        "--compare",
        metavar="SETTING=A,B,...",
        help="draw each value side by side, such as l-max=6,10,14; part lists with ;",
    )
    _add_settings(parser, "scale")
