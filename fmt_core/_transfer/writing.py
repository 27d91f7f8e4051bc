"""The earlier home of `check_output`."""

from fmt_core._system.output import check_output

__all__ = ["check_output"]
