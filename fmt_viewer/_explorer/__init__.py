"""The public `Explorer`."""
