"""`fmt-viewer screenshot`."""

import sys
from argparse import Namespace

from fmt_core._transfer.writing import check_output
from fmt_viewer._cli.explorer import explorer_options
from fmt_viewer._cli.progress import announce_compiling, progress_bar
from fmt_viewer._figure import check_picture


def run(options: Namespace) -> None:
    settings, reading = explorer_options(options)
    check_picture(options.output, len(options.views or "..."), options.size, options.scale)
    check_output(options.output, overwrite=True)

    from fmt_viewer._explorer import Explorer

    view = (
        Explorer.from_file(options.file, **reading, **settings)
        if options.file
        else Explorer(**settings)
    )
    announce_compiling(view.method)
    with progress_bar("Computing") as advance:
        if sys.stderr.isatty():
            view._runner.listeners.append(
                lambda _, news: advance(getattr(news, "fraction", 0) or 0)
            )
        model = view.model
    view.screenshot(
        options.output,
        size=options.size,
        scale=options.scale,
        transparent=options.transparent,
        views=options.views,
        caption=options.caption,
    )
    notes = view._dataset.notes if options.file else ()
    for note in (*notes, *model.warnings):
        print(note, file=sys.stderr)
    print(f"Wrote {options.output}")
