"""`fmt-viewer serve`."""

from argparse import Namespace

from fmt_core._system import head_start
from fmt_viewer._cli.explorer import explorer_settings


def run(options: Namespace) -> None:
    settings = explorer_settings(options)
    head_start.start(settings.get("method", "blended" if options.file else "paper"))

    from fmt_viewer._server import serve

    serve(
        options.file,
        port=options.port,
        address=options.address,
        origins=options.allow_origin,
        browser=not options.no_browser,
        settings=settings,
    )
