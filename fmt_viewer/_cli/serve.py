"""`fmt-viewer serve`."""

from argparse import Namespace

from fmt_viewer._cli.explorer import explorer_options


def run(options: Namespace) -> None:
    settings, reading = explorer_options(options)

    from fmt_viewer._server import serve

    serve(
        options.file,
        port=options.port,
        address=options.address,
        origins=options.allow_origin,
        browser=not options.no_browser,
        settings=settings,
        reading=reading,
    )
