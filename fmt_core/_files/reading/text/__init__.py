"""Text tables: `layout` finds the rows, `header` their names, and `body` parses them."""

from fmt_core._files.reading.text.reader import read_text, read_text_file

__all__ = ["read_text", "read_text_file"]
