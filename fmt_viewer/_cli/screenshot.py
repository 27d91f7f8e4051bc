"""`fmt-viewer screenshot`."""

import sys
from argparse import Namespace

from fmt_core._system import head_start
from fmt_core._system.output import check_output
from fmt_viewer._cli.arguments import given
from fmt_viewer._cli.explorer import compared, explorer_settings
from fmt_viewer._cli.progress import announce_compiling, progress_bar
from fmt_viewer._figure.paper import checked_paper

_PAPER = ("size", "width", "dpi", "font_size", "columns", "transparent", "caption")


def run(options: Namespace) -> None:
    """What can be refused without a fit is refused before it."""
    settings, paper = explorer_settings(options), given(options, *_PAPER)
    paper["scale"] = options.pixel_scale
    compare = compared(options.compare) if options.compare else None
    checked_paper(options.output, **paper)
    check_output(options.output, overwrite=True)
    head_start.start(settings.get("method", "blended" if options.file else "paper"))

    from fmt_viewer._explorer.explorer import Explorer

    # The first of the compared values stands in, so that no fit is made that is not drawn.
    settings |= {name: values[0] for name, values in (compare or {}).items()}
    view = Explorer.from_file(options.file, **settings) if options.file else Explorer(**settings)
    announce_compiling(view.method)
    with progress_bar("Computing") as advance:
        if sys.stderr.isatty():
            view._runner.listeners.append(
                lambda _, news: advance(getattr(news, "fraction", 0) or 0)
            )
        result = view._runner.result()
    view.screenshot(
        options.output,
        **paper,
        views=settings.get("views"),
        titles=not options.no_titles and (options.titles or True),
        colour_label=not options.no_colour_label and (options.colour_label or True),
        compare=compare,
    )
    notes = view._dataset.notes if options.file else ()
    for note in (*notes, *result.fitted.model.notes):
        if note not in result.doubts:  # Those were given as warnings.
            print(note, file=sys.stderr)
    print(f"Wrote {options.output}")
