"""What `panel serve` runs, once for each tab."""

from fmt_viewer._server.tab import TITLE, open_tab

open_tab().servable(title=TITLE, location=False)
