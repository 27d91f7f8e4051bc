"""Text tables: `layout` finds the rows, `header` their names, and `body` parses them."""
