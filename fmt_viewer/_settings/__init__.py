"""What a user can set: `declared` once, with its `checks` and its form as `text`."""
