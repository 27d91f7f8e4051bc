"""`fmt-viewer serve`."""

import gc
from argparse import Namespace

from fmt_core._system import head_start
from fmt_viewer._cli.explorer import explorer_settings

_USUAL_THRESHOLD = 700


def run(options: Namespace) -> None:
    settings = explorer_settings(options)
    head_start.start(settings.get("method", "blended" if options.file else "paper"))

    from fmt_viewer._server.server import serve

    # What was imported lasts, and need never be searched for cycles. What a server makes does not.
    gc.freeze()
    gc.set_threshold(_USUAL_THRESHOLD)
    serve(
        options.file,
        port=options.port,
        address=options.address,
        origins=options.allow_origin,
        browser=not options.no_browser,
        settings=settings,
    )
