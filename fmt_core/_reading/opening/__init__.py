"""From a path, an upload or an object to the backend that reads it."""
