"""What is known of the kernel that we run in."""

import os
import re
import sys
from typing import Any

import panel as pn

# The last statement of Panel's loader.
_TIMER = re.compile(r"setTimeout\(load_or_wait, \d+\)(\s*}\(window\)\))")

#: The cell and the run of it that hold Panel's scripts, if we loaded them.
_panel_loaded_in: tuple[str, str] | None = None


def kernel_shell() -> Any:
    """IPython's shell if this is a notebook's kernel, or else None."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def this_run(shell: Any) -> tuple[str, str]:
    """The running cell's identifier, and that of this run, which serves where cells have none."""
    request = shell.kernel.get_parent()
    run = request.get("header", {}).get("msg_id", "")
    return str(request.get("metadata", {}).get("cellId", run)), run


def load_panel(shell: Any) -> None:
    """Put Panel's scripts in this cell's output, unless another output has them.

    They are inline, so that a notebook works offline. Running their cell again discards them.
    """
    global _panel_loaded_in
    cell, run = this_run(shell)
    discarded = _panel_loaded_in and _panel_loaded_in[0] == cell and _panel_loaded_in[1] != run
    if discarded or not pn.extension._loaded:
        _panel_loaded_in = cell, run
        _load_at_once()


def _load_at_once() -> None:
    """Panel starts its scripts on a timer, and a widget that is built before then stays empty."""
    from IPython.display import publish_display_data
    from IPython.utils.capture import capture_output

    with capture_output(stdout=False, stderr=False) as captured:
        pn.extension(inline=True)
    for output in captured.outputs:
        data = {
            kind: _TIMER.sub(r"load_or_wait()\1", text) if isinstance(text, str) else text
            for kind, text in output.data.items()
        }
        publish_display_data(data, output.metadata)


def needs_widget(shell: Any) -> bool:
    """VS Code and Colab let an output reach the kernel only as a widget, from jupyter_bokeh."""
    hinted = "google.colab" in sys.modules or {"VSCODE_CWD", "VSCODE_PID"} & os.environ.keys()
    if hinted or pn.config.comms != "default":
        load_panel(shell)  # It chooses the comms, or says what to install.
    return bool(pn.config.comms != "default")
