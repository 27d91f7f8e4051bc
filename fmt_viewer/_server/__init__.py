"""The server, and each of its tabs."""
