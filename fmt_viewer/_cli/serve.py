"""`fmt-viewer serve`."""

import gc
import threading
from argparse import Namespace

from fmt_core._system import head_start
from fmt_viewer._cli.explorer import explorer_settings

_STARTING_SECONDS, _USUAL_THRESHOLD = 25.0, 700


def run(options: Namespace) -> None:
    settings = explorer_settings(options)
    head_start.start(settings.get("method", "blended" if options.file else "paper"))

    from fmt_viewer._server.server import serve

    # Starting makes many objects that last, so `main` has made collections rare. After that a
    # server makes few but large ones, whose cycles would hold hundreds of MB meanwhile.
    timer = threading.Timer(_STARTING_SECONDS, gc.set_threshold, [_USUAL_THRESHOLD])
    timer.daemon = True
    timer.start()
    serve(
        options.file,
        port=options.port,
        address=options.address,
        origins=options.allow_origin,
        browser=not options.no_browser,
        settings=settings,
    )
