"""From settings to a result, off the event loop, recomputing only what changed."""
