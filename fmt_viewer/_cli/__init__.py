"""The `fmt-viewer` command. Each subcommand is a module, imported only when it is run."""

from fmt_viewer._cli.entry import main

__all__ = ["main"]
