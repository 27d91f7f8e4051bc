"""`python -m fmt_viewer` is the `fmt-viewer` command."""

from fmt_viewer._cli import main

raise SystemExit(main())
